"""Reports on a fit as it runs: to the bar of ``verbose=1``, and to any callbacks."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext
from math import inf, log
from typing import Any, TypeAlias

import numpy as np

from sklearn_hyflexa.algorithm.outcome import Observer, Progress
from sklearn_hyflexa.backends.base import Runner
from sklearn_hyflexa.estimators.callbacks import Task
from sklearn_hyflexa.typing import Floats

#: Turns a solution into the fitted attributes, for a callback that predicts.
Describe: TypeAlias = Callable[[Floats, Floats], dict[str, Any]]

# Where the bar of a fit ends if the tolerance is lower still.
_ROUNDING_LEVEL = 1e-15


class Bar:
    """Shows the share of the work that is done, which is cut into parts of equal size."""

    def __init__(self, title: str, n_parts: int) -> None:
        # Imported late: in a notebook without widgets the import warns.
        from tqdm.auto import tqdm

        class Threadless(tqdm):
            monitor_interval = 0  # tqdm's monitor is a thread that would outlive the fit

        layout = "{l_bar}{bar}| [{elapsed}{postfix}]"
        self._display = Threadless(desc=title, total=1.0, bar_format=layout, miniters=0)
        self._shares = [0.0] * n_parts
        self._last_error = ""
        self._lock = threading.Lock()

    def show_fit(self, part: int, progress: Progress) -> None:
        """Show how far the relative error has fallen from one to `tol`, on a logarithmic scale."""
        error, goal = progress.error, max(progress.tol, _ROUNDING_LEVEL)
        share = 0.0
        if error < inf:  # it is NaN where it was not measured
            share = 1.0 if error <= goal else log(error) / log(goal) if error < 1 else 0.0
            self._last_error = f", error {error:.1e}, tol {progress.tol:.1e}"
        self._show(part, share, f"iteration {progress.iteration}{self._last_error}")

    def show_path(self, part: int, n_done: int, n_total: int) -> None:
        """Show how many of a path's alphas are solved."""
        self._show(part, n_done / n_total, f"alpha {n_done}/{n_total}")

    def close(self) -> None:
        """Leave the bar on the screen as it stands."""
        self._display.close()

    def _show(self, part: int, share: float, note: str) -> None:
        with self._lock:
            self._shares[part] = max(share, self._shares[part])
            self._display.set_postfix_str(note, refresh=False)
            self._display.n = sum(self._shares) / len(self._shares)
            self._display.update(0)


def progress_bar(
    title: str, verbose: Any, runner: Runner, n_parts: int = 1
) -> AbstractContextManager[Bar | None]:
    """Return a context that holds a bar, if one is asked for and this process prints."""
    if not isinstance(verbose, int | np.integer | np.bool_) or verbose < 0:
        raise ValueError(f"verbose must be a nonnegative integer or a boolean; got {verbose!r}.")
    return closing(Bar(title, n_parts)) if verbose and runner.is_leader else nullcontext()


def fit_observer(
    bar: Bar | None, task: Task | None, describe: Describe | None, part: int = 0
) -> Observer | None:
    """Return what reports each iteration to the bar and the callbacks, if there are any."""
    if bar is None and task is None:
        return None

    def observe(progress: Progress) -> bool:
        if bar is not None:
            bar.show_fit(part, progress)
        if task is None:
            return False
        iteration, solution = task.subtask("iteration"), progress.solution
        if solution is None or describe is None:
            return iteration.end()
        return iteration.end(lambda: describe(*solution()))

    return observe
