"""The problem of a linear model: F is a loss of the predictions ``X @ coef + intercept``."""
