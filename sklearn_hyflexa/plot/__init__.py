"""Plots of a path, a cross-validation and a fit's convergence. They need matplotlib."""

from sklearn_hyflexa.plot.convergence import ConvergenceDisplay
from sklearn_hyflexa.plot.cross_validation import CrossValidationDisplay
from sklearn_hyflexa.plot.path import PathDisplay

__all__ = ["ConvergenceDisplay", "CrossValidationDisplay", "PathDisplay"]
