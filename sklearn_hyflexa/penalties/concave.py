"""Nonconvex penalties: the l1 norm plus a smooth concave part, which joins F and is linearised."""

from __future__ import annotations

from typing import Any

from sklearn_hyflexa.checks import check_number
from sklearn_hyflexa.penalties.base import SeparablePenalty
from sklearn_hyflexa.penalties.separable import Shares


class MCP(SeparablePenalty):
    """The minimax concave penalty, whose slope is ``max(alpha - |w| / gamma, 0)``.

    Parameters
    ----------
    gamma : float, default=3.0
        Coefficients above ``gamma * alpha`` are not shrunk.
    weights : array-like of shape (n_features,), default=None
        A factor for each feature's alpha. Zero leaves it unpenalised, and ``inf`` excludes it.
    """

    def __init__(self, gamma: float = 3.0, weights: Any = None) -> None:
        self.gamma = gamma
        self.weights = weights

    def _shares(self) -> Shares:
        return Shares(l1=1, taper=1 / check_number("gamma", self.gamma, ends="()"))


class SCAD(SeparablePenalty):
    """The smoothly clipped absolute deviation.

    Its slope is alpha up to ``|w| = alpha``, and then falls evenly to zero.

    Parameters
    ----------
    gamma : float, default=3.7
        Coefficients above ``gamma * alpha`` are not shrunk. It must exceed one.
    weights : array-like of shape (n_features,), default=None
        A factor for each feature's alpha. Zero leaves it unpenalised, and ``inf`` excludes it.
    """

    def __init__(self, gamma: float = 3.7, weights: Any = None) -> None:
        self.gamma = gamma
        self.weights = weights

    def _shares(self) -> Shares:
        return Shares(l1=1, knee=1, taper=1 / (check_number("gamma", self.gamma, 1, ends="()") - 1))
