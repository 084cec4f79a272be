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

from sklearn_hyflexa.backends.mpi.design import DistributedDesign
from sklearn_hyflexa.backends.mpi.share import Share
from sklearn_hyflexa.designs.base import Summary
from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.hessians.block_design import BlockDesign
from sklearn_hyflexa.losses.predictions import Predictions
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.precision import EPSILON
from sklearn_hyflexa.subproblems.base import Move, Solution, Subproblem, SubproblemSolver
from sklearn_hyflexa.subproblems.fista import next_momentum
from sklearn_hyflexa.subproblems.proximal_newton import ChooseHessian
from sklearn_hyflexa.subproblems.ranks.blocks import STRADDLING, OwnedBlocks
from sklearn_hyflexa.subproblems.ranks.part import OwnHessian, Part, Plan, Rows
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
    naturals: Floats
    columns: Floats  # the scale and the norm of each
    names: Indices
    choose: ChooseHessian

    def part(
        self, hessian: OwnHessian, design: LocalDesign, places: Indices, chosen: NDArray[np.bool_]
    ) -> Part | None:
        """Return the part that has the chosen blocks, or None if its Hessian does not fit."""
        term, variables = self.blocks.term(chosen, places), self.blocks.variables(chosen)
        own = variables[:: term.layout.width] // term.layout.width
        summary = Summary(*np.zeros((4, design.n_columns)))
        summary.scales[places], summary.norms[places] = self.columns[:, own]
        view = BlockDesign(design, term.layout, summary)
        if not hessian.pose(view, self.names[own]):
            return None
        x, gradient = self.x[variables], self.gradient[variables]
        return Part(hessian, view, term, x, gradient, self.naturals[chosen])


class RoundsSolver(SubproblemSolver):
    """Takes one Newton step. It gives up if the problem is not distributed, or a rank has no room."""

    def __init__(self, choose: ChooseHessian) -> None:
        self._choose = choose

    def solve(self, subproblem: Subproblem) -> Solution | None:
        view, _, predictions, term, blocks, x = subproblem[:6]
        design, columns = view.design, view.layout.columns(blocks)
        if not (isinstance(design, DistributedDesign) and isinstance(term, SeparableTerm)):
            return None
        term, gradient = term.linearise(blocks, x, subproblem.gradient)
        owned = OwnedBlocks(term, blocks, design.edges)
        rows = Rows(_row_weights(predictions), predictions.has_intercept)
        surrogate = _Surrogate(
            owned,
            rows,
            x,
            gradient,
            subproblem.naturals,
            np.stack([view.scales[columns], view.norms[columns]]),
            view.layout.positions(blocks),
            self._choose,
        )

        # Rank 0 takes on the groups that straddle ranks, as one more part.
        is_straddling, extra = owned.owners == STRADDLING, None
        if is_straddling.any():
            held = design.hold(owned.columns(is_straddling))
            extra = held and surrogate.part(OwnHessian(rows, self._choose), *held, is_straddling)
            if extra is None:
                return None
        if not all(design.crew.gather(_begin, surrogate)):
            return None

        def exchange(plan: Plan, slopes: Floats) -> Floats:
            total = design.crew.add((slopes.size + 2,), _propose, tuple(plan), slopes)
            return total if extra is None else total + extra.propose(plan, slopes)

        size = _run(exchange, predictions, subproblem.accuracy.reduction)
        answers = design.crew.gather(_finish, size)
        if extra is not None:
            answers.append((STRADDLING, extra.advance(size)))
        return Solution(Move(blocks, owned.join(answers)))


def _row_weights(predictions: Predictions) -> Floats:
    """Return the largest diagonal entry of each row's Hessian, to stand for all its outputs."""
    diagonals = second = predictions.curvature()
    if predictions.kernel.couples_outputs:
        diagonals = second * np.maximum(1 - second * predictions.inverse_weights, EPSILON)
    weights: Floats = diagonals.max(axis=0)
    return weights


def _run(
    exchange: Callable[[Plan, Floats], Floats], predictions: Predictions, reduction: float
) -> float:
    """Run the rounds, and return the size of the step towards the last proposals."""
    second = predictions.curvature()
    bend = partial(predictions.hessian_product, second)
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


# What follows runs on every rank. The workspace holds its Hessian and its part, if it has any.


def _begin(share: Share, surrogate: _Surrogate) -> bool:
    hessian, _ = share.workspace or (None, None)
    share.workspace = hessian, None
    chosen = surrogate.blocks.owners == share.first
    if not (share.design.n_columns and chosen.any()):
        return True
    if hessian is None or not np.array_equal(hessian.rows.weights, surrogate.rows.weights):
        hessian = OwnHessian(surrogate.rows, surrogate.choose)
    places = surrogate.blocks.columns(chosen) - share.first
    share.workspace = hessian, (part := surrogate.part(hessian, share.design, places, chosen))
    return part is not None


def _propose(share: Share, plan: tuple[float, float, float], slopes: Floats) -> Floats:
    part: Part | None = share.workspace[1]
    return np.zeros(slopes.size + 2) if part is None else part.propose(Plan(*plan), slopes)


def _finish(share: Share, size: float) -> tuple[int, Floats]:
    part: Part | None = share.workspace[1]
    return share.first, np.empty(0) if part is None else part.advance(size)
