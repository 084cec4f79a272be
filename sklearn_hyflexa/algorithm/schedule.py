"""When a joint fit asks for a certificate, and whether it goes on after one."""

from __future__ import annotations

from collections import deque
from math import inf, nan

from sklearn_hyflexa.algorithm.problem import Measure, Problem
from sklearn_hyflexa.precision import ROUNDING
from sklearn_hyflexa.typing import Indices

# Small draws need many iterations to repay a scan of all blocks, but no more than this.
_MOST_BETWEEN_CERTIFICATES = 8
# A working set whose error stays above this share of the last one may be lacking a block.
_STUCK = 0.9
# A tiny problem gets a few iterations beyond its tolerance, which take it to about the
# first of these; unless the caller has asked for a rougher answer than the second.
_SPARE_ITERATIONS, _POLISHED, _ROUGH = 8, 1e-11, 1e-4
# Where the scales are a guess, a fit also waits until this many iterations have gained nothing.
_ITERATIONS_TO_SETTLE = 3


class Schedule:
    """A certificate reads all blocks, so it waits until the working set looks done, or stuck."""

    def __init__(self, problem: Problem, tol: float) -> None:
        self._problem, self._tol = problem, tol
        self._n_spare = _SPARE_ITERATIONS if problem.is_tiny and tol <= _ROUGH else 0
        #: The tolerance that the last solves should aim at.
        self.aim = min(tol, _POLISHED) if self._n_spare else tol
        self.estimated_error, self._last_error = nan, inf
        self._n_drawn = self._n_waited = 0
        self._objectives = deque([problem.objective], maxlen=_ITERATIONS_TO_SETTLE + 1)

    def is_due(self, n_drawn: int, working_set: Indices, is_growing: bool) -> bool:
        """Take note of an iteration, and say whether to certify it."""
        self._objectives.append(self._problem.objective)
        if self._problem.looks_ahead:
            return True
        self._n_drawn += n_drawn
        self._n_waited += 1
        is_affordable = 2 * self._n_drawn >= self._problem.term.layout.n_blocks - 1
        is_overdue = self._n_waited >= _MOST_BETWEEN_CERTIFICATES
        if not (is_affordable or is_overdue):
            return False
        estimate = self._problem.estimate(working_set)
        is_stuck = not estimate.error < _STUCK * self._last_error and (is_overdue or not is_growing)
        self.estimated_error, self._last_error = estimate.relative, estimate.error
        if is_due := is_stuck or estimate.meets(self._tol):
            self._n_drawn = self._n_waited = 0
        return is_due

    def wants_to_polish(self, measure: Measure) -> bool:
        """Say whether to go on, although this certificate meets the tolerance."""
        if self._problem.guesses_scales:
            # Stationarity is the root of a gain, so a gain is held to the square of the tolerance.
            first, last = self._objectives[0], self._objectives[-1]
            return first - last > max(self._tol**2, ROUNDING) * max(abs(last), measure.scale**2)
        self._n_spare -= 1
        return self._n_spare >= 0 and not measure.meets(_POLISHED)
