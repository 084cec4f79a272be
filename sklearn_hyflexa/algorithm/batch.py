"""Problems that go through the loop together, so that they can share passes over the data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.monitor import Monitor
from sklearn_hyflexa.algorithm.outcome import Observer
from sklearn_hyflexa.algorithm.problem import Line, Problem
from sklearn_hyflexa.algorithm.sampling.drawing import Drawer
from sklearn_hyflexa.algorithm.scoring import Scores
from sklearn_hyflexa.algorithm.solver import Selection
from sklearn_hyflexa.typing import Indices

Result = TypeVar("Result")


class Member:
    """One problem's passage through the loop. Nothing in it depends on the other members."""

    def __init__(self, problem: Problem, method: Method, observer: Observer | None = None) -> None:
        self.problem, blocks = problem, problem.term.layout.all_blocks
        self.sample = Drawer(
            method.sampling, blocks, problem.curvatures, problem.owners, method.rng
        )
        self.solver = method.surrogate._solver(problem, method, self.sample.share)
        self.step_size = method.step._sizes()
        self.monitor = Monitor(problem, self.solver, method, observer)

    def record(self, drawn: Indices, selected: Selection, size: float) -> Member | None:
        """End an iteration, and return who takes part in the next one."""
        self.monitor.record(len(drawn), selected.n_blocks, size)
        return self.successor() if self.monitor.finished else self

    def successor(self) -> Member | None:
        """Return the member that takes this one's place once it has finished, if any does."""
        return None


class Batch:
    """The steps of the loop, with an entry for each member in every list."""

    def __init__(self, members: Sequence[Member]) -> None:
        self.members = list(members)

    def sample(self) -> list[Indices]:
        """Step S.2: draw blocks."""
        return [member.sample() for member in self.members]

    def score(self, drawn: list[Indices]) -> list[Scores]:
        """Step S.3: bound each block's distance from its best response."""
        return self.each(lambda member, blocks: member.solver.score(blocks), drawn)

    def select(self, scores: list[Scores]) -> list[Selection]:
        """Step S.3: keep the most promising blocks."""
        return self.each(lambda member, own: member.solver.select(own), scores)

    def solve(self, selected: list[Selection]) -> list[Line]:
        """Step S.4: find the segment from x to the surrogate's solution."""
        return self.each(lambda member, own: member.solver.solve(own), selected, is_long=True)

    def step(self, lines: list[Line]) -> list[float]:
        """Step S.5: move along it."""
        sizes = self.each(lambda member, own: member.solver.step(own, member.step_size(own)), lines)
        lines.clear()  # they hold predictions, which would outlast the next solve
        return sizes

    def record(self, drawn: list[Indices], selected: list[Selection], sizes: list[float]) -> None:
        """Step S.1: let the members go that have finished."""
        self.members = list(filter(None, self.each(Member.record, drawn, selected, sizes)))

    def each(
        self, step: Callable[..., Result], *lists: Sequence[Any], is_long: bool = False
    ) -> list[Result]:
        """Take a step for each member, with its entries. A subclass may use several threads."""
        return list(map(step, self.members, *lists))
