"""The MPI backend as a parameter, which can be cloned and pickled."""

from __future__ import annotations

from typing import Any

from sklearn_hyflexa.backends.base import Backend
from sklearn_hyflexa.backends.mpi.communicator import Communicator, picklable
from sklearn_hyflexa.backends.mpi.runner import MPIRunner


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
        The bytes of columns that a rank may gather. While a fit's working set is within it, rank 0
        solves it, in as few iterations as on one machine. Beyond that, each rank solves for its own
        columns, which shares the work but takes many more exchanges. A search deals its folds out
        to the ranks, each of which uses all of X if that is within the budget.

    See Also
    --------
    ColumnShard : One rank's columns of a matrix that no rank holds in full.
    """

    def __init__(self, comm: Communicator | None = None, memory_budget: float = 2**30) -> None:
        self.comm = comm
        self.memory_budget = memory_budget

    def _runner(self) -> MPIRunner:
        return MPIRunner(self.comm, self.memory_budget)

    # A communicator can be neither copied nor pickled, so copies share it and pickles leave it out.

    def __sklearn_clone__(self) -> MPIBackend:
        return type(self)(**self.get_params(deep=False))

    def __copy__(self) -> MPIBackend:
        return self.__sklearn_clone__()

    def __deepcopy__(self, memo: dict[int, Any]) -> MPIBackend:
        return self.__sklearn_clone__()

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "comm": picklable(self.comm)}
