"""A linear model as a problem for the loop."""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.algorithm.linear.duality import Duality
from sklearn_hyflexa.algorithm.linear.lengthen import lengthen
from sklearn_hyflexa.algorithm.linear.lines import CurvedLine, SquaredLine
from sklearn_hyflexa.algorithm.linear.predictions import Predictions, State
from sklearn_hyflexa.algorithm.linear.responses import respond_apart
from sklearn_hyflexa.algorithm.linear.together import Together
from sklearn_hyflexa.algorithm.linear.view import View
from sklearn_hyflexa.algorithm.problem import ROUNDING, Apart, Line, Measure, Move, Problem
from sklearn_hyflexa.algorithm.selection import least_intake_of_columns
from sklearn_hyflexa.designs.base import Design, Summary
from sklearn_hyflexa.kernels.screen import Screen
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.penalties.term import Term
from sklearn_hyflexa.typing import Floats, Indices

# Predictions follow the steps. After this many, a certificate first recomputes them from x.
_STEPS_TO_RECOMPUTE = 50
# A column sees about 1 / sqrt(d) of a step in d dimensions. A survey allows this many times that.
# Real columns are related, so it counts on no more dimensions than the second.
_HOPE, _MOST_DIMENSIONS = 2.5, 2000
# On fewer entries a guess saves nothing, and would tell weighted rows from repeated ones.
_ENTRIES_TO_GUESS = 10_000
# A penalty below this share of the steepest gradient is lost in rounding, and counts as none.
_NEGLIGIBLE = 1e-10


class LinearProblem(Problem):
    """F is the loss of ``A @ x + intercept``, at the best intercept. x starts at zero."""

    def __init__(
        self, design: Design, summary: Summary, predictions: Predictions, term: Term
    ) -> None:
        self.term, self.predictions, self.summary = term, predictions, summary
        self.layout = layout = term.layout
        self.view = View(design, layout, predictions, summary.norms)
        self.has_gap = term.has_dual and predictions.loss._has_dual
        self.x, self.penalty_value = np.zeros(layout.size), 0.0
        self.smooth_value = self._null_loss = predictions.state.value
        self._null_slope = self.view.dual_length(predictions.state.first)
        if layout.width == 1:
            self.gradient = layout.flatten(summary.products)
        else:
            self.gradient = self.view.correlate(layout.all_blocks, predictions.state.first)

        norms = self.view.block_norms()
        self.curvatures = norms * (float(predictions.curvature.sum()) / layout.width or 1.0)
        squares = layout.reduce(np.add, layout.all_blocks, self.gradient * self.gradient)
        self.steepness = float((squares / self.curvatures).max()) ** 0.5
        #: How far each block's gradient can move, as the loss's derivatives move by one.
        self.reaches = np.sqrt(norms if layout.is_scalar else norms * np.diff(layout.starts))
        self._screen = Screen(self.reaches, _hope(design, layout.n_columns / layout.n_blocks))
        self.together = Together(self.view)
        self._n_steps = 0

    @property
    def is_quadratic(self) -> bool:  # type: ignore[override]
        """Whether the joint surrogate is F itself."""
        return self.together.is_exact

    def set_alpha(self, alpha: float) -> None:
        """Change the strength of the penalty, which must be done before the first use."""
        self.term.alpha = alpha
        self._screen.forget_slack()
        self._recompute_penalty()
        negligible = _NEGLIGIBLE * self.steepness * np.sqrt(self.curvatures)
        self.free = self.term.free_blocks(negligible)

    def place(self, x: Floats, product: Floats | None = None) -> None:
        """Move to any point inside the bounds; `product` is its ``A @ x``, if that is known."""
        self.x = x
        support = self.layout.support(x)
        if product is None:
            product = self.view.combine(support, x[self.layout.variables(support)])
        before = self.predictions.state
        self.predictions.reset(product)
        self.arrive(before, support)
        self._recompute_penalty()
        self._n_steps = 0

    def adopt_gradient(self, gradient: Floats) -> None:
        """Accept the gradient at x on all blocks, found by other means."""
        self.gradient = gradient
        self._screen.mark_current()

    def arrive(self, before: State, moved: Indices, distance: float | None = None) -> None:
        """Take note that the predictions have left a state, as some blocks moved."""
        if distance is None:
            change = self.predictions.state.first - before.first
            distance = self.view.dual_length(change)
        self._screen.travel(distance, moved)
        self.smooth_value = self.predictions.state.value
        self._n_steps += 1

    def refresh(self, blocks: Indices) -> tuple[Indices, Floats]:
        return self._assess(blocks, self._screen.claim(blocks, False))

    def survey(self, blocks: Indices) -> tuple[Indices, Floats]:
        return self._assess(blocks, self._screen.claim(blocks, True))

    def _assess(self, blocks: Indices, stale: Indices) -> tuple[Indices, Floats]:
        if len(stale):
            slopes = self.view.correlate(stale, self.predictions.state.first)
            self.gradient[self.layout.variables(stale)] = slopes
        if isinstance(self.term, SeparableTerm):
            return self._screen.assess(self.term.kernel, blocks, self.x, self.gradient)
        variables = self.layout.variables(blocks)
        x, gradient = self.x[variables], self.gradient[variables]
        return blocks, self.term.violations(blocks, x, gradient, self.curvatures[blocks])

    def refresh_all(self) -> None:
        """Update the gradient on every block, even those that rest at zero."""
        if not self._screen.is_all_current():
            first = self.predictions.state.first
            self.adopt_gradient(self.view.correlate(self.layout.all_blocks, first))

    def line(self, move: Move) -> Line:
        return (SquaredLine if self.predictions.is_quadratic else CurvedLine)(self, move)

    def solve_jointly(self, blocks: Indices, yardsticks: Floats, start: float, goal: float) -> Move:
        return self.together.solve(self, blocks, yardsticks, start, goal)

    def solve_apart(self, blocks: Indices, taus: Floats, how: Apart) -> Floats:
        return respond_apart(self, self.view, blocks, taus, how)

    def extend(self) -> None:
        before, term = self.predictions.state, self.term
        can_grow = not self.predictions.is_quadratic and term.is_convex and term.box is None
        if can_grow and lengthen(self, self.predictions):
            self.arrive(before, self.layout.support(self.x))

    def fine_curvatures(self) -> Floats:
        layout, blocks = self.layout, self.layout.all_blocks
        if layout.n_blocks == layout.n_columns:
            return self.curvatures
        shares = layout.flatten(self.view.norms) / layout.repeat(blocks, self.view.block_norms())
        fine: Floats = np.where(shares > 0, shares, 1.0) * layout.repeat(blocks, self.curvatures)
        return fine

    def least_intake(self) -> int:
        layout = self.layout
        return least_intake_of_columns(self.view.design.n_rows, layout.n_columns, layout.n_blocks)

    def owners(self) -> Indices:
        first_columns = self.layout.columns(self.layout.all_blocks)[self.layout.starts[:-1]]
        return self.view.design.owners()[first_columns]

    def estimate(self, blocks: Indices) -> Measure:
        if not self.has_gap:
            return super().estimate(blocks)
        blocks, _ = self.refresh(blocks)
        gap = Duality(self, self.view, self.free).hopeful_gap(blocks)
        return Measure(gap, abs(self.objective), self.floor(self.extent(blocks)))

    def measure(self, tol: float) -> Measure:
        if self._n_steps > _STEPS_TO_RECOMPUTE:
            self.place(self.x)
        self._recompute_penalty()
        measure = self.estimate(self.layout.all_blocks)
        if self.has_gap and len(self.free):
            duality = Duality(self, self.view, self.free)
            is_worthwhile = tol == np.inf or measure.meets(tol)
            return measure._replace(error=duality.gap() if is_worthwhile else duality.trivial_gap())
        return measure

    def floor(self, extent: float) -> float:
        """Return the rounding error of a gap, at a point of this extent."""
        return float(ROUNDING * (abs(self._null_loss) + self._null_slope * extent))

    def _recompute_penalty(self) -> None:
        support = self.layout.support(self.x)
        self.penalty_value = self.term.value(support, self.x[self.layout.variables(support)])


def _hope(design: Design, block_size: float) -> float:
    """Return the share of its worst case by which a block's gradient is likely to move."""
    if design.n_entries < _ENTRIES_TO_GUESS:
        return 1.0
    dimensions = min(design.n_rows, design.n_columns, _MOST_DIMENSIONS) * block_size
    return min(_HOPE / float(dimensions**0.5), 1.0)
