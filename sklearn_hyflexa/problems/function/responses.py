"""One block's best response to a caller's function: the work that threads and ranks share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sklearn_hyflexa.penalties.term import Term
from sklearn_hyflexa.precision import EPSILON, NOISE
from sklearn_hyflexa.problems.function.smooth import Smooth
from sklearn_hyflexa.subproblems.base import BlockAccuracy
from sklearn_hyflexa.subproblems.fista import fista
from sklearn_hyflexa.typing import Floats, Indices

BlockSolver: TypeAlias = Callable[[Floats, Indices, float], Any]

# Each trial calls the function, so a block stops after this many, however inexact it still is.
_MOST_TRIALS = 30
# A forward difference over this share of x's size keeps about half of the digits.
_DIFFERENCE = EPSILON**0.5
# Without a proximal weight, this share of the typical curvature keeps a model strongly convex.
_LEAST_CURVATURE = 1e-6


class Request(NamedTuple):
    """All that a worker needs to solve a block. `curvature` is a typical one of F."""

    block: int
    x: Floats
    value: float
    gradient: Floats
    tau: float
    curvature: float
    how: BlockAccuracy


class Responder:
    """Minimises F in one block, or its second-order model, plus G and the proximal term."""

    def __init__(self, smooth: Smooth, term: Term, block_solver: BlockSolver | None) -> None:
        self._smooth, self._term, self._block_solver = smooth, term, block_solver

    def __call__(self, request: Request) -> Floats:
        """Return the block's new variables."""
        blocks = np.array([request.block])
        variables = self._term.layout.variables(blocks)
        if self._block_solver is not None:
            return self._ask(self._block_solver, request, variables)
        solve = self._descend if request.how.is_exact else self._solve_model
        with np.errstate(over="ignore", invalid="ignore"):  # a trial may leave F's domain
            return solve(request, blocks, variables)

    def _ask(self, block_solver: BlockSolver, request: Request, variables: Indices) -> Floats:
        x, places = self._smooth.unflatten(request.x), self._smooth.places[variables]
        values = np.array(block_solver(x, places, request.tau), dtype=np.float64).ravel()
        if len(values) != len(places) or not np.isfinite(values).all():
            raise ValueError(
                f"block_solver must return {len(places)} finite values for the block {places}; "
                f"got {values}."
            )
        box = self._term.box
        if box and ((values < box.lower[variables]) | (values > box.upper[variables])).any():
            raise ValueError(f"block_solver left the bounds in the block {places}; got {values}.")
        return values

    def _solve_model(self, request: Request, blocks: Indices, variables: Indices) -> Floats:
        """Solve the second-order model, with any negative curvature taken as none."""
        values, vectors = np.linalg.eigh(self._hessian(request, variables))
        values = np.maximum(
            np.maximum(values, 0) + request.tau, _LEAST_CURVATURE * request.curvature
        )
        start, gradient = request.x[variables], request.gradient[variables]
        if len(values) == 1:
            return self._term.respond(blocks, start, gradient, values)[0]
        hessian = (vectors * values) @ vectors.T
        return fista(
            self._term, blocks, start, gradient, values[-1:], hessian.dot, request.how.accuracy
        ).target

    def _hessian(self, request: Request, variables: Indices) -> Floats:
        """Return the block's second derivatives, from differences of the gradient in the bounds."""
        x, gradient, box = request.x, request.gradient[variables], self._term.box
        size = np.abs(x[variables]).max() + np.abs(gradient).max() / request.curvature
        steps = np.full(len(variables), _DIFFERENCE * (size or 1.0))
        if box is not None:
            up, down = box.upper[variables] - x[variables], x[variables] - box.lower[variables]
            steps = np.where(up >= down, np.minimum(steps, up), -np.minimum(steps, down))
        rows = np.zeros((len(variables), len(variables)))
        for row in steps.nonzero()[0]:
            point = x.copy()
            point[variables[row]] += steps[row]
            rows[row] = (self._smooth.gradient(point)[variables] - gradient) / steps[row]
        hessian: Floats = np.where(np.isfinite(rows + rows.T), (rows + rows.T) / 2, 0)
        return hessian

    def _descend(self, request: Request, blocks: Indices, variables: Indices) -> Floats:
        """Take proximal gradient steps on F itself, each sized by the curvature along the last."""
        term, tau, point = self._term, request.tau, request.x.copy()
        start = current = response = request.x[variables]
        first_gradient = gradient = request.gradient[variables]
        value, weight, goal = request.value, request.curvature + tau, None
        for _ in range(_MOST_TRIALS):
            pull = gradient + tau * (current - start)
            trial, (length,) = term.respond(blocks, current, pull, np.array([weight]))
            if not weight * length > (goal or 0):
                break
            point[variables], step = trial, trial - current
            there = self._smooth.evaluate(point.copy())
            if there.value == np.inf:
                weight *= 4
                continue
            curvature = (there.gradient[variables] - gradient) @ step / length**2
            excess = there.value - value - gradient @ step - NOISE * abs(value)
            if curvature + tau < 1.5 * weight and excess < (weight - tau / 2) * length**2:
                goal = goal or request.how.accuracy * weight * length
                current, value, gradient = trial, there.value, there.gradient[variables]
                # Where F is not convex, a lower point may lie uphill, and then no step leads there.
                if first_gradient @ (trial - start) + term.change(blocks, start, trial) < 0:
                    response = trial
                weight = max(curvature + tau, weight / 10)
            else:
                weight = max(2 * weight, min(curvature + tau, 100 * weight))
        return response
