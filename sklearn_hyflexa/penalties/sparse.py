"""The convex penalties that set features, or groups of them, to zero."""

from __future__ import annotations

from typing import Any

from sklearn_hyflexa.checks import check_number
from sklearn_hyflexa.penalties.base import SeparablePenalty
from sklearn_hyflexa.penalties.layout import Layout
from sklearn_hyflexa.penalties.separable import Shares


class L1(SeparablePenalty):
    """The Lasso and the elastic net: ``l1_ratio * |w_j| + (1 - l1_ratio) * w_j^2 / 2``, summed.

    Parameters
    ----------
    weights : array-like of shape (n_features,), default=None
        A factor for each feature's penalty. Zero leaves it unpenalised, and ``inf`` excludes it.
    l1_ratio : float in [0, 1], default=1.0
        The share of the sparse term.
    """

    def __init__(self, weights: Any = None, l1_ratio: float = 1.0) -> None:
        self.weights = weights
        self.l1_ratio = l1_ratio

    def _shares(self) -> Shares:
        l1_ratio = check_number("l1_ratio", self.l1_ratio, 0, 1, "[]")
        return Shares(l1=l1_ratio, ridge=1 - l1_ratio)


class Group(SeparablePenalty):
    """The group lasso and the sparse group lasso.

    A group's penalty is ``l1_ratio * sparse + (1 - l1_ratio) * |w_g|_2^2 / 2``, where
    ``sparse = (1 - within_ratio) * |w_g|_2 + within_ratio * |w_g|_1``. A group spans all outputs.

    Parameters
    ----------
    groups : int, array-like or list of lists, default=None
        The size of groups of consecutive columns, one label a column, or each group's column
        indices. None makes each column a group.
    weights : array-like of shape (n_groups,) or "sqrt", default=None
        A factor for each group's penalty, in the order of the sorted labels. Zero leaves it
        unpenalised, ``inf`` excludes it, and "sqrt" is the root of its number of columns.
    l1_ratio : float in [0, 1], default=1.0
        The share of the sparse term.
    within_ratio : float in [0, 1], default=0.0
        The share of that term which makes zeros inside groups.
    """

    def __init__(
        self,
        groups: Any = None,
        weights: Any = None,
        l1_ratio: float = 1.0,
        within_ratio: float = 0.0,
    ) -> None:
        self.groups = groups
        self.weights = weights
        self.l1_ratio = l1_ratio
        self.within_ratio = within_ratio

    def _layout(self, n_columns: int, width: int) -> Layout:
        return Layout.of(self.groups, n_columns, width)

    def _shares(self) -> Shares:
        sparse = check_number("l1_ratio", self.l1_ratio, 0, 1, "[]")
        within = check_number("within_ratio", self.within_ratio, 0, 1, "[]")
        return Shares(l1=sparse * within, group=sparse * (1 - within), ridge=1 - sparse)
