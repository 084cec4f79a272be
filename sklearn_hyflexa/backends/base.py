"""What an estimator asks of a backend. The defaults suit a single process."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeAlias, TypeVar

from sklearn_hyflexa.backends.echoes import is_echo
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.strategy import Strategy

Result = TypeVar("Result")
Map: TypeAlias = Callable[[Sequence[Any]], list[Any]]


class Backend(Strategy):
    """Base class of the objects that an estimator's `backend` may be."""

    def _runner(self) -> Runner:
        """Return what does the work of a fit."""
        raise NotImplementedError


class Runner:
    """Decides who owns which column blocks, and how their results are combined."""

    #: Whether several processes must make each call together.
    is_collective = False

    @property
    def is_leader(self) -> bool:
        """Whether this process is the one that runs tasks and prints."""
        return True

    def together(self) -> AbstractContextManager[Any]:
        """Return a context in which an error in one process is raised in all."""
        is_echo.set(False)
        return nullcontext()

    def require_same(self, **values: Any) -> None:
        """Raise a ValueError that names a value that differs between processes."""

    def broadcast(self, value: Result) -> Result:
        """Return the leader's value."""
        return value

    def run(self, X: Any, task: Callable[[Design], Result], n_jobs: int | None) -> Result:
        """Return ``task(design)`` for the design of `X`, with `n_jobs` threads in each process."""
        raise NotImplementedError

    def run_map(
        self, function: Callable[[Any], Any], task: Callable[[Map], Result], n_jobs: int | None
    ) -> Result:
        """Return ``task(map)``, where ``map(items)`` applies `function` to them in parallel."""
        raise NotImplementedError
