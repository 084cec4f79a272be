"""A factorisation as a problem for the loop."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from sklearn_hyflexa.algorithm.problem import Line, Measure, Problem
from sklearn_hyflexa.penalties.term import Term
from sklearn_hyflexa.precision import NOISE, ROUNDING
from sklearn_hyflexa.problems.factorisation.alternation import Alternation
from sklearn_hyflexa.problems.factorisation.side import MOST_PASSES, Side
from sklearn_hyflexa.subproblems.base import Accuracy, BlockAccuracy, Move
from sklearn_hyflexa.typing import Floats, Indices

# A sweep's length only estimates the stationarity at its end, so it aims a little below `tol`.
_GOAL_SHARE = 0.7


class FactorisationProblem(Problem):
    """F is ``|X - W @ H|^2 / 2``. The blocks are the rows of W, and then the columns of H.

    `factors` are W and ``H.T``, as views of x. Each list here has one entry a factor.
    """

    def __init__(
        self, sides: Sequence[Side], term: Term, start: Sequence[Floats], norm: float, tol: float
    ) -> None:
        self.sides, self.term, self._norm, self._tol = sides, term, norm, tol
        self._n_samples, self._width = start[0].shape
        rows = np.concatenate(start, dtype=np.float64).ravel()
        self.x, self.gradient = rows, np.zeros(len(rows))
        self.factors, self._gradients = self._halves(self.x), self._halves(self.gradient)
        #: The product of X with the other factor, on the rows that are current.
        self._targets = self._halves(np.zeros(len(rows)))
        self._is_current = np.zeros(term.layout.n_blocks, bool)
        self._alternation = Alternation(sides, norm)
        self._measure: Measure | None = None
        self._swept: Move | None = None

        self.grams = [factor.T @ factor for factor in self.factors]
        self.smooth_value = np.nan
        self._recompute()
        typical = [(gram.trace() or norm or 1.0) / self._width for gram in self.grams[::-1]]
        self.curvatures = np.repeat(typical, [len(factor) for factor in self.factors])
        self.steepness = norm or 1.0

    def split(self, blocks: Indices) -> list[Indices]:
        """Return the rows that these blocks are in each factor."""
        cut = blocks.searchsorted(self._n_samples)
        return [blocks[:cut], blocks[cut:] - self._n_samples]

    def forget(self) -> None:
        """Take note that x has moved."""
        self._is_current[:], self._measure = False, None

    def refresh(self, blocks: Indices) -> tuple[Indices, Floats]:
        self._update(blocks)
        x, gradient = (
            _rows_of(values.reshape(-1, self._width), blocks).ravel()
            for values in (self.x, self.gradient)
        )
        return blocks, self.term.violations(blocks, x, gradient, self.curvatures[blocks])

    def line(self, move: Move) -> Line:
        return (_SweptLine if move is self._swept else _QuarticLine)(self, move)

    def solve_jointly(self, blocks: Indices, accuracy: Accuracy) -> Move:
        is_resting = np.ones(self.term.layout.n_blocks, bool)
        is_resting[blocks] = False
        resting, least = self.split(is_resting.nonzero()[0]), _GOAL_SHARE * self._tol * self._norm
        factors = self._alternation.descend(self.factors, resting, accuracy.reduction, least)
        self._swept = Move(blocks, _rows_of(np.concatenate(factors), blocks).ravel())
        return self._swept

    def best_responses(self, blocks: Indices, taus: Floats, how: BlockAccuracy) -> Floats:
        # F is quadratic in each block, so its second-order model is exact.
        responses = []
        for this, rows in self._each_factor(blocks):
            values, own_taus, taus = self.factors[this][rows], taus[: len(rows)], taus[len(rows) :]
            targets = self._targets[this][rows] + own_taus[:, None] * values
            gram = self.grams[1 - this]
            self.sides[this].descend(values, targets, gram, MOST_PASSES, how.accuracy, own_taus)
            responses.append(values)
        return np.concatenate(responses).ravel()

    def estimate(self, blocks: Indices) -> Measure:
        """Measure a pass of coordinate descent over each factor, by how far it moves ``W @ H``.

        That is the same however a component's scale is shared between the factors.
        """
        if self._measure is None:
            self._recompute()
            parts = zip(self.sides, self.factors, self._targets, self.grams[::-1], strict=True)
            square = sum(
                side.descend(rows.copy(), targets, gram, passes=1)[0]
                for side, rows, targets, gram in parts
            )
            self._measure = Measure(square**0.5, self.steepness, ROUNDING * self.steepness)
        return self._measure

    def _recompute(self) -> None:
        """Bring everything up to date, and shed the rounding errors of a start that was far off."""
        self._update(self.term.layout.all_blocks)
        fit = np.vdot(*self.grams) / 2 - np.vdot(self.factors[0], self._targets[0])
        value = max(self._norm**2 / 2 + float(fit), 0.0)
        # This difference has rounding errors of its own, which would hide the last steps' gains.
        if not abs(value - self.smooth_value) <= NOISE * self._norm**2:
            self.smooth_value = value
            parts = zip(self.sides, self.factors, self.grams, strict=True)
            self.penalty_value = sum(side.penalty(rows, gram) for side, rows, gram in parts)

    def _update(self, blocks: Indices) -> None:
        for this, rows in self._each_factor(blocks[~self._is_current[blocks]]):
            factor = self.factors[this]
            at = slice(None) if len(rows) == len(factor) else rows
            self._targets[this][at] = self.sides[this].product(self.factors[1 - this], rows)
            self._gradients[this][at] = factor[at] @ self.grams[1 - this] - self._targets[this][at]
        self._is_current[blocks] = True

    def _each_factor(self, blocks: Indices) -> Iterator[tuple[int, Indices]]:
        return ((this, rows) for this, rows in enumerate(self.split(blocks)) if len(rows))

    def _halves(self, values: Floats) -> list[Floats]:
        return np.split(values.reshape(-1, self._width), [self._n_samples])


class _QuarticLine(Line):
    """As W moves by ``s * D`` and ``H.T`` by ``s * E``, F is a polynomial in s.

    Its coefficients come from the moves themselves, so they keep their digits to the end of a fit.
    """

    problem: FactorisationProblem

    def __init__(self, problem: FactorisationProblem, move: Move) -> None:
        super().__init__(problem, move)
        self._rows = left_rows, right_rows = problem.split(move.blocks)
        shape, cut = (-1, problem.factors[0].shape[1]), [len(left_rows)]
        starts, moves = (np.split(v.reshape(shape), cut) for v in (self.start, self.direction))
        self._mixed = WD, HE = [start.T @ step for start, step in zip(starts, moves, strict=True)]
        self._squares = DD, EE = [step.T @ step for step in moves]
        WW, HH = problem.grams

        through_data = 0.0  # the sum of D * (X @ E)
        if len(left_rows) and len(right_rows):
            spread = np.zeros(problem.factors[1].shape)
            spread[right_rows] = moves[1]
            through_data = float(np.vdot(moves[0], problem.sides[0].product(spread, left_rows)))
        second = (np.vdot(DD, HH) + np.vdot(WW, EE)) / 2 + np.vdot(WD, HE + HE.T) - through_data
        self._powers = second, np.vdot(DD, HE) + np.vdot(WD, EE), np.vdot(DD, EE) / 2
        self.curvature = 2 * self.remainder(1.0)

    def remainder(self, size: float) -> float:
        second, third, fourth = self._powers
        return float(size * size * (second + size * (third + size * fourth)))

    def follow(self, size: float) -> None:
        problem = self.problem
        problem.smooth_value += size * self.slope + self.remainder(size)
        for this, factor in enumerate(problem.factors):
            if 2 * len(self._rows[this]) > len(factor):  # about as cheap, and free of drift
                problem.grams[this] = factor.T @ factor
            else:
                mixed, square = self._mixed[this], self._squares[this]
                problem.grams[this] += size * (mixed + mixed.T + size * square)
        problem.forget()


class _SweptLine(_QuarticLine):
    """The line to a point that was found by descending on the objective itself.

    F is not convex, so its tangent can predict far more than such a move gains, or even a loss.
    The gain itself is then the better prediction.
    """

    def __init__(self, problem: FactorisationProblem, move: Move) -> None:
        super().__init__(problem, move)
        self._first_order = self.descent
        self.descent = self.change(1.0)

    def change(self, size: float) -> float:
        return size * self._first_order + self.remainder(size)  # G is convex, so this is a bound


def _rows_of(array: Floats, rows: Indices) -> Floats:
    return array if len(rows) == len(array) else array.take(rows, axis=0)
