"""A linear model as a problem for the loop."""

from __future__ import annotations

from sys import maxsize

import numpy as np

from sklearn_hyflexa.algorithm.problem import Line, Measure, Problem
from sklearn_hyflexa.algorithm.selection import least_intake_of_columns
from sklearn_hyflexa.designs.base import Design, Summary
from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.hessians.block_design import BlockDesign
from sklearn_hyflexa.kernels.screening import restless
from sklearn_hyflexa.losses.predictions import Predictions, State
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.penalties.term import Term
from sklearn_hyflexa.problems.linear.certifier import Certifier
from sklearn_hyflexa.problems.linear.gradients import Gradients
from sklearn_hyflexa.problems.linear.lines import LinearLine, SolvedLine
from sklearn_hyflexa.problems.linear.responses import best_responses
from sklearn_hyflexa.subproblems.base import (
    Accuracy,
    BlockAccuracy,
    Move,
    Points,
    Solution,
    Subproblem,
    Trail,
)
from sklearn_hyflexa.subproblems.table import Solvers
from sklearn_hyflexa.typing import Floats, Indices

# Predictions follow the steps. After this many, a certificate first recomputes them from x.
_STEPS_TO_RECOMPUTE = 50
# With no more entries than this, a fit goes on until its way there no longer shows in the answer.
# scikit-learn's checks expect weighted rows to give seven digits of what repeated ones do.
_SMALL = 2000
# A path's work on all the columns costs less than the loop itself, if X and its Gram matrix have no
# more entries than this.
_FEW_ON_A_PATH = 400_000
# A run may have this many alphas however tall X is; and more while their slopes are no more numbers
# than this for each column, and this for each entry.
_LEAST_RUN, _RUN_PER_COLUMN, _RUN_PER_ENTRY = 6, 3, 0.01
# Or than this: on a path that is no fold, and where a run's certificate is the greater part of its
# cost, as for the squared loss and those without a quick bound.
_ROOMY_RUN = 500_000
_TRAIL = 3  # solutions that a predictor reads
_NO_ALPHAS = np.empty(0)


class LinearProblem(Problem):
    """F is the loss of ``A @ x + offset + intercept``, at the best intercept. x starts at zero.

    A path may ask it to `look_ahead`. Its next subproblem then goes on to later alphas, and the
    certificate covers those solutions too.
    """

    def __init__(
        self, design: Design, summary: Summary, predictions: Predictions, term: Term
    ) -> None:
        self.design, self.predictions = design, predictions
        self.term, self.layout = term, term.layout
        self.view = view = BlockDesign(design, layout := term.layout, summary)
        self.has_gap = term.has_dual and predictions.loss._has_dual
        self.x, self.penalty_value = np.zeros(layout.size), 0.0
        self.smooth_value = predictions.state.value
        if layout.width == 1:
            self.gradient = layout.flatten(summary.products)
        else:
            self.gradient = view.correlate(layout.all_blocks, predictions.state.first)
        self.gradients = Gradients(view, predictions, self.gradient)

        curvature = float(predictions.curvature().sum()) / layout.width or 1.0
        self.curvatures = view.block_norms() * curvature
        squares = layout.reduce(np.add, layout.all_blocks, self.gradient * self.gradient)
        self.steepness = float((squares / self.curvatures).max()) ** 0.5
        self.is_small = design.n_rows * design.n_columns <= _SMALL
        self.reuses_working_set = predictions.is_quadratic or design.is_sparse
        self.certifier, self.solvers = Certifier(self, curvature), Solvers()

        #: The working set's columns, if a batch has fetched them for this iteration.
        self.held: tuple[LocalDesign, Indices] | None = None
        #: The solver's points, if x is the first of them.
        self.points: Points | None = None
        self.is_on_path = False
        self._solution: Solution | None = None
        self._solver_error: float | None = None
        self._trail: Trail | None = None
        self._has_had_all = False  # the blocks, in its last working set
        self.alphas_ahead, self._forecast = _NO_ALPHAS, self.gradient
        self._n_steps, self._settled_alphas = 0, (np.inf, np.inf)

    def set_alpha(self, alpha: float) -> None:
        """Change the strength of the penalty, which must be done before the first use."""
        self.set_term(self.term.at(alpha))

    def set_term(self, term: Term) -> None:
        """Change the penalty for another on the same blocks."""
        self.term, self.points, self.looks_ahead = term, None, False
        self._recompute_penalty()
        self._find_free_blocks(term.alpha)

    def expect(self, alphas: Floats) -> None:
        """Find the free blocks once for all these falling alphas, if they are the same."""
        self.is_on_path, design = True, self.design
        self.is_solved_whole = design.n_entries + design.n_columns**2 <= _FEW_ON_A_PATH
        self._has_had_all = self.is_solved_whole
        self._find_free_blocks(alphas[-1])
        n_free = np.count_nonzero(self.certifier.is_free)
        self._find_free_blocks(alphas[0])
        if n_free == np.count_nonzero(self.certifier.is_free):
            self._settled_alphas = alphas[-1], alphas[0]

    def _find_free_blocks(self, alpha: float) -> None:
        if not self._settled_alphas[0] <= alpha <= self._settled_alphas[1]:
            self.certifier.find_free_blocks(
                self.term if alpha == self.term.alpha else self.term.at(alpha)
            )
            self._settled_alphas = alpha, alpha

    def look_ahead(self, alphas: Floats, forecast: Floats) -> None:
        """Choose the next working set for the last of these alphas, where this is the gradient."""
        self.alphas_ahead, self._forecast, self.looks_ahead = alphas, forecast, True
        if len(alphas):
            self._find_free_blocks(alphas[-1])

    def longest_run(self) -> int:
        """Return how many alphas a run may have, for the memory that their slopes take."""
        design, predictions = self.design, self.predictions
        if self._has_had_all and not self.certifier.needs_states:
            return maxsize
        has_quick_bound = predictions.loss._chi_squared_factor is not None
        spare = _RUN_PER_COLUMN * design.n_columns + _RUN_PER_ENTRY * design.n_entries
        if predictions.held_out is None or predictions.is_quadratic or not has_quick_bound:
            spare = max(spare, _ROOMY_RUN / self.layout.width)
        return _LEAST_RUN + int(spare / design.n_rows)

    def place(self, x: Floats, intercept: Floats | None = None) -> None:
        """Move to any point inside the bounds, where the intercepts are near those given."""
        self.x, predictions, support = x, self.predictions, self.layout.support(x)
        product = self.view.combine(support, x[self.layout.variables(support)])
        intercept = predictions.state.intercept if intercept is None else intercept
        self.arrive(predictions.balance(predictions.evaluate(product, intercept)))
        self._recompute_penalty()
        self._n_steps = 0

    def arrive(self, state: State) -> None:
        """Take note that x has moved, and the predictions with it."""
        self.predictions.state, self.smooth_value, self.points = state, state.value, None
        self.gradients.outdate()
        self._n_steps, self._trail = self._n_steps + 1, None

    def arrive_at(self, points: Points, row: int) -> None:
        """Move to one of a solver's points."""
        self.x[variables := self.layout.variables(points.blocks)] = points.x[row]
        if has_state := points.has_state(row):
            self.arrive(points.state(row))
        else:
            self.place(self.x, points.intercepts[row])
        self.gradients.adopt(points.blocks, points.gradients[row], is_current=has_state)
        self.points, self._n_steps = None if row else points, 0
        if row:
            latest = slice(max(row + 1 - _TRAIL, 0), row + 1)
            x, gradients = points.x[latest].copy(), points.gradients[latest].copy()
            self._trail = Trail(variables, points.alphas[latest], x, gradients)

    def refresh(self, blocks: Indices) -> tuple[Indices, Floats]:
        return self._restless(self.gradients.refresh(self.term, self.x, blocks))

    def survey(self, blocks: Indices) -> tuple[Indices, Floats]:
        if not self.looks_ahead:
            return self._restless(self.gradients.refresh(self.term, self.x, blocks, is_guess=True))
        alpha = self.alphas_ahead[-1] if len(self.alphas_ahead) else self.term.alpha
        return self.violations(blocks, alpha, self._forecast)

    def violations(self, blocks: Indices, alpha: float, gradient: Floats) -> tuple[Indices, Floats]:
        """Return the blocks that nearly move at an alpha and a gradient, and by how much."""
        if isinstance(self.term, SeparableTerm):
            return restless(self.term.kernel, alpha, blocks, self.x, gradient)
        term, variables = self.term.at(alpha), self.layout.variables(blocks)
        x, curvatures = self.x[variables], self.curvatures[blocks]
        return blocks, term.violations(blocks, x, gradient[variables], curvatures)

    def _restless(self, blocks: Indices) -> tuple[Indices, Floats]:
        return self.violations(blocks, self.term.alpha, self.gradient)

    def line(self, move: Move) -> Line:
        solution, self._solution, self.held = self._solution, None, None
        self._solver_error = None if solution is None else solution.error
        if solution is None or solution.points is None:
            return LinearLine(self, move)
        return SolvedLine(self, move, solution.change, solution.points)

    def solve_jointly(self, blocks: Indices, accuracy: Accuracy) -> Move:
        layout, alphas = self.layout, np.array([self.term.alpha])
        held = self.held or self.design.hold(layout.columns(blocks))
        self.gradients.read(blocks)
        self._has_had_all = len(blocks) == layout.n_blocks
        if self.looks_ahead:
            alphas = np.concatenate([alphas, self.alphas_ahead[: self.longest_run() - 1]])
            accuracy = accuracy._replace(is_final=True)
            self._forecast = self.gradient  # which frees it
        variables, curvatures = layout.variables(blocks), self.curvatures[blocks]
        subproblem = Subproblem(
            design=self.view,
            held=held,
            predictions=self.predictions,
            term=self.term,
            blocks=blocks,
            x=self.x[variables],
            gradient=self.gradient[variables],
            curvatures=curvatures,
            naturals=np.sqrt(curvatures) * (self.steepness or 1.0),
            is_free=self.certifier.is_free[blocks],
            has_gap=self.has_gap,
            alphas=alphas,
            accuracy=accuracy._replace(tol=accuracy.tol * self.certifier.margin),
            trail=self._trail if self.looks_ahead else None,
            needs_states=self.certifier.needs_states,
        )
        self._solution = self.solvers.solve(subproblem)
        return self._solution.move

    def best_responses(self, blocks: Indices, taus: Floats, how: BlockAccuracy) -> Floats:
        return best_responses(self, self.view, self.predictions, blocks, taus, how)

    def fine_curvatures(self) -> Floats:
        layout, blocks = self.layout, self.layout.all_blocks
        if layout.n_blocks == layout.n_columns:
            return self.curvatures
        shares = layout.flatten(self.view.norms) / layout.repeat(blocks, self.view.block_norms())
        fine: Floats = np.where(shares > 0, shares, 1.0) * layout.repeat(blocks, self.curvatures)
        return fine

    def least_intake(self) -> int:
        layout, term = self.layout, self.term
        if self.is_solved_whole:
            return layout.n_blocks
        if isinstance(term, SeparableTerm) and not term.alpha * (
            term.shares.l1 + term.shares.group
        ):
            return layout.n_blocks  # nothing holds a block at zero
        sizes = self.design.n_rows, layout.n_columns, layout.n_blocks
        return least_intake_of_columns(*sizes, self.is_on_path)

    def owners(self) -> Indices:
        first_columns = self.layout.columns(self.layout.all_blocks)[self.layout.starts[:-1]]
        return self.design.owners()[first_columns]

    def estimate(self, blocks: Indices) -> Measure:
        if not self.has_gap:
            return super().estimate(blocks)
        if self.points is None or self._solver_error is None:
            return self.certifier.estimate(blocks)
        return self.certifier.foresee(self._solver_error)

    def measure(self, tol: float) -> Measure:
        if self._n_steps > _STEPS_TO_RECOMPUTE:
            self.place(self.x)
        self._recompute_penalty()
        self.looks_ahead = False
        return self.certifier.measure(tol)

    def _recompute_penalty(self) -> None:
        support = self.layout.support(self.x)
        self.penalty_value = self.term.value(support, self.x[self.layout.variables(support)])
