"""The joblib backend: threads of one process, started once a fit."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from numbers import Integral
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs

from sklearn_hyflexa.backends.base import Backend, Map, Result, Runner
from sklearn_hyflexa.backends.blas import single_threaded_blas
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.designs.storage import as_matrix, make_design
from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Matrix

# Starting and collecting workers takes about 3 ms, as long as this many tasks. So they start only
# once a fit has shown that much work to share.
_TASKS_TO_SHARE = 100
_COLLECTION_SECONDS = 0.005
# BLAS starts no threads of its own on less than this, so there is nothing to limit.
_ENTRIES_TO_LIMIT = 10_000


class JoblibBackend(Backend):
    """Spread the column blocks over `n_jobs` threads of this process."""

    def _runner(self) -> Runner:
        return ThreadRunner()


class ThreadRunner(Runner):
    """Runs a task on the calling thread, with a team of workers at hand."""

    def run(self, X: Any, task: Callable[[Design], Result], n_jobs: int | None) -> Result:
        matrix = as_matrix(X)
        with team_for(matrix, n_jobs) as team:
            return task(make_design(matrix, team))

    def run_map(
        self, function: Callable[[Any], Any], task: Callable[[Map], Result], n_jobs: int | None
    ) -> Result:
        with working_team(count_workers(n_jobs)) as team:

            def spread(items: Sequence[Any]) -> list[Any]:
                return team.map(function, items)

            return task(spread)


def count_workers(n_jobs: int | None) -> int:
    """Return the number of threads that `n_jobs` means here."""
    if n_jobs is not None and (not isinstance(n_jobs, int | Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or an integer other than zero; got {n_jobs!r}.")
    return int(n_jobs if n_jobs is not None and n_jobs > 0 else effective_n_jobs(n_jobs))


def team_for(matrix: Matrix, n_jobs: int | None) -> Any:
    """Return a context that holds as many of `n_jobs` threads as a fit on `matrix` repays."""
    is_tiny = max(matrix.size, *matrix.shape) < _ENTRIES_TO_LIMIT
    size = 1 if is_tiny and n_jobs is None else count_workers(n_jobs)
    return nullcontext(Team()) if is_tiny and size == 1 else working_team(size, _TASKS_TO_SHARE)


@contextmanager
def working_team(size: int, n_tasks_alone: int = 1) -> Iterator[Team]:
    """Yield a team of the calling thread and ``size - 1`` workers, with BLAS on one thread."""
    team = Team(size)
    workers = _Workers(team)
    if size > 1:
        team.recruit_after(n_tasks_alone, workers.start)
    with single_threaded_blas():
        try:
            yield team
        finally:
            team.dismiss()
            workers.collect()


class _Workers:
    """The joblib tasks that serve a team."""

    def __init__(self, team: Team) -> None:
        self._team, self._caller = team, threading.get_ident()
        self._results: Any = None

    def start(self) -> None:
        size = self._team.size
        self._parallel = Parallel(size, backend="threading", return_as="generator", batch_size=1)
        self._results = self._parallel(delayed(self._serve)() for _ in range(size - 1))

    def _serve(self) -> None:
        # Deep in nested calls, joblib runs tasks in the caller, who has other work to do.
        if threading.get_ident() != self._caller:
            with single_threaded_blas():
                self._team.serve()

    def collect(self) -> None:
        if self._results is None:
            return
        # joblib sleeps for 10 ms if it is asked for a result that is not quite ready.
        deadline = time.perf_counter() + _COLLECTION_SECONDS
        while self._parallel.n_completed_tasks < self._team.size - 1:
            if time.perf_counter() > deadline:
                break
            time.sleep(0)
        for _ in self._results:
            pass
