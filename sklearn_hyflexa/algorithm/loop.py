"""Algorithm 1 of "Hybrid Random/Deterministic Parallel Algorithms for Nonconvex Big Data
Optimization" (Daneshmand, Facchinei, Kungurtsev and Scutari), for every problem and backend.
"""  # noqa: D205

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.monitor import Monitor
from sklearn_hyflexa.algorithm.outcome import Observer, Outcome
from sklearn_hyflexa.algorithm.problem import Problem
from sklearn_hyflexa.algorithm.sampling.drawing import Drawer


def solve(problem: Problem, method: Method, observer: Observer | None = None) -> Outcome:
    """Move ``problem.x`` to a minimum, or to a stationary point if the problem is not convex."""
    sample = Drawer(method.sampling, problem.curvatures, problem.owners, method.rng)
    solver = method.surrogate._solver(problem, method.greediness, method.tol, sample.share)
    step_size = method.step._sizes()
    monitor = Monitor(problem, solver, method, observer)

    with np.errstate(over="ignore", invalid="ignore"):  # the monitor reports a divergence
        while not monitor.finished:  # S.1
            drawn = sample()  # S.2
            scores = solver.score(drawn)  # S.3
            selected = solver.select(scores)  # S.3
            line = solver.solve(selected)  # S.4
            size = solver.step(line, step_size(line))  # S.5
            monitor.record(len(drawn), len(selected), size)
    return monitor.outcome()
