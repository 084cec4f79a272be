"""A penalty as the solver sees it: posed on the vector x, with its strength and its bounds."""

from __future__ import annotations

from abc import ABC, abstractmethod
from copy import copy
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sklearn_hyflexa.penalties.layout import Layout
from sklearn_hyflexa.typing import Floats, Indices

if TYPE_CHECKING:
    from typing_extensions import Self


class Box(NamedTuple):
    """Bounds on each coefficient."""

    lower: Floats
    upper: Floats


class Gaps(NamedTuple):
    """G's values; and factors that make the gradients dual points, with G's share of the gap."""

    values: Floats
    choices: list[tuple[Floats, Floats]]


class Term(ABC):
    """``G = alpha * penalty``, on the coefficients that lie in `box`.

    Each method takes sorted indices of `blocks`, and arrays that hold just their variables. A term
    that is not separable takes all other blocks to be zero.
    """

    layout: Layout
    box: Box | None
    alpha: float
    is_separable: bool
    is_convex: bool = True
    has_dual: bool = True
    #: Whether a block at zero, whose gradient is zero, stays there whatever the others do.
    keeps_zeros: bool = True

    def at(self, alpha: float) -> Self:
        """Return the same penalty at another strength."""
        term = copy(self)
        term.alpha = alpha
        return term

    def subgradient(self, blocks: Indices, x: Floats) -> Floats:
        """Return the slope at x of a penalty that is too weak to matter; by default, none."""
        return np.zeros(len(x))

    def linearise(self, blocks: Indices, x: Floats, gradient: Floats) -> tuple[Self, Floats]:
        """Return the convex part, and the gradient with that of any concave part at x added.

        The concave part lies below its tangent, so a descent on these is a descent on the whole.
        """
        return self, gradient

    @abstractmethod
    def value(self, blocks: Indices, x: Floats) -> float:
        """Return G."""

    @abstractmethod
    def change(self, blocks: Indices, x: Floats, y: Floats) -> float:
        """Return ``G(y) - G(x)``."""

    @abstractmethod
    def respond(
        self, blocks: Indices, x: Floats, gradient: Floats, curvatures: Floats
    ) -> tuple[Floats, Floats]:
        """Take a proximal gradient step; return where it ends, and its length in each block.

        `curvatures` has one entry a block, or one a variable. A term that is not separable uses
        the largest for all.
        """

    @abstractmethod
    def violations(
        self, blocks: Indices, x: Floats, gradient: Floats, curvatures: Floats
    ) -> Floats:
        """Return how far each block's gradient is from making it optimal.

        A negative value is the distance that the gradient may move with the block staying at zero.
        """

    @abstractmethod
    def gaps(self, blocks: Indices, alphas: Floats, x: Floats, gradients: Floats) -> Gaps:
        """Return G's part in the duality gaps, given a row of x and of `gradients` an alpha."""

    @abstractmethod
    def dual_norm(self, x: Floats, gradient: Floats) -> float:
        """Return the least alpha at which the penalised blocks stay where they are."""

    @abstractmethod
    def free_blocks(self, gradients: Floats, curvatures: Floats) -> Indices:
        """Return the blocks that only a balanced gradient can certify: the unpenalised ones.

        A block counts as such if its penalty's slope and curvature are at most its entries here.
        """
