"""One rank of a job: ``mpiexec -n 2 python -m benchmarks.cluster.rank FOLDER REPEATS NAME ...``.

Rank 0 prints one line of JSON for each fit. The memory figures come from Linux's /proc.
"""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter
from unittest.mock import patch

import numpy as np
from mpi4py import MPI
from threadpoolctl import threadpool_limits

from sklearn_hyflexa import HyFLEXALasso
from sklearn_hyflexa.backends import MPIBackend
from sklearn_hyflexa.backends.mpi.crew import Crew
from sklearn_hyflexa.backends.mpi.session import together
from sklearn_hyflexa.backends.mpi.transport import traffic

from .workloads import TOL, Lasso, load_own

MODES = {"gathered": MPIBackend(), "local": MPIBackend(memory_budget=0)}
WORLD = MPI.COMM_WORLD


def memory(field: str) -> int:
    """Return the resident bytes of this process: VmRSS now, or VmHWM at their peak."""
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


@contextmanager
def stopwatch(method: str) -> Iterator[list[float]]:
    """Yield a list of the seconds that each call of a method of `Crew` takes."""
    original, seconds = getattr(Crew, method), []

    def timed(*arguments):
        start = perf_counter()
        result = original(*arguments)
        seconds.append(perf_counter() - start)
        return result

    with patch.object(Crew, method, timed):
        yield seconds


def gather(value: object) -> list:
    """Return every rank's value. Unlike MPI's own calls, this does not spin while it waits."""
    with together(None) as session:
        return session.collect(value)


def time_scan(problem: Lasso) -> float:
    """Return the seconds of NumPy's ``X.T @ y`` on all shards at once: what memory allows."""
    with threadpool_limits(1):
        gather(None)
        start = perf_counter()
        problem.X.local.T @ problem.y
        return max(gather(perf_counter() - start))


def measure(problem: Lasso, mode: str, interpreter: int) -> dict:
    """Fit once, with one thread in each rank."""
    model = HyFLEXALasso(problem.alpha, fit_intercept=False, tol=TOL, backend=MODES[mode])
    Path("/proc/self/clear_refs").write_text("5")  # starts VmHWM afresh
    gather(None)
    traffic.collectives = traffic.bytes = 0
    with stopwatch("_request") as requests, stopwatch("_attempt") as own_work:
        start = perf_counter()
        model.fit(problem.X, problem.y)
        seconds = perf_counter() - start
    counts = {"collectives": traffic.collectives, "bytes": traffic.bytes}
    own = problem.X.local
    shard = own.nbytes if isinstance(own, np.ndarray) else own.data.nbytes + own.indices.nbytes
    return {
        "mode": mode,
        "ranks": WORLD.size,
        "shape": problem.X.shape,
        "seconds": seconds,
        "leader_seconds": seconds - sum(requests),
        "shared_seconds": sum(gather(sum(own_work))),
        "iterations": model.n_iter_,
        "relative_gap": model.dual_gap_ / model.objective_,
        "working_columns": int(model.history_["n_selected"].max()),
        "shard_bytes": gather(shard),
        "peak_bytes": gather(memory("VmHWM") - interpreter),
        "scan_seconds": time_scan(problem),
        **counts,
    }


def main(folder: str, repeats: str, *names: str) -> None:
    for name in names:
        interpreter = memory("VmRSS")
        problem = load_own(name, WORLD.rank, WORLD.size, Path(folder))
        for mode in list(MODES)[: WORLD.size]:  # one rank has nothing to gather
            fits = [measure(problem, mode, interpreter) for _ in range(int(repeats))]
            if WORLD.rank == 0:
                fastest = min(fits, key=lambda fit: fit["seconds"])
                fastest["scan_seconds"] = min(fit["scan_seconds"] for fit in fits)
                print(json.dumps({"workload": name, **fastest}), flush=True)
        del problem


if __name__ == "__main__":
    main(*sys.argv[1:])
