"""A cost model, fitted to the path on "variants" in local mode and projected to a biobank.

    seconds = shared / (P * cores) + leader + log2(P) * (collectives * latency + bytes / bandwidth)

on P ranks. Shared work grows with the entries of X, and the leader's work and the bytes with its
rows. The path is taken to need as many rounds and passes as the small one.
"""

from __future__ import annotations

from math import log2, prod

BIOBANK = 500_000, 800_000
CORES = 16  # in each rank
LATENCY_SECONDS, BYTES_PER_SECOND = 50e-6, 1.25e9  # 10 Gb Ethernet


def project(timed: dict, counted: dict, n_ranks: int) -> list[float]:
    """Return the seconds of each term.

    `timed` is a path with a core for each rank, and `counted` the one on the most ranks.
    """
    entries, rows = prod(BIOBANK) / prod(timed["shape"]), BIOBANK[0] / timed["shape"][0]
    messages = counted["collectives"] * LATENCY_SECONDS + rows * counted["bytes"] / BYTES_PER_SECOND
    shared = entries * timed["shared_seconds"] / (n_ranks * CORES)
    return [shared, rows * timed["leader_seconds"], log2(n_ranks) * messages]
