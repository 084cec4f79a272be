"""The time of the work that a job cannot avoid, at this machine's measured rates.

X is read once. Then each alpha of each fold needs one gradient: a product with the columns of its
support, and a scan of all columns. Both are counted in float64 flops at the rate of `gemm`. Least
squares may form the Gram matrix instead. A solver that screens columns, or scans in a lower
precision, can go below the count for the scans.
"""

from __future__ import annotations

import timeit
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..problem import Entrant
from ..report import milliseconds, rst_table
from ..worker import Worker
from .job import Job

GEMM_SIZE = 1_500  # large enough to reach the peak rate
REPEATS = 5


def best_time(call: Callable[[], object], cores: int) -> float:
    """Return the least time of a BLAS call, on any number of threads up to `cores`."""
    times = []
    for threads in range(1, cores + 1):
        with threadpool_limits(threads, user_api="blas"):
            times += timeit.repeat(call, number=1, repeat=REPEATS)
    return min(times)


@cache
def gemm_rate(cores: int) -> float:
    """Return the flops a second of a float64 matrix product."""
    A, B = np.random.default_rng(0).random((2, GEMM_SIZE, GEMM_SIZE))
    return 2 * GEMM_SIZE**3 / best_time(lambda: A @ B, cores)


def read_time(job: Job, cores: int) -> float:
    """Return the seconds to read X; a sparse matrix's indices count at the rate of its values."""
    values = job.X.ravel("K") if job.is_dense else job.X.data
    size = values.nbytes + (0 if job.is_dense else job.X.indices.nbytes)
    return float(best_time(lambda: values @ values, cores) * size / values.nbytes)


def find_limits(job: Job, entrant: Entrant, cores: int, limit: float) -> dict[str, float]:
    """Return the seconds of each kind of work, with the supports of `entrant`'s path."""
    with Worker(entrant, job, cores) as worker:
        coefs = worker.run(job.ladder[0], limit)[1].coefs
    n, p = job.X.shape
    entries = np.full(p, n) if job.is_dense else job.X.getnnz(axis=0)
    passes = max(job.n_folds, 1)  # k folds and the refit hold each row k times
    support = 2.0 * passes * entries[coefs.nonzero()[1] % p].sum()
    scans = 2.0 * passes * entries.sum() * job.n_outputs * len(job.alphas)
    flops = support + scans
    if job.kind == "gaussian" and job.is_dense:
        flops = min(flops, n * p**2 + flops * p / n)
    read, rate = read_time(job, cores), gemm_rate(cores)
    return {
        "read": read,
        "support": support / rate,
        "scans": scans / rate,
        "limit": max(read, flops / rate),
    }


def limits_text(results: dict[str, Any]) -> str:
    """Return the table of limits beside our times."""
    body = []
    for name, entry in results["workloads"].items():
        if limits := entry.get("limits"):
            ours = entry["outcomes"]["hyflexa"]["seconds"]
            times = [*(limits[key] for key in ("read", "support", "scans", "limit")), ours]
            body.append([name, *map(milliseconds, times), f"{ours / limits['limit']:.1f}"])
    header = ["Job", "Read X", "Supports", "Scans", "Limit", "Ours", "Ours / limit"]
    rate = results["gemm_flops"] / 1e9
    return f"{rst_table(header, body)}\n\nTimes are in ms. ``gemm`` runs at {rate:.0f} Gflop/s."
