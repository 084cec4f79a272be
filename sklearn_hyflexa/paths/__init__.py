"""What goes into each batch: the grid of alphas, the folds and the predicted starts."""

from sklearn_hyflexa.paths.compression import fit_paths
from sklearn_hyflexa.paths.folds import FoldWeights
from sklearn_hyflexa.paths.grid import alpha_grid
from sklearn_hyflexa.paths.result import PathFit
from sklearn_hyflexa.paths.single import LinearFit, fit_linear
from sklearn_hyflexa.problems.linear.model import LinearModel

__all__ = [
    "FoldWeights",
    "LinearFit",
    "LinearModel",
    "PathFit",
    "alpha_grid",
    "fit_linear",
    "fit_paths",
]
