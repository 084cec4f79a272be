"""Limited-memory BFGS (Nocedal), for a smooth loss with a ridge penalty and no bounds.

It minimises ``F(x) + sum(ridges * x**2) / 2``, with the intercepts at their optimum. The line
search moves the predictions z, so an iteration is two products with X, whatever its trials.
Variables are held as the design's products have them: output by output.
"""

from __future__ import annotations

from math import inf, nan
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrsv

from sklearn_hyflexa.losses.predictions import Predictions, State
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.precision import NOISE
from sklearn_hyflexa.subproblems.base import Move, Points, Solution, Subproblem, SubproblemSolver
from sklearn_hyflexa.typing import Floats, Indices

# More pairs than this cost more to read than they save in iterations.
_MEMORY = 8
# A step must gain this share of its tangent's promise, and leave at most this share of the slope.
_ARMIJO, _WOLFE, _MOST_TRIALS = 1e-4, 0.4, 30
# A gap of `tol` allows a large error in x under a strong penalty, so as in proximal Newton the
# violation is also kept below `tol` over this.
_STRICTNESS = 0.05
# Work is counted as in hessians/kinds.py. One call does at most this much, so that Ctrl-C is heard,
# but enough iterations that `max_iter` is not used up on a large X.
_MOST_WORK, _LEAST_PER_CALL = 2.5e9, 10
# An iteration's work in Python, and for each prediction or variable.
_CALL_WORK, _VECTOR_WORK = 4e5, 150
# A well-conditioned problem takes the first many iterations. One that takes the second is better
# left to Newton's method, whatever that costs.
_USUAL_ITERATIONS, _MOST_ITERATIONS = 25, 400
# Proximal Newton's work for each cube of the number of variables, over a few Hessians and factors.
_NEWTON_WORK = 2.0


class _Iterate(NamedTuple):
    x: Floats
    gradient: Floats  # of F alone
    state: State


class LbfgsSolver(SubproblemSolver):
    """Gives up for good once one alpha has cost what proximal Newton would."""

    def __init__(self) -> None:
        self._blocks: Indices = np.empty(0, np.intp)
        self._alpha, self._n_spent, self._has_given_up = nan, 0, False

    def solve(self, subproblem: Subproblem) -> Solution | None:
        if self._has_given_up or not _is_smooth(subproblem):
            return None
        work = _iteration_work(subproblem)
        allowed = min(_NEWTON_WORK * len(subproblem.x) ** 3 / work, _MOST_ITERATIONS)
        if allowed < _USUAL_ITERATIONS:
            return None
        return self._follow(subproblem, allowed, max(_MOST_WORK / work, _LEAST_PER_CALL))

    def _follow(self, subproblem: Subproblem, allowed: float, n_left: float) -> Solution | None:
        """Solve at each alpha in turn, with `allowed` iterations for one and `n_left` for all."""
        ridge = _Ridge(subproblem)
        point, reached = ridge.start, []
        for alpha in subproblem.alphas:
            if alpha != self._alpha:
                self._n_spent = 0
            if alpha != self._alpha or not np.array_equal(subproblem.blocks, self._blocks):
                self._inverse = _InverseHessian(ridge.preconditioner(alpha))
            self._alpha, self._blocks = alpha, subproblem.blocks
            most = int(min(n_left, allowed - self._n_spent))
            point, n_iter, is_solved = ridge.descend(point, alpha, self._inverse, most)
            reached.append(point)
            n_left -= n_iter
            self._n_spent += n_iter
            if not is_solved:
                self._has_given_up = n_iter < most or self._n_spent + 1 > allowed
                break
        if len(reached) == 1 and point is ridge.start:
            # It sees nothing to do, where the certificate or a stricter solver may.
            return None
        return ridge.solution(reached)


def _is_smooth(subproblem: Subproblem) -> bool:
    """Say whether this is a ridge on a curved convex loss, to be solved by more than one step."""
    term, predictions = subproblem.term, subproblem.predictions
    return (
        isinstance(term, SeparableTerm)
        and not (term.shares.l1 or term.shares.group or term.box)
        and term.shares.ridge * subproblem.alphas[-1] > 0
        and not (predictions.is_quadratic or predictions.kernel.has_flat_parts)
        and subproblem.has_gap
        and subproblem.held is not None
        and subproblem.accuracy.max_steps > 1
        and not subproblem.is_free.all()
    )


def _iteration_work(subproblem: Subproblem) -> float:
    assert subproblem.held is not None
    (local, places), z = subproblem.held, subproblem.predictions.state.z
    products = 2 * local.count_entries(places) * (2 + len(z))
    return _CALL_WORK + products + _VECTOR_WORK * (z.size + len(subproblem.x))


class _InverseHessian:
    """The latest steps and changes of gradient, in Byrd, Nocedal and Schnabel's compact form."""

    def __init__(self, diagonal: Floats) -> None:
        self._diagonal, self._scale = diagonal, 1.0
        self._steps, self._changes = np.empty((2, _MEMORY, len(diagonal)))
        self._products = np.zeros((_MEMORY, _MEMORY))  # steps @ changes.T, where the step is older
        self._n_seen = 0

    def update(self, step: Floats, change: Floats) -> None:
        """Replace the oldest pair, unless rounding has hidden the curvature of this one."""
        if not (curvature := float(step @ change)) > 0:
            return
        row, self._n_seen = self._n_seen % _MEMORY, self._n_seen + 1
        self._steps[row], self._changes[row] = step, change
        self._products[: self._n_seen, row] = self._steps[: self._n_seen] @ change
        self._scale = curvature / float(change @ (self._diagonal * change))

    def multiply(self, gradient: Floats) -> Floats:
        """Return the product with a gradient: the two-loop recursion, as triangular solves."""
        if not (count := min(self._n_seen, _MEMORY)):
            return self._diagonal * gradient
        steps, changes = self._steps[:count], self._changes[:count]
        by_age = np.arange(self._n_seen - count, self._n_seen) % _MEMORY
        triangle, factors = self._products[by_age[:, None], by_age], np.empty(count)
        factors[by_age] = first = dtrsv(triangle, (steps @ gradient)[by_age])
        product: Floats = gradient - factors @ changes
        product *= self._diagonal
        product *= self._scale
        rest = triangle.diagonal() * first - (changes @ product)[by_age]
        factors[by_age] = dtrsv(triangle, rest, trans=1)
        product += factors @ steps
        return product


class _Ridge:
    """A subproblem's objective at any alpha."""

    def __init__(self, subproblem: Subproblem) -> None:
        design, held, predictions, term, blocks = subproblem[:5]
        assert held is not None and isinstance(term, SeparableTerm)
        self._subproblem, self._predictions, self._layout = subproblem, predictions, design.layout
        self._design, self._places = held
        self._scales = design.scales[design.layout.columns(blocks)]
        self._weights = self._spread(term.shares.ridge * term.weights[blocks])
        self._is_free = self._spread(subproblem.is_free) != 0
        self._curvatures = self._spread(subproblem.curvatures)
        self._naturals = self._spread(subproblem.naturals)
        x, gradient = map(self._by_output, (subproblem.x, subproblem.gradient))
        self.start = _Iterate(x, gradient, predictions.state)

    def preconditioner(self, alpha: float) -> Floats:
        """Return one over the Hessian's diagonal; or for a wide X, over a multiple of the ridge.

        The latter keeps the steps in X's row space. Outside it only the ridge curves the objective,
        so that an error there would be slow to leave.
        """
        ridges, curvatures, is_penalised = alpha * self._weights, self._curvatures, ~self._is_free
        if len(self._places) > self._design.n_rows:
            ratio = np.mean(curvatures[is_penalised] / ridges[is_penalised])
            curvatures = np.where(is_penalised, ratio * ridges, curvatures)
        return 1 / (curvatures + ridges)

    def descend(
        self, point: _Iterate, alpha: float, inverse: _InverseHessian, most: int
    ) -> tuple[_Iterate, int, bool]:
        """Return the last point, the number of iterations, and whether they were enough."""
        accuracy, ridges = self._subproblem.accuracy, alpha * self._weights
        # The gap is gradient**2 / (2 * ridges). A free variable's share is a guess, so is inflated.
        gap_factors = 0.5 / np.where(self._is_free, _STRICTNESS**2 * self._curvatures, ridges)
        slopes = ridges * point.x
        gradient = point.gradient + slopes
        enough = 0.0 if accuracy.is_final else accuracy.reduction * self._violation(gradient)
        for n_iter in range(most + 1):
            objective = abs(point.state.value + point.x @ slopes / 2)
            is_close = gradient @ (gap_factors * gradient) <= accuracy.tol * objective
            aim = max(accuracy.tol / _STRICTNESS, enough, 100 * NOISE) if is_close else enough
            if aim and self._violation(gradient) <= aim:
                return point, n_iter, True
            if n_iter == most:
                break
            direction = -inverse.multiply(gradient)
            penalty = float(direction @ slopes), float(direction @ (ridges * direction))
            found = _search(self._predictions, point.state, self._combine(direction), *penalty)
            if found is None:
                break
            step, state = found[0] * direction, found[1]
            point = _Iterate(point.x + step, self._correlate(state.first), state)
            slopes = ridges * point.x
            previous, gradient = gradient, point.gradient + slopes
            inverse.update(step, gradient - previous)
        return point, n_iter, False

    def solution(self, reached: list[_Iterate]) -> Solution:
        """Return the move to the first of these points, which are at the subproblem's alphas."""
        subproblem, start, end = self._subproblem, self.start, reached[0]
        x = np.array([self._by_column(point.x) for point in reached])
        gradients = np.array([self._by_column(point.gradient) for point in reached])
        z, values, first, second, intercepts, are_balanced = (
            np.array(part, np.float64) for part in zip(*(p.state for p in reached), strict=True)
        )
        pearsons = np.einsum("ijk,ijk->i", first, first / (second + 1e-300))
        blocks, alphas = subproblem.blocks, subproblem.alphas[: len(reached)]
        states = z, values, first, second, intercepts, pearsons, are_balanced
        rise = subproblem.term.change(blocks, subproblem.x, x[0])
        change = end.state.value - start.state.value + rise
        if abs(change) < 100 * NOISE * abs(start.state.value):
            # The trapezium rule keeps the digits that a difference loses.
            change = min(float((start.gradient + end.gradient) @ (end.x - start.x)) / 2 + rise, 0.0)
        return Solution(Move(blocks, x[0]), change, Points(blocks, alphas, x, gradients, *states))

    def _violation(self, gradient: Floats) -> float:
        return float(np.abs(gradient / self._naturals).max())

    def _combine(self, values: Floats) -> Floats:
        coefs = values.reshape(self._layout.width, -1) * self._scales
        return self._design.combine(self._places, coefs)

    def _correlate(self, slopes: Floats) -> Floats:
        return (self._design.correlate(self._places, slopes) * self._scales).ravel()

    def _spread(self, values: Floats) -> Floats:
        return self._by_output(self._layout.repeat(self._subproblem.blocks, values))

    def _by_output(self, values: Floats) -> Floats:
        return values.reshape(-1, self._layout.width).T.ravel()

    def _by_column(self, values: Floats) -> Floats:
        return values.reshape(self._layout.width, -1).T.ravel()


def _search(
    predictions: Predictions, start: State, change: Floats, pull: float, stiffness: float
) -> tuple[float, State] | None:
    """Find a step along a `change` in z that meets the strong Wolfe conditions, from Newton's.

    The penalty rises by ``pull * size + stiffness * size**2 / 2``. The intercepts move along.
    """
    shift = predictions.intercepts.follow_in_place(start.second, change)
    slope = float(np.vdot(start.first, change)) + pull
    image = predictions.kernel.hessian_product(start.second, change)
    curvature = float(np.vdot(change, image)) + stiffness
    if not (slope < 0 < curvature):
        return None
    low, high, size = 0.0, inf, -slope / curvature
    for _ in range(_MOST_TRIALS):
        z = start.z + size * change
        state = State(z, *predictions.kernel(z), start.intercept + size * shift)
        rise = state.value - start.value + size * (pull + size * stiffness / 2)
        left = float(np.vdot(state.first, change)) + pull + size * stiffness
        gains = rise <= _ARMIJO * size * slope + NOISE * abs(start.value)
        if gains and abs(left) <= -_WOLFE * slope:
            return size, predictions.balance(state)
        low, high = (size, high) if gains and left < 0 else (low, size)
        size = 2 * size if high == inf else (low + high) / 2
    return None
