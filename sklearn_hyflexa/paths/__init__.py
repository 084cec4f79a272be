"""What goes into each batch: the grid of alphas, the folds and the predicted starts."""

from sklearn_hyflexa.algorithm.linear.model import LinearFit, LinearModel, fit_linear
from sklearn_hyflexa.algorithm.path.follow import alpha_grid
from sklearn_hyflexa.paths.fit import FoldWeights, PathFit, fit_paths

__all__ = [
    "FoldWeights",
    "LinearFit",
    "LinearModel",
    "PathFit",
    "alpha_grid",
    "fit_linear",
    "fit_paths",
]
