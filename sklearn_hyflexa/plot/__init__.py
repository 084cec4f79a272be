"""Plots of a path, a cross-validation, survival curves and convergence. They need matplotlib."""

from sklearn_hyflexa.plot.convergence import ConvergenceDisplay
from sklearn_hyflexa.plot.cross_validation import CrossValidationDisplay
from sklearn_hyflexa.plot.path import PathDisplay
from sklearn_hyflexa.plot.survival import SurvivalDisplay

__all__ = ["ConvergenceDisplay", "CrossValidationDisplay", "PathDisplay", "SurvivalDisplay"]
