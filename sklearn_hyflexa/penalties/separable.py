"""Penalties that are a sum over blocks, and run in the compiled kernels."""

from __future__ import annotations

from copy import copy
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sklearn_hyflexa.kernels.penalty import BlockPenalty
from sklearn_hyflexa.penalties.layout import Layout
from sklearn_hyflexa.penalties.term import Box, Gaps, Term
from sklearn_hyflexa.typing import Floats, Indices

if TYPE_CHECKING:
    from typing_extensions import Self

# A pure ridge has no alpha at which it gives zero. Its path starts where this l1 share would.
_RIDGE_PATH_SHARE = 1e-3


class Shares(NamedTuple):
    """``l1 |x|_1 + group |x|_2 + ridge |x|^2 / 2``, for a block of unit strength.

    From `knee` on, the slope of the l1 term falls to zero at the rate `taper`.
    """

    l1: float = 0.0
    group: float = 0.0
    ridge: float = 0.0
    knee: float = 0.0
    taper: float = 0.0


class SeparableTerm(Term):
    """Block b has the penalty `shares`, at the strength ``alpha * weights[b]``."""

    is_separable = True

    def __init__(self, layout: Layout, shares: Shares, weights: Any, box: Box | None) -> None:
        self.weights = _read_weights(weights, layout)
        if weights is not None and (excluded := np.isinf(self.weights)).any():
            box = _pin_at_zero(box, layout.variables(np.flatnonzero(excluded)), layout.size)
            self.weights[excluded] = 1
        self.layout, self.shares, self.box = layout, shares, box
        self.is_convex = self.has_dual = not shares.taper
        self.kernel = BlockPenalty(layout.variable_starts, self.weights, box, *shares)

    def with_shares(self, shares: Shares) -> Self:
        """Return the term with other shares, at the same strength."""
        term = object.__new__(type(self))  # a tenth of the time of `copy`
        term.__dict__.update(self.__dict__, shares=shares)
        term.kernel = BlockPenalty(self.layout.variable_starts, self.weights, self.box, *shares)
        term.alpha = self.alpha
        return term

    def at(self, alpha: float) -> Self:
        term = self.with_shares(self.shares)
        term.alpha = alpha
        return term

    @property
    def alpha(self) -> float:
        """The strength of the whole penalty."""
        return self.kernel.alpha

    @alpha.setter
    def alpha(self, alpha: float) -> None:
        self.kernel.alpha = alpha

    def linearise(self, blocks: Indices, x: Floats, gradient: Floats) -> tuple[Self, Floats]:
        if self.is_convex:
            return self, gradient
        convex = copy(self)
        convex.kernel, convex.is_convex = self.kernel.convex_part(), True
        return convex, gradient + self.kernel.concave_gradient(blocks, x)

    def value(self, blocks: Indices, x: Floats) -> float:
        return self.kernel.value(blocks, x)

    def change(self, blocks: Indices, x: Floats, y: Floats) -> float:
        return self.kernel.change(blocks, x, y)

    def respond(
        self, blocks: Indices, x: Floats, gradient: Floats, curvatures: Floats
    ) -> tuple[Floats, Floats]:
        return self.kernel.respond(blocks, x, gradient, curvatures)

    def violations(
        self, blocks: Indices, x: Floats, gradient: Floats, curvatures: Floats
    ) -> Floats:
        return self.kernel.violations(blocks, x, gradient)

    def subgradient(self, blocks: Indices, x: Floats) -> Floats:
        return self.kernel.subgradient(blocks, x)

    def gaps(self, blocks: Indices, alphas: Floats, x: Floats, gradients: Floats) -> Gaps:
        values, scales, gaps, unscaled_gaps = self.kernel.gaps(blocks, alphas, x, gradients)
        choices = [(scales, gaps)]
        if self.shares.ridge:  # any gradient is then a dual point, though not always the better
            choices.append((np.ones(len(alphas)), unscaled_gaps))
        return Gaps(values, choices)

    def dual_norm(self, x: Floats, gradient: Floats) -> float:
        l1, group = self.shares.l1, self.shares.group
        if not l1 + group:
            l1 = _RIDGE_PATH_SHARE
        pulls = np.abs(gradient)
        if self.box is not None:
            pulls[x == np.where(gradient < 0, self.box.upper, self.box.lower)] = 0
        blocks = self.layout.all_blocks
        largest = self.layout.reduce(np.maximum, blocks, pulls)
        if self.layout.is_scalar or not group:
            needed = largest / (l1 + group)
        else:
            needed = self._group_strengths(pulls, largest)
        penalised = self.weights > 0
        return float((needed[penalised] / self.weights[penalised]).max(initial=0))

    def _group_strengths(self, pulls: Floats, largest: Floats) -> Floats:
        """Solve ``|max(pulls - s * l1, 0)| = s * group`` for each block's strength s."""
        blocks, l1, group = self.layout.all_blocks, self.shares.l1, self.shares.group
        strengths: Floats = largest / (l1 + group)
        for _ in range(50):  # Newton's method, which rises to the root of this convex function
            excess = np.maximum(pulls - self.layout.repeat(blocks, strengths * l1), 0)
            length = self.layout.lengths(blocks, excess)
            total = self.layout.reduce(np.add, blocks, excess)
            steps = (length - strengths * group) / (group + l1 * total / np.maximum(length, 1e-300))
            strengths = strengths + steps
            if not l1 or (steps <= 1e-15 * strengths).all():
                break
        return strengths

    def free_blocks(self, gradients: Floats, curvatures: Floats) -> Indices:
        strengths, (l1, group, ridge, *_) = self.alpha * self.weights, self.shares
        is_free = strengths * (l1 + group) <= gradients
        if ridge:
            is_free &= strengths * ridge <= curvatures
        if self.box is not None and is_free.any():  # a block that cannot move needs no proof
            can_move = self.box.lower < self.box.upper
            is_free &= self.layout.reduce(np.logical_or, self.layout.all_blocks, can_move)
        return is_free.nonzero()[0]


def _read_weights(weights: Any, layout: Layout) -> Floats:
    if weights is None:
        return np.ones(layout.n_blocks)
    if isinstance(weights, str) and weights == "sqrt":
        return np.sqrt(np.diff(layout.starts))
    try:
        factors = np.array(weights, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"weights must be None, 'sqrt' or numbers; got {weights!r}.") from error
    if factors.shape != (layout.n_blocks,):
        kind = "features" if layout.n_blocks == layout.n_columns else "groups"
        raise ValueError(
            f"weights must have one entry for each of the {layout.n_blocks} {kind}; "
            f"got shape {factors.shape}."
        )
    if not (factors >= 0).all():
        raise ValueError("weights must not be negative or NaN.")
    return factors


def _pin_at_zero(box: Box | None, variables: Indices, size: int) -> Box:
    lower, upper = (-np.inf, np.inf) if box is None else box
    pinned = Box(np.full(size, lower), np.full(size, upper))
    if (pinned.lower[variables] > 0).any() or (pinned.upper[variables] < 0).any():
        raise ValueError("weights exclude a feature whose bounds do not allow zero.")
    pinned.lower[variables] = pinned.upper[variables] = 0
    return pinned
