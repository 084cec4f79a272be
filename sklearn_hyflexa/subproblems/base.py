"""What a subproblem solver is given, and what it returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import NDArray

from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.hessians.block_design import BlockDesign
from sklearn_hyflexa.losses.predictions import Predictions, State
from sklearn_hyflexa.penalties.term import Term
from sklearn_hyflexa.typing import Floats, Indices


class Move(NamedTuple):
    """Where a surrogate sends the variables of some blocks.

    A term that is not separable needs the whole support among the `blocks`. Its changes drown in
    rounding error long before the fit ends, and then `promise` stands in for them: the amount by
    which the move lowers the linear model of F, plus G, at the least.
    """

    blocks: Indices
    target: Floats
    promise: float = 0.0


class Accuracy(NamedTuple):
    """How well to solve a working set: until its largest KKT violation has shrunk by `reduction`.

    If it `is_final`, a solver that can follow F itself goes on until the error is `tol`. It takes
    at most `max_steps` Newton steps.
    """

    reduction: float
    tol: float
    is_final: bool
    max_steps: int


class BlockAccuracy(NamedTuple):
    """How to solve each block alone: on F itself if `is_exact`, or else on its second-order model.

    Where there is no closed form, each block's violation should fall by the factor `accuracy`.
    """

    is_exact: bool
    accuracy: float


class Trail(NamedTuple):
    """A path's latest solutions, which are zero outside `variables`, and their gradients there."""

    variables: Indices
    alphas: Floats
    x: Floats
    gradients: Floats


class Subproblem(NamedTuple):
    """A linear model on a working set of `blocks`, from the point that the predictions are at."""

    design: BlockDesign
    held: tuple[LocalDesign, Indices] | None  # the columns, if they fit in this process
    predictions: Predictions
    term: Term
    blocks: Indices
    x: Floats
    gradient: Floats
    curvatures: Floats  # each block's typical second derivative
    naturals: Floats  # the size of gradient that each might have at the origin
    is_free: NDArray[Any]  # whether each is as good as unpenalised
    has_gap: bool
    alphas: Floats  # the term's own, then any that a solver may go on to
    accuracy: Accuracy
    trail: Trail | None  # which ends at x
    needs_states: bool  # whether the certificate reads z and the second derivatives at each alpha

    def hessian_product(self) -> Callable[[Floats], Floats]:
        """Return the function that multiplies by the surrogate's Hessian, which reads X twice."""
        design, predictions, second = self.design, self.predictions, self.predictions.curvature()
        return lambda values: design.correlate(
            self.blocks, predictions.hessian_product(second, design.combine(self.blocks, values))
        )


class Points(NamedTuple):
    """Points that are zero outside `blocks`, with a row or entry for each alpha in every array.

    But `z` and `second` may have only the first row, unless the subproblem `needs_states`; and so
    may `first`, if there are no other blocks. `last` then has those three for the last point.
    """

    blocks: Indices
    alphas: Floats
    x: Floats
    gradients: Floats
    z: Floats
    values: Floats
    first: Floats
    second: Floats  # only one row, if they all share it
    intercepts: Floats
    pearsons: Floats  # sum(first**2 / second)
    are_balanced: Floats
    held_out: Floats | None = None  # the loss on the test rows, if the solver has evaluated it
    last: Floats | None = None

    def has_state(self, row: int) -> bool:
        """Say whether the predictions at one of the points were kept."""
        return row < len(self.z) or row == len(self.alphas) - 1

    def state(self, row: int) -> State:
        """Return the loss at such a point. One of several is copied, to outlive the others."""
        if self.last is not None and row == len(self.alphas) - 1:
            z, first, second = self.last
        else:
            z, first, second = (
                stack[row].copy() if len(stack) > 1 else stack[0]
                for stack in (self.z, self.first, self.second)
            )
        is_balanced = bool(self.are_balanced[row])
        return State(z, float(self.values[row]), first, second, self.intercepts[row], is_balanced)


class Solution(NamedTuple):
    """A move. A solver that has evaluated F adds the objective's `change`, and all its `points`.

    It may also know the last point's relative gap on the working set, or a stricter `error`.
    """

    move: Move
    change: float = 0.0
    points: Points | None = None
    error: float | None = None


class SubproblemSolver(ABC):
    """Solves the subproblems of one problem, and may keep what it learns from one to the next."""

    @abstractmethod
    def solve(self, subproblem: Subproblem) -> Solution | None:
        """Return a solution; or None if this solver finds that it has no room."""
