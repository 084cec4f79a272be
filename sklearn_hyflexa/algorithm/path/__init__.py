"""A linear model at a falling sequence of alphas."""
