"""Run one entrant on one problem in a forked process, which can be killed at a time limit.

A fork inherits the problem, the imports and numba's compiled code, so none is paid for again. It
is safe because the parent keeps to one thread and so never starts an OpenMP team. One worker
exists at a time, which leaves no idle threads to spin beside it.
"""

from __future__ import annotations

import gc
import logging
import multiprocessing
import os
import signal
import time
import warnings
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from multiprocessing.connection import Connection

from threadpoolctl import threadpool_limits

from .problem import Entrant, Fits, Problem, Timed

# Slow imports, made once in the parent. adelie itself is left to its own workers: importing it
# sets OMP_PROC_BIND, which would pin every other entrant to one core.
SHARED_IMPORTS = ("sklearn.linear_model", "celer", "glum", "matplotlib.pyplot", "IPython.display")
WARM_UP_TOL = 1e-5
START_LIMIT = 120.0  # seconds for a worker's imports and warm-up
HANDOVER = 0.05  # seconds allowed for a request to arrive and for its time to come back


class SolverError(Exception):
    """The entrant raised an error, or returned too few fits."""


def prepare_parent() -> None:
    """Import what the workers share, and keep this process to one thread."""
    for name in SHARED_IMPORTS:
        with suppress(ImportError):
            import_module(name)
    threadpool_limits(1)
    end_workers_on_termination()


def end_workers_on_termination() -> None:
    """Unwind on SIGTERM as on Ctrl-C: a worker has its own process group, and gets neither."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)


def warm_up(entrant: Entrant, problem: Problem) -> None:
    """Trigger the entrant's imports and compilation. A real fault recurs in the timed run."""
    with warnings.catch_warnings(), suppress(Exception):
        warnings.simplefilter("ignore")
        if entrant.prepare:
            entrant.prepare(problem)
        else:
            entrant.solve(problem.miniature(), WARM_UP_TOL)


class Worker:
    """A context manager for the process in which `entrant` solves `problem`."""

    def __init__(self, entrant: Entrant, problem: Problem, cores: int) -> None:
        if entrant.jit:
            warm_up(entrant, problem)
        context = multiprocessing.get_context("fork")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=self._serve, args=(far_end, entrant, problem, cores))
        self._process.start()
        os.setpgid(self._process.pid, 0)  # so that the processes it starts can be killed with it
        far_end.close()
        self._ready = False
        self.warning = ""  # the first that any run gave

    def __enter__(self) -> Worker:
        """Return the worker."""
        return self

    def __exit__(self, *exception: object) -> None:
        """Kill the process and its children, whether or not they are busy."""
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.join()
        self._pipe.close()

    def run(self, tol: float, limit: float, *, search: bool = False) -> tuple[float, Fits]:
        """Time one call; it leaves out the problem's folds unless `search` is true.

        After TimeoutError or EOFError (a crash), the worker is of no more use.
        """
        if not self._ready:
            self._wait(START_LIMIT)
            self._ready = self._pipe.recv()
        self._pipe.send((tol, search))
        self._wait(limit + HANDOVER)
        (seconds, warning), fits = self._pipe.recv(), self._pipe.recv()
        self.warning = self.warning or warning
        if isinstance(fits, str):
            raise SolverError(fits)
        return seconds, fits

    def _wait(self, limit: float) -> None:
        if not self._pipe.poll(limit):
            raise TimeoutError

    def _serve(self, pipe: Connection, entrant: Entrant, problem: Problem, cores: int) -> None:
        self._pipe.close()
        warnings.simplefilter("ignore")
        logging.disable()
        gc.freeze()  # or a collection would copy every inherited page during a timed run
        warm_up(entrant, problem)
        threadpool_limits(cores)
        pipe.send(True)
        while True:
            tol, search = pipe.recv()
            task = replace(problem, n_folds=0) if problem.n_folds and not search else problem
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("default")
                answer = _attempt(entrant, task, tol)
            warning = f"{caught[0].category.__name__}: {caught[0].message}" if caught else ""
            pipe.send((answer.seconds, warning))  # first, so the transfer is outside the limit
            pipe.send(answer.fits)


def _attempt(entrant: Entrant, problem: Problem, tol: float) -> Timed:
    """Time a call. If it fails, a message stands in place of the fits."""
    start = time.perf_counter()
    try:
        answer = entrant.solve(problem, tol)
    except Exception as error:
        return Timed(time.perf_counter() - start, f"{type(error).__name__}: {error}")
    if not isinstance(answer, Timed):
        answer = Timed(time.perf_counter() - start, answer)
    if problem.n_folds or len(answer.fits) == len(problem.alphas):
        return answer
    return Timed(answer.seconds, "stopped before the last alpha")
