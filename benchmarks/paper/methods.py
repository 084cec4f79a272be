"""The methods that are compared. Each run gives a curve of relative error against seconds."""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil
from time import perf_counter

from sklearn_hyflexa import algorithm
from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.backends.threads import ThreadRunner
from sklearn_hyflexa.losses import Squared
from sklearn_hyflexa.paths import LinearModel, fit_linear
from sklearn_hyflexa.penalties import L1

from . import baselines

#: A run ends at this relative error.
TARGET = 1e-6
# Below the target, so that our fits do not end on their own certificate before they reach it.
TOL = 1e-7
# A baseline's objective is read this many times in an epoch, with the clock stopped.
READINGS = 4
SAMPLINGS = {
    "NU": algorithm.Nonoverlapping,
    "NS": algorithm.Nice,
    "U": algorithm.Uniform,
    "DU": algorithm.DoublyUniform,
}


class Curve:
    """The clock starts when this is made, so it counts all that a method does before iterating."""

    def __init__(self, optimum: float, time_limit: float) -> None:
        self._optimum, self._time_limit = optimum, time_limit
        self.seconds: list[float] = []
        self.errors: list[float] = []
        self._started = perf_counter()

    def record(self, objective) -> bool:
        """Add the point that ``objective()`` gives, and say whether the run is over."""
        stopped = perf_counter()
        self.seconds.append(stopped - self._started)
        self.errors.append((objective() - self._optimum) / self._optimum)
        self._started += perf_counter() - stopped
        return not self.errors[-1] > TARGET or self.seconds[-1] > self._time_limit


@dataclass(frozen=True)
class Default:
    """The package's default, the joint surrogate."""

    def __str__(self) -> str:
        return "Our default"

    def options(self) -> dict:
        return {
            "sampling": "auto",
            "greediness": "auto",
            "surrogate": "joint",
            "step": "line_search",
        }

    def run(self, problem, curve: Curve, n_threads: int, seed: int) -> None:
        # These are the calls that HyFLEXALasso.fit makes, with an observer that can end the run.
        method = Method.from_options(
            **self.options(), block_fraction=0.5, tol=TOL, max_iter=None, seed=seed
        )
        model = LinearModel(Squared(), L1(), fit_intercept=False)

        def observe(progress) -> bool:
            return curve.record(lambda: progress.objective)

        def fit(design) -> None:
            fit_linear(design, problem.y[None], None, model, method, problem.alpha, None, observe)

        ThreadRunner().run(problem.X, fit, n_threads)


@dataclass(frozen=True)
class HyFLEXA(Default):
    """Algorithm 1 as the paper tunes it: exact blocks, adaptive tau and the diminishing step."""

    fraction: float
    sigma: float
    sampling: str = "NU"

    def __str__(self) -> str:
        rule = "" if self.sampling == "NU" else f" {self.sampling}"
        if self.fraction == 1:
            return f"FLEXA ({self.sigma:g})"
        if self.sigma == 0:
            return f"RFLEXA{rule} ({self.fraction:g})"
        return f"HyFLEXA{rule} ({self.fraction:g}, {self.sigma:g})"

    def options(self) -> dict:
        sampling = SAMPLINGS[self.sampling](self.fraction, per_worker=True)
        return {
            "sampling": "full" if self.fraction == 1 else sampling,
            "greediness": self.sigma,
            "surrogate": "exact",
            "step": "diminishing",
        }


@dataclass(frozen=True)
class PCDM:
    """Draws a `fraction` of the columns; by default, one for each thread."""

    fraction: float | None = None

    def __str__(self) -> str:
        return f"PCDM ({self.fraction or 'one a core'})"

    def run(self, problem, curve: Curve, n_threads: int, seed: int) -> None:
        size = ceil(self.fraction * problem.X.shape[1]) if self.fraction else n_threads
        solver = baselines.PCDM(
            problem.X, problem.y, problem.alpha, size=size, n_threads=n_threads, seed=seed
        )
        _follow(solver, curve)


@dataclass(frozen=True)
class Sequential:
    """Random coordinate descent on one thread, which is PCDM on one column."""

    def __str__(self) -> str:
        return "Sequential"

    def run(self, problem, curve: Curve, n_threads: int, seed: int) -> None:
        _follow(baselines.PCDM(problem.X, problem.y, problem.alpha, size=1, seed=seed), curve)


@dataclass(frozen=True)
class Hydra2:
    """Each thread is a node, and draws a `fraction` of its columns."""

    fraction: float

    def __str__(self) -> str:
        return f"Hydra² ({self.fraction:g})"

    def run(self, problem, curve: Curve, n_threads: int, seed: int) -> None:
        solver = baselines.Hydra2(
            problem.X,
            problem.y,
            problem.alpha,
            size=ceil(self.fraction * problem.X.shape[1] / n_threads),
            n_nodes=n_threads,
            n_threads=n_threads,
            seed=seed,
        )
        _follow(solver, curve)


def _follow(solver, curve: Curve) -> None:
    while not curve.record(lambda: solver.objective):
        solver.iterate(ceil(solver.epoch / READINGS))
