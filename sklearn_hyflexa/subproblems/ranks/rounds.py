"""Solves a joint surrogate whose columns stay on their ranks, in rounds that exchange predictions.

At first each rank's blocks are one part in a block Jacobi method, with their own Hessian. If that
is slow, and the columns turn out to share a few factors, all blocks become one part on this rank,
with a Nystrom approximation for its Hessian. Under the squared loss the rounds go through a run of
alphas.
"""

from __future__ import annotations

from collections.abc import Callable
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
from sklearn_hyflexa.subproblems.base import Move, Points, Solution, Subproblem, SubproblemSolver
from sklearn_hyflexa.subproblems.proximal_newton import ChooseHessian
from sklearn_hyflexa.subproblems.ranks.blocks import STRADDLING, OwnedBlocks
from sklearn_hyflexa.subproblems.ranks.jacobi import BlockJacobi
from sklearn_hyflexa.subproblems.ranks.nystrom import Nystrom
from sklearn_hyflexa.subproblems.ranks.part import OwnHessian, Part, Plan, Rows, Start
from sklearn_hyflexa.typing import Floats, Indices

# An alpha gets this many rounds, about the cost of a Nystrom approximation, before one is tried.
# The limit then rises fourfold, up to the second. The loop goes on from wherever the rounds end.
_FIRST_ROUNDS, _MOST_ROUNDS = 30, 1000
# The approximation is used if it leaves out no more than this share of the columns' variance.
_MOST_UNEXPLAINED = 0.5
# One solve lowers the violation by a factor between these.
_LEAST_GAIN, _MOST_GAIN = 0.3, 1e-8
# A block without a sparse penalty measures its violation in at most this share of its natural one.
_FREE_UNIT = 1e-2


class _Parts(NamedTuple):
    """`Part.propose` and `Part.finish`, over all the parts."""

    propose: Callable[[Plan, Floats], Floats]
    finish: Callable[[float], Floats]


class _Surrogate(NamedTuple):
    """All that the ranks need to know to begin."""

    blocks: OwnedBlocks
    rows: Rows
    start: Start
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
        x, gradient, units = self.start
        start = Start(x[variables], gradient[variables], units[chosen])
        return Part(hessian, view, term.layout.all_blocks, term, start)


class RoundsSolver(SubproblemSolver):
    """Takes one Newton step. It gives up if X is not distributed, or no Hessian fits in memory."""

    def __init__(self, choose: ChooseHessian) -> None:
        self._choose, self._most_rounds, self._tries_nystrom = choose, _FIRST_ROUNDS, False

    def solve(self, subproblem: Subproblem) -> Solution | None:
        view, predictions, blocks = subproblem.design, subproblem.predictions, subproblem.blocks
        design, term, x = view.design, subproblem.term, subproblem.x
        if not (isinstance(design, DistributedDesign) and isinstance(term, SeparableTerm)):
            return None
        is_exact = predictions.is_quadratic and term.is_convex
        term, gradient = term.linearise(blocks, x, subproblem.gradient)
        columns = view.layout.columns(blocks)
        surrogate = _Surrogate(
            OwnedBlocks(term, blocks, design.edges),
            Rows(_row_weights(predictions), predictions.has_intercept),
            Start(x, gradient, _units(subproblem, term)),
            np.stack([view.scales[columns], view.norms[columns]]),
            view.layout.positions(blocks),
            self._choose,
        )
        parts = self._tries_nystrom and self._as_one(view, blocks, surrogate, _MOST_UNEXPLAINED)
        self._tries_nystrom = bool(parts)
        parts = (
            parts or self._by_rank(design, surrogate) or self._as_one(view, blocks, surrogate, 1)
        )
        if parts is None:
            return None

        jacobi, accuracy = BlockJacobi(parts.propose, predictions), subproblem.accuracy
        penalty = term.kernel.convex_part()
        for alpha in subproblem.alphas[: None if is_exact else 1].tolist():
            penalty.alpha = alpha
            violations = penalty.violations(blocks, x, gradient)
            worst = max(float((violations / surrogate.start.units).max()), 0.0)
            goal = accuracy.reduction * worst
            if is_exact and accuracy.is_final:
                goal = accuracy.tol / 2 * (alpha / term.alpha if term.alpha else 1.0)
                goal = min(max(goal, _MOST_GAIN * worst), _LEAST_GAIN * worst or goal)
            if not jacobi.solve(alpha, goal, self._most_rounds):
                self._most_rounds = min(4 * self._most_rounds, _MOST_ROUNDS)
                self._tries_nystrom = True
                break
        solutions = parts.finish(jacobi.size)
        points = _evaluate(subproblem, solutions) if is_exact else None
        return Solution(Move(blocks, solutions[0]), jacobi.changes[0], points)

    def _as_one(
        self, view: BlockDesign, blocks: Indices, surrogate: _Surrogate, most_unexplained: float
    ) -> _Parts | None:
        nystrom = Nystrom(view, blocks, surrogate.rows)
        if not nystrom.unexplained <= most_unexplained:
            return None
        term = surrogate.blocks.term(np.ones(len(blocks), bool), np.arange(len(surrogate.names)))
        part = nystrom.part(term, surrogate.start, self._choose)
        return None if part is None else _Parts(part.propose, part.finish)

    def _by_rank(self, design: DistributedDesign, surrogate: _Surrogate) -> _Parts | None:
        """Return a part for each rank, and one here for the groups that straddle ranks."""
        owned, extra = surrogate.blocks, None
        if (straddles := owned.owners == STRADDLING).any():
            held = design.hold(owned.columns(straddles))
            hessian = OwnHessian(surrogate.rows, self._choose)
            if held is None or (extra := surrogate.part(hessian, *held, straddles)) is None:
                return None
        if not all(design.collectives.gather(_begin, id(self), surrogate)):
            return None

        def propose(plan: Plan, slopes: Floats) -> Floats:
            total = design.collectives.add((slopes.size + 2,), _propose, tuple(plan), slopes)
            return total if extra is None else total + extra.propose(plan, slopes)

        def finish(size: float) -> Floats:
            answers = design.collectives.gather(_finish, size)
            return owned.join([*answers, (STRADDLING, extra.finish(size))] if extra else answers)

        return _Parts(propose, finish)


def _row_weights(predictions: Predictions) -> Floats:
    """Return the largest diagonal entry of each row's Hessian, to stand for all its outputs."""
    diagonals = second = predictions.curvature()
    if predictions.kernel.couples_outputs:
        diagonals = second * np.maximum(1 - second * predictions.inverse_weights, EPSILON)
    weights: Floats = diagonals.max(axis=0)
    return weights


def _units(subproblem: Subproblem, term: SeparableTerm) -> Floats:
    """Return each block's violation that would make the gap about as large as the objective."""
    slopes = term.alpha * (term.shares.l1 + term.shares.group) * term.weights[subproblem.blocks]
    is_sparse = (slopes > 0) & ~subproblem.is_free
    share = (slopes / subproblem.naturals)[is_sparse].min(initial=_FREE_UNIT)
    return np.where(is_sparse, slopes, share * subproblem.naturals)


def _evaluate(subproblem: Subproblem, x: Floats) -> Points:
    """Return the squared loss and its gradient at each row of x, in two exchanges for all."""
    view, predictions, blocks = subproblem.design, subproblem.predictions, subproblem.blocks
    columns, count = view.layout.columns(blocks), len(x)
    coefs = x.reshape(count, len(columns), -1).swapaxes(1, 2) * view.scales[columns]
    products = view.design.combine(columns, coefs.reshape(-1, len(columns)))
    states = [
        predictions.balance(predictions.evaluate(product, predictions.state.intercept))
        for product in np.split(products, count)
    ]
    z, values, first, _, intercepts, are_balanced = (
        np.array(field, dtype=np.float64) for field in zip(*states, strict=True)
    )
    alphas, gradients = subproblem.alphas[:count], view.correlate(blocks, first)
    losses = z, values, first, states[0].second[None], intercepts, 2 * values, are_balanced
    return Points(blocks, alphas, x, gradients, *losses)


# What follows runs on every rank. Its workspace has a Hessian for each solver, and the latest part.


def _begin(share: Share, solver: int, surrogate: _Surrogate) -> bool:
    hessians: dict[int, OwnHessian] = share.workspace[0] if share.workspace else {}
    share.workspace = hessians, None
    chosen = surrogate.blocks.owners == share.first
    if not (share.design.n_columns and chosen.any()):
        return True
    hessian = hessians.get(solver)
    if hessian is None or not np.array_equal(hessian.rows.weights, surrogate.rows.weights):
        hessians[solver] = hessian = OwnHessian(surrogate.rows, surrogate.choose)
    places = surrogate.blocks.columns(chosen) - share.first
    share.workspace = hessians, (part := surrogate.part(hessian, share.design, places, chosen))
    return part is not None


def _propose(share: Share, plan: tuple[float, ...], slopes: Floats) -> Floats:
    part: Part | None = share.workspace[1]
    return np.zeros(slopes.size + 2) if part is None else part.propose(Plan._make(plan), slopes)


def _finish(share: Share, size: float) -> tuple[int, Floats]:
    part: Part | None = share.workspace[1]
    return share.first, np.empty(0) if part is None else part.finish(size)
