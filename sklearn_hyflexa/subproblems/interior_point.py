"""A primal-dual interior-point method, for small working sets that defeat coordinate descent.

It follows the minimum of ``loss + barrier`` as the barrier's weight mu falls. A few dozen Newton
steps do, whatever the conditioning. Each factorises its Hessian by QR, so the
columns' condition number is never squared. Unpenalised columns give way to an orthonormal basis.
A crossover then puts variables exactly on their zeros and bounds.

Where coefficients are large, their rounding spoils the gradient long before the objective. The last
Newton step gives a dual point that is free of this, for the certificate.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from sklearn_hyflexa.losses.predictions import State
from sklearn_hyflexa.penalties import L2Norm, Nuclear
from sklearn_hyflexa.penalties.coupled import CoupledTerm
from sklearn_hyflexa.penalties.separable import SeparableTerm, Shares
from sklearn_hyflexa.penalties.term import Box, Term
from sklearn_hyflexa.precision import EPSILON, NOISE, ROUNDING
from sklearn_hyflexa.subproblems.barrier import Barrier, Cones, SingularValues
from sklearn_hyflexa.subproblems.base import Move, Points, Solution, Subproblem, SubproblemSolver
from sklearn_hyflexa.subproblems.basis import centred_lines, hessian_in_basis, orthonormal_basis
from sklearn_hyflexa.typing import Floats, Indices

# The barrier starts at this share of the objective, and falls by this factor at each stage.
_FIRST_SHARE, _SHRINK = 1e-2, 0.05
# It ends at this share of `tol`, or of the second if that is less, where the zeros show clearly.
_LAST_SHARE, _ROUGHEST = 1e-4, 1e-4
_MOST_STEPS, _MOST_HALVINGS, _ARMIJO_SHARE = 150, 40, 0.01
# Where second derivatives can vanish, a share of their bound is mixed in. It rises by this factor
# after a step that had to be cut, and otherwise falls.
_CAUTION_FACTOR = 10.0
# A solve takes about this many steps, each with this much work in Python, in the units of
# hessians/kinds.py.
_USUAL_STEPS, _STEP_WORK = 30, 1.5e6
# Central differences over this change in the predictions lose about a third of the digits.
_DIFFERENCE = 1e-4
_PANEL = 32  # LAPACK's block size


def single_point(
    blocks: Indices, alpha: float, x: Floats, gradient: Floats, state: State
) -> Points:
    """Return a run of one point."""
    z, value, first, second, intercept, is_balanced = state
    pearson = np.vdot(first, first / (second + 1e-300))
    alphas, values, pearsons, balances = np.array([[alpha], [value], [pearson], [is_balanced]])
    states = z[None], values, first[None], second[None], intercept[None]
    return Points(blocks, alphas, x[None], gradient[None], *states, pearsons, balances)


def has_barrier(term: Term) -> bool:
    """Say whether the method knows this penalty."""
    if isinstance(term, CoupledTerm):
        return type(term.penalty) in (L2Norm, Nuclear)
    return term.is_convex


def price(n_rows: int, n_columns: int, width: int) -> float:
    """Return the work of a solve."""
    rank, size = width * min(n_rows, n_columns + 1), width * (n_columns + 1)
    return _USUAL_STEPS * (_STEP_WORK + rank * (size * size + rank * n_rows) / 6)


class InteriorPointSolver(SubproblemSolver):
    """Solves the first alpha, as well as it can. `dual` has its points and their dual point."""

    def __init__(self) -> None:
        self.dual: tuple[Points, Floats] | None = None
        self._tried = np.empty(0, np.intp)  # the working set that it was found on

    def solve(self, subproblem: Subproblem) -> Solution:
        view, _, predictions, term, blocks, start = subproblem[:6]
        if (known := self._recall(subproblem)) is None:
            with np.errstate(divide="ignore"):
                known = _CentralPath(subproblem).solve()
        (x, slopes), state = known, predictions.state
        state = predictions.balance(predictions.evaluate(view.combine(blocks, x), state.intercept))
        change = state.value - predictions.state.value + term.change(blocks, start, x)
        # Exact zeros, and a dual point, are worth a rise that is small beside the tolerance.
        objective = abs(predictions.state.value) + term.value(blocks, start)
        if not change <= max(_LAST_SHARE**0.5 * subproblem.accuracy.tol, NOISE) * objective:
            x, state, change = start, predictions.state, 0.0
        points = single_point(blocks, term.alpha, x, view.correlate(blocks, state.first), state)
        if self.dual is None or slopes is not self.dual[1]:
            self._tried = blocks
        self.dual = points, slopes
        return Solution(Move(blocks, x), min(change, -EPSILON * objective), points)

    def _recall(self, subproblem: Subproblem) -> tuple[Floats, Floats] | None:
        """Return the last solution and its dual point, if they solve this working set too."""
        if self.dual is None or self.dual[0].alphas[0] != subproblem.term.alpha:
            return None
        (last, slopes), layout, blocks = self.dual, subproblem.design.layout, subproblem.blocks
        whole = np.zeros(layout.size)
        whole[layout.variables(last.blocks)] = last.x[0]
        x = whole[layout.variables(blocks)]
        has_support = np.count_nonzero(x) == np.count_nonzero(whole)
        return (x, slopes) if has_support and np.isin(blocks, self._tried).all() else None


class _CentralPath:
    """One solve. The barrier has all variables but those of unpenalised, unbounded columns."""

    def __init__(self, subproblem: Subproblem) -> None:
        view, _, predictions, term, blocks, x = subproblem[:6]
        self._predictions, self._state, self._start = predictions, predictions.state, x
        self._width, self._tol = view.layout.width, subproblem.accuracy.tol
        self._first_objective = abs(self._state.value) + term.value(blocks, x)
        self._is_free, self._barrier = _pose_barrier(subproblem, self._first_objective)
        columns, is_free = view.layout.columns(blocks), self._is_free[:: self._width]
        vectors, self._coefs = orthonormal_basis(view, predictions, columns[is_free])
        self._lines = np.vstack([vectors, centred_lines(view, predictions, columns[~is_free])])
        frame, self._triangle = np.linalg.qr((self._lines * np.sqrt(predictions.weights)).T)
        self._frame = frame.T * np.sqrt(predictions.inverse_weights)
        self._coordinates = np.zeros(len(vectors) * self._width)  # of the move in the basis
        self._caution = 1.0 if predictions.kernel.has_flat_parts else 0.0
        self._slopes, self._n_steps = self._state.first, 0
        self._root: Floats | None = None

    def solve(self) -> tuple[Floats, Floats]:
        """Return the solution, and a dual point."""
        barrier, degree = self._barrier, max(self._barrier.degree, 1)
        if (pushed := barrier.x - self._start[~self._is_free]).any():
            self._state = self._evaluate(self._predict(np.append(self._coordinates, pushed)))
        share = max(_LAST_SHARE * min(self._tol, _ROUGHEST), NOISE)
        mu, distances = _FIRST_SHARE * self._objective() / degree, barrier.distances()
        while (
            is_centred := self._centre(mu, degree * mu)
        ) and degree * mu > share * self._objective():
            mu, distances = _SHRINK * min(mu, self._objective() / degree), barrier.distances()
        self._centre(mu, _SHRINK**2 * mu)
        x, slopes, objective = self._solution(), self._slopes, self._objective()

        # A distance that falls with mu would end at zero (Tapia's indicator).
        if is_centred and (is_active := barrier.distances() <= _SHRINK**0.5 * distances).any():
            before, self._n_steps = barrier.x.copy(), _MOST_STEPS - _USUAL_STEPS
            barrier.fix(is_active)
            step = np.append(0 * self._coordinates, barrier.x - before)
            self._state = self._evaluate(self._predict(step))
            self._centre(mu, _SHRINK**2 * mu)
            if self._objective() <= objective * (1 + share / _LAST_SHARE**0.5):
                x = self._solution()
        return x, slopes

    def _objective(self) -> float:
        """Return the objective, which counts as no less than the rounding of the first one."""
        objective = abs(self._state.value) + self._barrier.penalty()
        return max(objective, EPSILON * self._first_objective)

    def _solution(self) -> Floats:
        x = self._start.copy()
        x[self._is_free] += (self._coefs.T @ self._coordinates.reshape(-1, self._width)).ravel()
        x[~self._is_free] = self._barrier.x
        return x

    def _predict(self, step: Floats) -> Floats:
        change: Floats = step.reshape(-1, self._width).T @ self._lines
        return change

    def _evaluate(self, change: Floats) -> State:
        z = self._state.z + change
        return State(z, *self._predictions.kernel(z), self._state.intercept)

    def _centre(self, mu: float, enough: float) -> bool:
        """Step until Newton's decrement is `enough`, and say whether it got there."""
        barrier, count, kernel = self._barrier, len(self._coordinates), self._predictions.kernel
        while self._n_steps < _MOST_STEPS:
            self._n_steps += 1
            try:
                step, decrement = self._newton_step(mu)
            except np.linalg.LinAlgError:
                return False
            change, state = self._predict(step), self._state
            size, noise = barrier.longest(step[count:]), self._noise()
            for _ in range(_MOST_HALVINGS):
                trial = self._evaluate(size * change)
                rise = trial.value - state.value + barrier.change(size * step[count:], mu)
                if rise <= noise - _ARMIJO_SHARE * size * decrement:
                    break
                size /= 2
            else:
                return False
            barrier.move(step[count:], size, mu)
            self._coordinates += size * step[:count]
            self._state = trial
            if self._predictions.loss._couples_rows:  # `second` is only a part of its Hessian
                self._slopes = trial.first
            else:
                self._slopes = state.first + kernel.hessian_product(state.second, change)
            is_too_flat = trial.value - state.value > size * (
                np.vdot(state.first, change) + size * np.vdot(self._slopes - state.first, change)
            ) + noise  # fmt: skip
            factor = _CAUTION_FACTOR if is_too_flat and size < 0.5 else 1 / _CAUTION_FACTOR
            self._caution = min(self._caution * factor, 1.0)
            if decrement <= enough and size == 1:
                return True
        return False

    def _noise(self) -> float:
        state = self._state
        return ROUNDING * (abs(state.value) + float(np.vdot(np.abs(state.first), np.abs(state.z))))

    def _newton_step(self, mu: float) -> tuple[Floats, float]:
        """Return the step and its decrement. The Hessian's factor is the QR of its two roots."""
        count, (pulls, factor) = len(self._coordinates), self._barrier.linearise(mu)
        moving = np.append(np.ones(count, bool), ~self._barrier.is_fixed)
        gradient = (self._lines @ self._state.first.T).ravel()[moving]
        gradient[count:] += pulls
        step, size = np.zeros(len(moving)), len(gradient)
        if not size:
            return step, 0.0
        upper, rows = np.zeros((size, size), order="F"), self._loss_root().T[moving].T
        upper[count:, count:] = factor
        upper[range(count), range(count)] = (EPSILON * self._state.second.sum()) ** 0.5
        upper = lapack.dtpqrt(0, min(size, _PANEL), upper, rows, True, True)[0]
        half, failure = lapack.dtrtrs(upper, gradient, trans=True)
        if failure or not np.isfinite(half).all():
            raise np.linalg.LinAlgError("The Hessian is singular.")
        step[moving] = -lapack.dtrtrs(upper, half)[0]
        return step, float(half @ half)

    def _differences(self, changes: Floats) -> Floats:
        """Return the Hessian's products with these rows, where `second` is only a part of it."""
        kernel, z = self._predictions.kernel, self._state.z
        sizes = _DIFFERENCE / (np.abs(changes).max(axis=1, keepdims=True) + 1e-300)
        rises = [kernel(z + step)[1][0] - kernel(z - step)[1][0] for step in sizes * changes]
        products: Floats = np.array(rises) / (2 * sizes)
        return products

    def _loss_root(self) -> Floats:
        """Return rows whose Gram matrix is the loss's Hessian, by way of the orthonormal frame."""
        predictions, state = self._predictions, self._state
        if self._root is None or not predictions.is_quadratic:
            second = state.second
            if self._caution:
                bound = predictions.kernel.curvature_bound(state.z, second)
                second = second + self._caution * (bound - second)
            if predictions.loss._couples_rows:
                values, vectors = np.linalg.eigh(self._frame @ self._differences(self._frame).T)
                root = (
                    np.sqrt(np.maximum(np.abs(values), EPSILON * values[-1]))[:, None] * vectors.T
                )
            else:
                root = np.linalg.cholesky(hessian_in_basis(predictions, self._frame, second)).T
            rows = root.reshape(-1, len(self._frame)) @ self._triangle
            rows = rows.reshape(len(root), self._width, -1).swapaxes(1, 2)
            if predictions.kernel.couples_outputs:  # only the penalty curves as all classes shift
                rows = rows - rows.mean(axis=2, keepdims=True)
            self._root = rows.reshape(len(root), -1)
        return self._root


def _pose_barrier(subproblem: Subproblem, objective: float) -> tuple[NDArray[np.bool_], Barrier]:
    """Return which variables are left to the basis, and the barrier of the others."""
    view, _, predictions, term, blocks, x = subproblem[:6]
    layout, variables = view.layout, view.layout.variables(blocks)
    if isinstance(term, SeparableTerm):
        shares, sizes, strengths = term.shares, layout.sizes(blocks), term.weights[blocks]
    else:
        shares, sizes, strengths = Shares(group=1), np.array([len(x)]), np.ones(1)
    strengths = term.alpha * strengths
    lower, upper = np.full((2, len(x)), [[-np.inf], [np.inf]])
    if term.box is not None:
        lower, upper = term.box.lower[variables], term.box.upper[variables]
    lengths = np.repeat(np.sqrt(view.norms[layout.columns(blocks)]), layout.width)
    lower, upper = np.where(lengths > 0, lower, x), np.where(lengths > 0, upper, x)
    units = objective**0.5 / np.where(lengths > 0, lengths, np.inf)

    # A penalty below the rounding errors of the gradient could not hold the variables against them.
    first, starts = predictions.state.first, np.cumsum(sizes) - sizes
    noise = EPSILON * lengths * np.vdot(first, first * predictions.inverse_weights) ** 0.5
    own = np.repeat(strengths, sizes)
    is_free = (own * (shares.l1 + shares.group) <= noise) & (own * shares.ridge * units <= noise)
    is_free &= np.isinf(lower) & np.isinf(upper)
    is_free = np.repeat(is_free.reshape(-1, layout.width).all(axis=1), layout.width)
    places, is_kept = np.cumsum(~is_free) - 1, ~is_free

    cones: list[Cones] = []
    if isinstance(term, CoupledTerm) and type(term.penalty) is Nuclear and is_kept.any():
        is_free[:], is_kept[:], shares = False, True, Shares()
        cones.append(SingularValues((len(x) // layout.width, layout.width), term.alpha))
    if shares.l1 and (members := np.flatnonzero(is_kept & (own > 0) & (lower < upper))).size:
        cones.append(Cones(places[members, None], shares.l1 * own[members]))
    counts = np.add.reduceat(is_kept, starts, dtype=np.intp)
    firsts = np.cumsum(counts) - counts
    counts *= shares.group * strengths > 0
    for count in np.unique(counts[counts > 0]):
        members = firsts[counts == count, None] + np.arange(count)
        cones.append(Cones(members, shares.group * strengths[counts == count]))
    box, ridges = Box(lower[is_kept], upper[is_kept]), shares.ridge * own[is_kept]
    return is_free, Barrier(cones, ridges, box, x[is_kept], units[is_kept], _FIRST_SHARE)
