"""The objectives that a job's entrants must come close to."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..optimum import Optimum
from ..problem import Entrant
from ..worker import SolverError, Worker
from .job import Job

# Multiples of the default tolerance. Ours bounds the objective's error, and the peers' do not.
# The peers' second value is for when none can reach the first.
OUR_TIGHT_TOL, PEER_TIGHT_TOLS = 1e-2, (1e-4, 1e-2)


class NoReferenceError(Exception):
    """Nothing is known to judge the entrants' accuracy by."""


def find_reference(
    job: Job, ours: Entrant, peers: list[Entrant], cores: int, limit: float
) -> Optimum:
    """Take the path of the first solver that finishes at a tight tolerance.

    Its objectives are computed from its coefficients, and any later run can lower them.
    """
    optimum = Optimum([np.inf] * len(job.alphas), [0.0] * len(job.alphas))
    attempts = [(ours, OUR_TIGHT_TOL), *((peer, tol) for tol in PEER_TIGHT_TOLS for peer in peers)]
    for entrant, tol in attempts:
        with Worker(entrant, job, cores) as worker, suppress(TimeoutError, EOFError, SolverError):
            optimum.observe(job.objectives(worker.run(tol, limit)[1]))
            if np.isfinite(optimum.upper).all() and not (entrant is ours and worker.warning):
                break
    if not np.isfinite(optimum.upper).all():
        raise NoReferenceError("no solver reached a tight tolerance; try a larger --limit")
    return optimum
