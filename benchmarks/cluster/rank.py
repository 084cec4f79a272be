"""One rank of a job: ``mpiexec -n 2 python -m benchmarks.cluster.rank FOLDER REPEATS NAME ...``.

Rank 0 prints one line of JSON for each fit.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter
from unittest.mock import patch

from mpi4py import MPI

from sklearn_hyflexa.backends.mpi.collectives import Collectives
from sklearn_hyflexa.backends.mpi.session import together
from sklearn_hyflexa.backends.mpi.transport import traffic

from .workloads import Lasso, load_own, modes, solve

WORLD = MPI.COMM_WORLD


@contextmanager
def stopwatch(method: str) -> Iterator[list[float]]:
    """Yield a list of the seconds that each call of a method of `Collectives` takes."""
    original, seconds = getattr(Collectives, method), []

    def timed(*arguments):
        start = perf_counter()
        result = original(*arguments)
        seconds.append(perf_counter() - start)
        return result

    with patch.object(Collectives, method, timed):
        yield seconds


def gather(value: object) -> list:
    """Return every rank's value. Unlike MPI's own calls, this does not spin while it waits."""
    with together(None) as session:
        return session.collect(value)


def measure(name: str, problem: Lasso, budget: float) -> dict:
    """Solve once, with one thread in each rank."""
    gather(None)
    traffic.collectives = traffic.bytes = 0
    with stopwatch("_request") as requests, stopwatch("_attempt") as own_work:
        start = perf_counter()
        solve(name, problem, budget)
        seconds = perf_counter() - start
    counts = {"collectives": traffic.collectives, "bytes": traffic.bytes}
    return {
        "ranks": WORLD.size,
        "shape": problem.X.shape,
        "seconds": seconds,
        "leader_seconds": seconds - sum(requests),
        "shared_seconds": sum(gather(sum(own_work))),
        **counts,
    }


def main(folder: str, repeats: str, *names: str) -> None:
    for name in names:
        problem = load_own(name, WORLD.rank, WORLD.size, Path(folder))
        for mode, budget in modes(name, WORLD.size).items():
            fits = [measure(name, problem, budget) for _ in range(int(repeats))]
            if WORLD.rank == 0:
                fastest = min(fits, key=lambda fit: fit["seconds"])
                print(json.dumps({"workload": name, "mode": mode, **fastest}), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
