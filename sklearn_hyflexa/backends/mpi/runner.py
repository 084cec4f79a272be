"""A fit under MPI: rank 0 runs the loop, and every rank works on its own columns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from math import inf
from typing import Any

from scipy import sparse

from sklearn_hyflexa.backends.base import Map, Result, Runner
from sklearn_hyflexa.backends.blas import single_threaded_blas
from sklearn_hyflexa.backends.mpi.collectives import Collectives
from sklearn_hyflexa.backends.mpi.communicator import Communicator, resolve_communicator
from sklearn_hyflexa.backends.mpi.design import DistributedDesign
from sklearn_hyflexa.backends.mpi.partition import even_edges
from sklearn_hyflexa.backends.mpi.replicas import own_columns
from sklearn_hyflexa.backends.mpi.session import Session, together
from sklearn_hyflexa.backends.mpi.share import Share
from sklearn_hyflexa.backends.mpi.transport import LEADER
from sklearn_hyflexa.backends.shard import ColumnShard
from sklearn_hyflexa.backends.threads import count_workers, team_for, working_team
from sklearn_hyflexa.checks import check_number
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.designs.storage import as_matrix, make_design


class MPIRunner(Runner):
    """Runs a task on rank 0 of `comm`, which the other ranks serve."""

    is_collective = True

    def __init__(self, comm: Communicator | None, memory_budget: float) -> None:
        self._comm, self._memory_budget = comm, memory_budget

    @property
    def is_leader(self) -> bool:
        return bool(resolve_communicator(self._comm).rank == LEADER)

    def together(self) -> AbstractContextManager[Session]:
        return together(self._comm)

    def require_same(self, **values: Any) -> None:
        with self.together() as session:
            session.require_same(**values)

    def broadcast(self, value: Result) -> Result:
        with self.together() as session:
            return session.broadcast(value)

    def run(self, X: Any, task: Callable[[Design], Result], n_jobs: int | None) -> Result:
        with self.together() as session:
            budget = check_number("memory_budget", self._memory_budget, 0, inf, "[]")
            session.checkpoint(f"fit a {'shard' if isinstance(X, ColumnShard) else 'whole matrix'}")
            if isinstance(X, ColumnShard):
                whole, edges, matrix = None, X._meet(session), X._matrix()
            else:
                whole = as_matrix(X) if sparse.issparse(X) else X
                edges, matrix = own_columns(whole, session)
            if not (edges[-1] and matrix.shape[0]):
                raise ValueError(
                    f"X must not be empty; got shape {matrix.shape[0], int(edges[-1])}."
                )
            # Rank 0 solves on the gathered columns, however few of its own it has.
            with single_threaded_blas(), team_for(matrix, n_jobs) as team:
                local = make_design(matrix, team)
                if session.size == 1:
                    return Collectives(session, None).run(lambda: task(local))
                collectives = Collectives(session, Share(local, int(edges[session.rank]), whole))
                return collectives.run(
                    lambda: task(DistributedDesign(collectives, edges, local, budget))
                )

    def run_map(
        self, function: Callable[[Any], Any], task: Callable[[Map], Result], n_jobs: int | None
    ) -> Result:
        with self.together() as session, working_team(count_workers(n_jobs)) as team:

            def map_own(items: Sequence[Any]) -> list[Any]:
                start, stop = even_edges(len(items), session.size)[session.rank : session.rank + 2]
                return team.map(function, items[start:stop])

            collectives = Collectives(session, map_own)
            return collectives.run(lambda: task(partial(_spread, collectives)))


def _spread(collectives: Collectives[Any], items: Sequence[Any]) -> list[Any]:
    return [result for results in collectives.gather(_map_own, items) for result in results]


def _map_own(map_own: Map, items: Sequence[Any]) -> list[Any]:
    return map_own(items)
