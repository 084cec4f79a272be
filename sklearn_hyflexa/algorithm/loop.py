"""Algorithm 1 of "Hybrid Random/Deterministic Parallel Algorithms for Nonconvex Big Data
Optimization" (Daneshmand, Facchinei, Kungurtsev and Scutari), for every problem and backend.
"""  # noqa: D205

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.algorithm.batch import Batch, Member
from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.outcome import Observer, Outcome
from sklearn_hyflexa.algorithm.problem import Problem


def run(batch: Batch) -> None:
    """Move each member's x to a minimum, or to a stationary point if its problem is not convex."""
    with np.errstate(over="ignore", invalid="ignore"):  # a monitor reports a divergence
        while batch.members:  # S.1
            drawn = batch.sample()  # S.2
            scores = batch.score(drawn)  # S.3
            selected = batch.select(scores)  # S.3
            lines = batch.solve(selected)  # S.4
            sizes = batch.step(lines)  # S.5
            batch.record(drawn, selected, sizes)


def solve(problem: Problem, method: Method, observer: Observer | None = None) -> Outcome:
    """Run a batch of one."""
    member = Member(problem, method, observer)
    run(Batch([member]))
    return member.monitor.outcome()
