"""Solves a joint surrogate whose columns stay on their ranks.

In a round, every rank sweeps its own blocks as if the others stood still, and one reduction brings
rank 0 the change in the predictions. Ranks whose columns point the same way would overshoot
together, so each one's Hessian is damped by as much as the last rounds showed to be needed.
Nesterov's momentum extrapolates across rounds, and a line search keeps every round a descent.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.algorithm.accelerated import next_momentum
from sklearn_hyflexa.algorithm.linear.owners.blocks import STRADDLING, OwnedBlocks
from sklearn_hyflexa.algorithm.linear.owners.part import Metric, Part, Plan, Rows
from sklearn_hyflexa.algorithm.linear.predictions import Predictions
from sklearn_hyflexa.algorithm.linear.view import View
from sklearn_hyflexa.algorithm.problem import EPSILON, Move, Problem
from sklearn_hyflexa.backends.mpi.design import DistributedDesign
from sklearn_hyflexa.backends.mpi.share import Share
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.typing import Floats, Indices

# The loop goes on from wherever the rounds end, so this cap costs no accuracy.
_MOST_ROUNDS = 1000
# The damping is this much more than a round needed, and otherwise falls by this factor a round.
_DAMPING_MARGIN, _DAMPING_DECAY = 1.2, 0.9


class _Surrogate(NamedTuple):
    """All that the ranks need to know to begin."""

    blocks: OwnedBlocks
    rows: Rows
    x: Floats
    gradient: Floats
    yardsticks: Floats

    def part(self, metric: Metric, term: SeparableTerm, chosen: NDArray[np.bool_]) -> Part | None:
        """Return the part that has the chosen blocks, or None if its Hessian does not fit."""
        if not metric.use(term.layout):
            return None
        variables = self.blocks.variables(chosen)
        x, gradient = self.x[variables], self.gradient[variables]
        return Part(metric, term, x, gradient, self.yardsticks[chosen])


def solve_in_rounds(
    problem: Problem, view: View, blocks: Indices, yardsticks: Floats, reduction: float
) -> Move | None:
    """Descend until the proposals have shrunk by the factor `reduction`.

    None means that the problem is not distributed, or that some rank has no room for its part.
    """
    design, term, predictions = view.design, problem.term, view.predictions
    if not (isinstance(design, DistributedDesign) and isinstance(term, SeparableTerm)):
        return None
    variables = view.layout.variables(blocks)
    x = problem.x[variables]
    term, gradient = term.linearise(blocks, x, problem.gradient[variables])
    owned = OwnedBlocks(term, blocks, design.edges)
    rows = Rows(_row_weights(predictions), predictions.has_intercept, predictions.moves_intercept)
    surrogate = _Surrogate(owned, rows, x, gradient, yardsticks)

    # Rank 0 takes on the groups that straddle ranks, as one more part.
    is_straddling, extra = owned.owners == STRADDLING, None
    if is_straddling.any():
        extra = _gather_part(surrogate, design, view.norms, is_straddling)
        if extra is None:
            return None
    if not all(design.crew.gather(_begin, surrogate)):
        return None

    def exchange(plan: Plan, slopes: Floats) -> Floats:
        total = design.crew.add((slopes.size + 2,), _propose, tuple(plan), slopes)
        return total if extra is None else total + extra.propose(plan, slopes)

    size = _run(exchange, predictions, reduction)
    answers = design.crew.gather(_finish, size)
    if extra is not None:
        answers.append((STRADDLING, extra.advance(size)))
    return Move(blocks, owned.join(answers))


def _row_weights(predictions: Predictions) -> Floats:
    """Return the largest diagonal entry of each row's Hessian, to stand for all its outputs."""
    diagonals = second = predictions.curvature
    if predictions.kernel.couples_outputs:
        diagonals = second * np.maximum(1 - second * predictions.inverse_weights, EPSILON)
    weights: Floats = diagonals.max(axis=0)
    return weights


def _run(
    exchange: Callable[[Plan, Floats], Floats], predictions: Predictions, reduction: float
) -> float:
    """Run the rounds, and return the size of the step towards the last proposals."""
    second = predictions.curvature
    bend = partial(predictions.bend_with_intercept, second)
    # An image is a change in the predictions since x: at the ranks' point, and ahead of it.
    image, lead = np.zeros((2, *second.shape))
    plan, momentum, goal = Plan(size=0.0, push=0.0, damping=1.0), 1.0, None
    for _ in range(_MOST_ROUNDS):
        total = exchange(plan, bend(image + lead))
        change, (rise, apart) = total[:-2].reshape(second.shape), total[-2:]
        together = float(np.vdot(change - lead, bend(change - lead)))
        needed = _DAMPING_MARGIN * together / apart if apart > 0 else 1.0
        damping = max(needed, _DAMPING_DECAY * plan.damping, 1.0)

        change_in_slopes = bend(change)
        descent = rise + float(np.vdot(image, change_in_slopes))
        size = _step_size(descent, float(np.vdot(change, change_in_slopes)))
        progress = plan.damping**2 * apart
        goal = reduction**2 * progress if goal is None else goal
        if (size == 1 and not progress > goal) or not (size or plan.push):
            return size

        push, momentum = next_momentum(momentum) if size == 1 else (0.0, 1.0)
        image, lead, plan = image + size * change, push * change, Plan(size, push, damping)
    return plan.size


def _step_size(descent: float, curvature: float) -> float:
    """Prefer a full step, which keeps zeros exact. Else bound the penalty by its chord."""
    if not descent < 0:
        return 0.0
    return 1.0 if descent + curvature / 2 < 0 else -descent / curvature


def _gather_part(
    surrogate: _Surrogate, design: DistributedDesign, all_norms: Floats, chosen: NDArray[np.bool_]
) -> Part | None:
    columns = surrogate.blocks.columns(chosen)
    if (held := design.gather(columns)) is None:
        return None
    local, places = held
    term, norms = surrogate.blocks.term(chosen, places), np.ones(local.n_columns)
    norms[places] = all_norms[columns]
    return surrogate.part(Metric(local, norms, surrogate.rows, term.layout), term, chosen)


# What follows runs on every rank. The workspace holds its metric and its part, if it has any.


def _begin(share: Share, surrogate: _Surrogate) -> bool:
    metric, _ = share.workspace or (None, None)
    share.workspace = metric, None
    chosen = surrogate.blocks.owners == share.first
    if not (share.design.n_columns and chosen.any()):
        return True
    term = surrogate.blocks.term(chosen, surrogate.blocks.columns(chosen) - share.first)
    if metric is None or not np.array_equal(metric.rows.weights, surrogate.rows.weights):
        metric = Metric(share.design, share.summary.norms, surrogate.rows, term.layout)
    share.workspace = metric, (part := surrogate.part(metric, term, chosen))
    return part is not None


def _propose(share: Share, plan: tuple[float, float, float], slopes: Floats) -> Floats:
    part: Part | None = share.workspace[1]
    return np.zeros(slopes.size + 2) if part is None else part.propose(Plan(*plan), slopes)


def _finish(share: Share, size: float) -> tuple[int, Floats]:
    part: Part | None = share.workspace[1]
    return share.first, np.empty(0) if part is None else part.advance(size)
