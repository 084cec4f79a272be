"""Linear problems on one X, which share its scans and its cache, and divide the threads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sklearn_hyflexa.algorithm.batch import Batch, Member, Result
from sklearn_hyflexa.algorithm.problem import Line
from sklearn_hyflexa.algorithm.selection import union
from sklearn_hyflexa.algorithm.solver import Selection
from sklearn_hyflexa.backends.mpi.peers import Peers
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.problems.linear.problem import LinearProblem
from sklearn_hyflexa.typing import Indices

# A member's subproblem is as long as this many of a team's tasks, and one for each later alpha.
_SOLVE_TASKS = 10
# With fewer rows and columns, its other steps are mostly Python, which threads only delay.
_LINES_TO_SHARE = 10_000


class LinearBatch(Batch):
    """Members whose problems are linear, on this design, and are solved by the joint surrogate.

    `peers` are the MPI ranks that run other batches meanwhile, if any do.
    """

    def __init__(
        self, members: Sequence[Member], design: Design, peers: Peers[Any] | None = None
    ) -> None:
        super().__init__(members)
        self._design, self._peers = design, peers

    @property
    def _problems(self) -> list[LinearProblem]:
        return [m.problem for m in self.members if isinstance(m.problem, LinearProblem)]

    def each(
        self, step: Callable[..., Result], *lists: Sequence[Any], is_long: bool = False
    ) -> list[Result]:
        design = self._design
        # Only the calling thread may ask other ranks for columns.
        is_here = design.is_local or (is_long and all(problem.held for problem in self._problems))
        is_long = is_long or design.n_rows + design.n_columns > _LINES_TO_SHARE
        if len(self.members) == 1 or not (is_long and is_here):
            return super().each(step, *lists)

        def take_step(arguments: tuple[Any, ...]) -> Result:
            with np.errstate(over="ignore", invalid="ignore"):  # as in the loop's own thread
                return step(*arguments)

        arguments = list(zip(self.members, *lists, strict=True))
        n_ahead = min(len(problem.alphas_ahead) for problem in self._problems)
        return design.team.map(take_step, arguments, _SOLVE_TASKS + n_ahead)

    def solve(self, selected: list[Selection]) -> list[Line]:
        """Fetch all working sets first, so that no member's can push another's out of the cache."""
        problems, design = self._problems, self._design
        for problem in problems:
            problem.held = None
        if len(problems) > 1 or (self._peers is not None and problems[0].looks_ahead):
            wanted = [problems[0].layout.columns(own.movers.blocks) for own in selected]
            columns = union(design.n_columns, *wanted)
            held = design.hold(columns)
            for problem, own in zip(problems, wanted, strict=True):
                problem.held = held and (held[0], held[1][columns.searchsorted(own)])
        if self._peers is not None:
            (self._peers.keep_in_touch if design.is_local else self._peers.align)()
        return super().solve(selected)

    def record(self, drawn: list[Indices], selected: list[Selection], sizes: list[float]) -> None:
        """Scan X once for all the certificates that are about to need it."""
        problems = [
            problem
            for problem, own in zip(self._problems, selected, strict=True)
            if problem.points is not None and 2 * len(own.movers.blocks) < problem.layout.n_blocks
        ]
        if len(problems) > 1 or any(problem.looks_ahead for problem in problems):
            layout = problems[0].layout
            columns = layout.columns(layout.all_blocks)
            duals = [problem.certifier.last_dual_point() for problem in problems]
            products = self._design.correlate(columns, np.concatenate(duals))
            for problem, slopes, own in zip(
                problems, duals, products.reshape(len(duals), layout.width, -1), strict=True
            ):
                is_current = slopes is problem.predictions.state.first
                problem.gradients.adopt_scan(slopes, problem.view.line_up(columns, own), is_current)
        super().record(drawn, selected, sizes)
