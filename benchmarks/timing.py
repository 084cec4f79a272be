"""Time one entrant on one problem, at its loosest sufficient tolerance."""

from __future__ import annotations

import time
from dataclasses import dataclass

from .optimum import Optimum
from .problem import Entrant, Problem
from .worker import SolverError, Worker

# Short runs are noisy and cheap to repeat; long ones are neither.
MIN_RUNS, MAX_RUNS = 3, 300


@dataclass(frozen=True)
class Outcome:
    """An entrant's time and tolerance, or a note on why it has none."""

    seconds: float | None = None
    tol: float | None = None
    excess: float | None = None  # relative distance above the optimum
    note: str = ""
    cached: bool = False  # from an earlier run
    warning: str = ""

    def __str__(self) -> str:
        """Describe the outcome in a few words."""
        if self.seconds is None:
            return self.note
        return f"{self.seconds:.4g} s at tol={self.tol:g}"


def measure(
    entrant: Entrant,
    problem: Problem,
    optimum: Optimum,
    *,
    cores: int,
    limit: float,
    hopeless: float,
    loosest: float | None = None,
) -> Outcome:
    """Walk down the ladder from `loosest`, to the first tolerance that is accurate enough.

    Give up when a run exceeds `limit` seconds, or exceeds `hopeless` and is still inaccurate.
    """
    ladder = [tol for tol in problem.ladder if loosest is None or tol <= loosest]
    note = ""
    with Worker(entrant, problem, cores) as worker:
        for tol in ladder[:1] if entrant.exact else ladder:
            start = time.perf_counter()
            try:
                seconds, excess = _best_run(worker, problem, optimum, tol, limit, hopeless)
            except TimeoutError:
                return Outcome(note=f"slower than {limit:.3g} s")
            except EOFError:
                return Outcome(note="crashed")
            except SolverError as error:
                note = f"failed: {error}"
                if time.perf_counter() - start > hopeless:
                    break
                continue
            if excess <= problem.accuracy:
                return Outcome(seconds, tol, excess, warning=worker.warning)
            if seconds > hopeless:
                return Outcome(note=f"slower than {seconds:.3g} s")
            note = f"stays {excess:.1e} above the optimum"
    return Outcome(note=note)


def _best_run(
    worker: Worker, problem: Problem, optimum: Optimum, tol: float, limit: float, hopeless: float
) -> tuple[float, float]:
    """Return the best time and the worst excess of some repeats; stop at an inaccurate one.

    A search's accuracy is judged beforehand, on its path without the folds.
    """

    def checked_run() -> tuple[float, float]:
        seconds, fits = worker.run(tol, limit)
        objectives = problem.objectives(fits)
        optimum.observe(objectives)
        return seconds, optimum.excess(objectives)

    search, excess = problem.n_folds > 0, 0.0
    if search:
        seconds, excess = checked_run()
        if not excess <= problem.accuracy:
            return seconds, excess
    times: list[float] = []
    worst = excess
    start = time.perf_counter()
    while not _enough(len(times), (time.perf_counter() - start) / problem.repeat_seconds):
        try:
            if search:
                seconds = worker.run(tol, limit, search=True)[0]
            else:
                seconds, excess = checked_run()
        except TimeoutError:
            if not times:
                raise
            break
        if not excess <= problem.accuracy:
            return seconds, excess
        times.append(seconds)
        worst = max(worst, excess)
        if min(times) > max(hopeless, problem.repeat_seconds):
            break
    return min(times), worst


def _enough(runs: int, spent: float) -> bool:
    """Tell whether to stop repeating; `spent` is in units of the problem's `repeat_seconds`."""
    return runs >= MAX_RUNS or spent >= (1 if runs >= MIN_RUNS else MIN_RUNS)
