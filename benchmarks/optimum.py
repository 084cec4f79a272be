"""Find the optimal objective without our solver, and bound its error by a duality gap."""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np

from .problem import Array, Entrant, Fits, Problem
from .worker import SolverError, Worker

# A gap shrinks like the root of the objective's error, so a proof needs the tighter tolerance.
TIGHT_TOL, CERTIFYING_TOL = 1e-7, 1e-10
CERTIFYING_SECONDS = 5.0
PATIENCE = 3  # the run that finds the optimum may take this many times the usual limit
TRUSTED_GAP = 1e-7  # a tenth of the accuracy that entrants must reach


@dataclass
class Optimum:
    """At each alpha, the lowest objective seen and the highest dual bound."""

    upper: list[float]
    lower: list[float]

    @property
    def gap(self) -> float:
        """The most, relatively, by which `upper` can exceed the true optimum."""
        return float(np.max(1 - np.divide(self.lower, self.upper)))

    def excess(self, objectives: Array) -> float:
        """Return the largest relative distance above the optimum; NaN if any objective is."""
        return float(np.max(objectives / np.array(self.upper) - 1))

    def observe(self, objectives: Array) -> None:
        """Keep any objective that is the lowest so far."""
        self.upper = np.fmin(self.upper, objectives).tolist()

    def tighten(self, problem: Problem, fits: Fits) -> None:
        """Improve both bounds from an accurate solution."""
        self.observe(problem.objectives(fits))
        self.lower = np.fmax(self.lower, problem.lower_bounds(fits)).tolist()


def find_optimum(problem: Problem, solvers: list[Entrant], cores: int, limit: float) -> Optimum:
    """Use the planted solution, or a solver's at a tight tolerance; then try to certify it."""
    optimum = Optimum([np.inf] * len(problem.alphas), [0.0] * len(problem.alphas))
    if problem.solution is not None:
        optimum.tighten(problem, problem.solution)
    elif not any(_refine(optimum, problem, s, TIGHT_TOL, cores, PATIENCE * limit) for s in solvers):
        raise RuntimeError("No solver reached a tight tolerance in time; raise --limit.")
    certify(optimum, problem, solvers, cores)
    return optimum


def certify(optimum: Optimum, problem: Problem, entrants: list[Entrant], cores: int) -> None:
    """Close the gap, if an entrant can do so quickly. A dual bound holds whoever supplies it."""
    deadline = time.perf_counter() + CERTIFYING_SECONDS
    for entrant in entrants:
        remaining = deadline - time.perf_counter()
        if optimum.gap > TRUSTED_GAP and remaining > 0:
            _refine(optimum, problem, entrant, CERTIFYING_TOL, cores, remaining)


def _refine(
    optimum: Optimum, problem: Problem, entrant: Entrant, tol: float, cores: int, limit: float
) -> bool:
    problem = problem.in_float64()
    with Worker(entrant, problem, cores) as worker:
        try:
            optimum.tighten(problem, worker.run(tol, limit)[1])
        except (TimeoutError, EOFError, SolverError):
            return False
    return bool(np.isfinite(optimum.upper).all())
