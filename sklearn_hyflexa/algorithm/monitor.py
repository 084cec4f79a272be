"""Step S.1: decide when to stop, and keep the record of a fit."""

from __future__ import annotations

from array import array
from math import inf, isfinite, nan
from time import perf_counter
from typing import Any

import numpy as np

from sklearn_hyflexa.algorithm.exact_zeros import line_to_exact_zeros
from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.outcome import Observer, Outcome, Progress
from sklearn_hyflexa.algorithm.problem import Measure, Problem
from sklearn_hyflexa.algorithm.solver import Solver
from sklearn_hyflexa.precision import EPSILON, ROUNDING

_HISTORY = ("time", "objective", "gap", "n_sampled", "n_selected", "step")
# An objective that has risen by this many times its first size will not come back.
_DIVERGED = 1e10
# An error counts as progress below this share of the least so far.
_PROGRESS = 0.999
# A fit that has stalled this many rounding errors and more than `tol` above its best is swinging.
_SWING = 1e4

_TOO_TIGHT = "tol is beyond floating-point precision, so the fit ended at rounding level"
_STALLED = "The fit stopped making progress; rounding error may be the limit. Raise tol"
_DIVERGING = "The iterates diverge. Use a smaller step, a larger tau or step='line_search'"


class Monitor:
    """Stops a fit on a certificate over all blocks, or says why there is none."""

    def __init__(
        self, problem: Problem, solver: Solver, method: Method, observer: Observer | None
    ) -> None:
        self._problem, self._solver, self._observer = problem, solver, observer
        self._tol, self._max_iter = method.tol, method.max_iter or solver.max_iter
        self._started = perf_counter()
        self._n_iter, self._rows = 0, array("d")  # packed, since there may be millions
        self._least_objective, self._least_error, self._n_idle = problem.objective, inf, 0
        scale = abs(problem.objective) + problem.steepness**2
        self._ceiling = problem.objective + _DIVERGED * scale
        self._shortfall: str | None = None
        # The objective and the gap when that last met the tolerance, if the fit went on.
        self._proven: tuple[float, float] | None = None
        self.finished = False

    def record(self, n_sampled: int, n_selected: int, size: float) -> None:
        """Take note of an iteration, and decide whether it was the last."""
        self._n_iter += 1
        problem, n_iter, measure = self._problem, self._n_iter, None
        if not problem.objective <= self._ceiling:
            measure = self._stop(_DIVERGING)
        elif n_iter == self._max_iter:
            measure = self._stop(f"The fit reached max_iter={n_iter}. Raise max_iter or tol")
        elif self._solver.wants_certificate():
            measure = self._certify()
        if self._observer is not None:
            error = self._solver.estimated_error if measure is None else measure.relative
            wants_stop = self._observer(Progress(n_iter, problem.objective, error, self._tol))
            if wants_stop and not self.finished:
                measure = self._stop(None)
        gap = measure.error if measure is not None and problem.has_gap else nan
        elapsed = perf_counter() - self._started
        self._rows.extend((elapsed, problem.objective, gap, n_sampled, n_selected, size))

    def _certify(self) -> Measure:
        measure = self._measured(self._tol)
        if measure.meets(self._tol):
            if self._solver.wants_to_polish(measure):
                self._proven = self._problem.objective, measure.error
                return measure
            line = line_to_exact_zeros(self._problem) if self._solver.stops_short else None
            if line is None:
                return self._finish(measure, None)
            if line.change(1.0) <= EPSILON * abs(self._problem.objective):
                line.take(1.0)
                if (measure := self._problem.measure(self._tol)).meets(self._tol):
                    return self._finish(measure, None)
        objective = self._problem.objective
        slack = ROUNDING * abs(objective)
        gains = objective < self._least_objective - slack or measure.error < self._least_error
        self._n_idle = 0 if gains else self._n_idle + 1
        self._least_objective = min(objective, self._least_objective)
        self._least_error = min(_PROGRESS * measure.error, self._least_error)
        if self._n_idle >= self._solver.patience:
            swing = max(_SWING * slack, self._tol * abs(objective))
            is_higher = objective > self._least_objective + swing
            return self._stop(_DIVERGING if is_higher else _STALLED)
        return measure

    def _measured(self, tol: float) -> Measure:
        """Measure x. An earlier dual point still bounds the optimum, should this one fail."""
        problem, measure = self._problem, self._problem.measure(tol)
        if self._proven is None or not problem.has_gap or measure.meets(self._tol):
            return measure
        objective, gap = self._proven
        gap += max(problem.objective - objective, 0.0) + ROUNDING * abs(objective) + measure.floor
        return measure._replace(error=min(gap, measure.error))

    def _stop(self, reason: str | None) -> Measure:
        if isfinite(self._problem.objective):
            return self._finish(self._measured(inf), reason)
        return self._finish(Measure(inf, 0.0, 0.0), reason)

    def _finish(self, measure: Measure, reason: str | None) -> Measure:
        if measure.meets(self._tol):
            is_short = self._tol < EPSILON and measure.error > self._tol * measure.scale
            reason = _TOO_TIGHT if is_short else None
        self.finished, self._shortfall, self._measure = True, reason, measure
        return measure

    def outcome(self, has_history: bool = True) -> Outcome:
        """Return the record of a finished fit."""
        measure, has_gap, warning = self._measure, self._problem.has_gap, None
        if self._shortfall is not None:
            if has_gap:
                name, error, allowed = "Duality gap", measure.error, self._tol * measure.scale
            else:
                name, error, allowed = "Stationarity", measure.relative, self._tol
            warning = f"{self._shortfall}. {name}: {error:.3e}, tolerance: {allowed:.3e}."
        return Outcome(
            n_iter=self._n_iter,
            objective=self._problem.objective,
            gap=measure.error if has_gap else nan,
            stationarity=nan if has_gap else measure.relative,
            history=self._history() if has_history else {},
            warning=warning,
        )

    def _history(self) -> dict[str, Any]:
        rows = np.frombuffer(self._rows).reshape(-1, len(_HISTORY))
        history = dict(zip(_HISTORY, rows.T.copy(), strict=True))
        for count in ("n_sampled", "n_selected"):
            history[count] = history[count].astype(np.intp)
        return history
