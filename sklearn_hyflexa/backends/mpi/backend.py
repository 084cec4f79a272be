"""The MPI backend: rank 0 runs the loop, and every rank works on its own columns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from math import inf
from typing import Any

from sklearn_hyflexa.backends.base import Backend, Map, Result
from sklearn_hyflexa.backends.blas import single_threaded_blas
from sklearn_hyflexa.backends.mpi.communicator import Communicator, picklable, resolve_communicator
from sklearn_hyflexa.backends.mpi.crew import Crew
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
from sklearn_hyflexa.designs.storage import make_design


class MPIBackend(Backend):
    """Spread the columns over the ranks of an MPI job, with `n_jobs` threads in each.

    Every rank must make the same calls, and gets the same results. An error on one rank is raised
    on all. ``backend="mpi"`` is short for ``backend=MPIBackend()``.

    Parameters
    ----------
    comm : mpi4py.MPI.Intracomm, default=None
        The ranks that fit together; all ranks by default. It is never freed. A clone of the
        backend keeps it, but a pickle does not.
    memory_budget : float, default=2**30
        The bytes of columns that rank 0 may gather. While the working set fits, it is solved there,
        in as few iterations as on one machine. Beyond that, each rank solves for its own columns,
        which takes many more exchanges.

    See Also
    --------
    ColumnShard : One rank's columns of a matrix that no rank holds in full.
    """

    def __init__(self, comm: Communicator | None = None, memory_budget: float = 2**30) -> None:
        self.comm = comm
        self.memory_budget = memory_budget

    @property
    def is_collective(self) -> bool:
        return True

    @property
    def is_leader(self) -> bool:
        return bool(resolve_communicator(self.comm).rank == LEADER)

    def together(self) -> AbstractContextManager[Session]:
        return together(self.comm)

    def require_same(self, **values: Any) -> None:
        with self.together() as session:
            session.require_same(**values)

    def broadcast(self, value: Result) -> Result:
        with self.together() as session:
            return session.broadcast(value)

    def run(self, X: Any, task: Callable[[Design], Result], n_jobs: int | None) -> Result:
        with self.together() as session:
            budget = check_number("memory_budget", self.memory_budget, 0, inf, "[]")
            session.checkpoint(f"fit a {'shard' if isinstance(X, ColumnShard) else 'whole matrix'}")
            if isinstance(X, ColumnShard):
                edges, matrix = X.edges(session), X.matrix()
            else:
                edges, matrix = own_columns(X, session)
            if not (edges[-1] and matrix.shape[0]):
                raise ValueError(
                    f"X must not be empty; got shape {matrix.shape[0], int(edges[-1])}."
                )
            # Rank 0 solves on the gathered columns, however few of its own it has.
            with single_threaded_blas(), team_for(matrix, n_jobs) as team:
                local = make_design(matrix, team)
                if session.size == 1:
                    return Crew(session, None).run(lambda: task(local))
                crew = Crew(session, Share(local, int(edges[session.rank])))
                return crew.run(lambda: task(DistributedDesign(crew, edges, local, budget)))

    def run_map(
        self, function: Callable[[Any], Any], task: Callable[[Map], Result], n_jobs: int | None
    ) -> Result:
        with self.together() as session, working_team(count_workers(n_jobs)) as team:

            def map_own(items: Sequence[Any]) -> list[Any]:
                start, stop = even_edges(len(items), session.size)[session.rank : session.rank + 2]
                return team.map(function, items[start:stop])

            crew = Crew(session, map_own)
            return crew.run(lambda: task(partial(_spread, crew)))

    # A communicator can be neither copied nor pickled, so copies share it and pickles leave it out.

    def __sklearn_clone__(self) -> MPIBackend:
        return type(self)(**self.get_params(deep=False))

    def __copy__(self) -> MPIBackend:
        return self.__sklearn_clone__()

    def __deepcopy__(self, memo: dict[int, Any]) -> MPIBackend:
        return self.__sklearn_clone__()

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "comm": picklable(self.comm)}


def _spread(crew: Crew[Any], items: Sequence[Any]) -> list[Any]:
    return [result for results in crew.gather(_map_own, items) for result in results]


def _map_own(map_own: Map, items: Sequence[Any]) -> list[Any]:
    return map_own(items)
