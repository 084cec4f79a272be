"""Scores the folds of a search on the threads of one process."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from sklearn import config_context, get_config

from sklearn_hyflexa.backends.base import Runner
from sklearn_hyflexa.backends.threads import count_workers

Result = TypeVar("Result")


class SideBySide(Generic[Result]):
    """Shares `n_jobs` threads among `n_tasks` tasks, and starts no more once one fails.

    Under MPI every task needs all the ranks, so the tasks run in turn.
    """

    def __init__(self, runner: Runner, n_jobs: int | None, n_tasks: int) -> None:
        n_threads = count_workers(n_jobs)
        self._runner = runner
        self._n_tasks = n_tasks
        self._n_lanes = 1 if runner.is_collective else min(n_threads, n_tasks)
        self._over = threading.Event()

    def run(self, task: Callable[[int], Result]) -> list[Result]:
        """Return ``[task(number) for number in range(n_tasks)]``."""
        if self._n_lanes <= 1:
            return [task(number) for number in range(self._n_tasks)]
        waiting, results, lock = list(range(self._n_tasks))[::-1], {}, threading.Lock()
        settings = get_config()  # which scikit-learn keeps for each thread

        def claim() -> int | None:
            with lock:
                return waiting.pop() if waiting and not self._over.is_set() else None

        def lane(_: Any) -> None:
            try:
                with config_context(**settings):
                    while (number := claim()) is not None:
                        results[number] = task(number)
                if len(results) < self._n_tasks:
                    self._over.wait()  # here, unlike in the backend, Ctrl-C is heard
            finally:
                self._over.set()

        self._runner.run_map(lane, lambda spread: spread(range(self._n_lanes)), self._n_lanes)
        return [results[number] for number in range(self._n_tasks)]
