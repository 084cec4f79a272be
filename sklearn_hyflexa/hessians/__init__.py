"""The curvature of a linear model's surrogate, as products or in storage."""
