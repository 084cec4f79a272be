"""Reaching an MPI communicator, and refusing the places where using one would deadlock."""

from __future__ import annotations

import multiprocessing
import os
import threading
from typing import Any, TypeAlias

Communicator: TypeAlias = Any  # mpi4py.MPI.Intracomm, which cannot be named without starting MPI

# Where Hydra, Open MPI and Slurm say how many ranks they started, and how to make MPI see them.
# SLURM_NTASKS is not among them: it is also set for the one process that runs a batch script.
_OWN_LAUNCHER = "Use the mpiexec of the MPI library that mpi4py loads."
_LAUNCHERS = {
    "PMI_SIZE": _OWN_LAUNCHER,
    "OMPI_COMM_WORLD_SIZE": _OWN_LAUNCHER,
    "SLURM_STEP_NUM_TASKS": (
        "Start the job with `srun --mpi=pmix` or `srun --mpi=pmi2` (see `srun --mpi=list`), or "
        "with mpiexec."
    ),
}


class LostCommunicator:
    """What is left of a caller's communicator after pickling."""

    def __repr__(self) -> str:
        return "<communicator lost in pickling>"


def import_mpi() -> Any:
    """Return ``mpi4py.MPI``. The first import starts MPI, so it is put off until it is needed."""
    try:
        from mpi4py import MPI
    except ImportError as error:
        raise ImportError(
            "The MPI backend needs mpi4py and an MPI library: run `pip install mpi4py`, and "
            "`pip install mpich` too if this machine has no MPI of its own."
        ) from error
    return MPI


def resolve_communicator(comm: Communicator | None) -> Communicator:
    """Return the communicator that `comm` stands for, if it can be used from here."""
    _refuse_workers()
    if isinstance(comm, LostCommunicator):
        raise ValueError(
            "comm was lost in pickling, since a communicator belongs to the job that made it. "
            "Pass one again, as in set_params(backend=MPIBackend(comm))."
        )
    MPI = import_mpi()
    if MPI.Is_finalized() or not MPI.Is_initialized():
        raise RuntimeError(
            "MPI is not running: it was finalised, or mpi4py.rc kept it from starting."
        )
    if comm is None:
        comm = MPI.COMM_WORLD
    if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
        raise ValueError(f"comm must be None or a live mpi4py intracommunicator, got {comm!r}.")
    if MPI.COMM_WORLD.size == 1 and comm != MPI.COMM_SELF:
        _refuse_foreign_launcher()
    return comm


def have_same_ranks(first: Communicator, second: Communicator) -> bool:
    """Tell whether two communicators join the same processes in the same order."""
    MPI = import_mpi()
    return first.Compare(second) in (MPI.IDENT, MPI.CONGRUENT)


def picklable(comm: Communicator | None) -> LostCommunicator | None:
    """Return a stand-in for `comm` that can be unpickled where mpi4py is absent."""
    if comm is None or isinstance(comm, LostCommunicator):
        return comm
    return None if comm == import_mpi().COMM_WORLD else LostCommunicator()


def _refuse_workers() -> None:
    # A lock would not do: ranks would let different threads win it, and so pair up wrong calls.
    if threading.current_thread() is not threading.main_thread():
        place = "a thread other than the main one"
    elif multiprocessing.parent_process() is not None:
        place = "a worker process"
    else:
        return
    raise RuntimeError(
        f"The MPI backend cannot be used from {place}: all ranks must make the same calls in the "
        "same order, or they deadlock. Run the fits one after another (n_jobs=None in "
        "GridSearchCV or cross_validate), and give n_jobs to the estimator instead."
    )


def _refuse_foreign_launcher() -> None:
    for variable, remedy in _LAUNCHERS.items():
        launched = os.environ.get(variable, "1")
        if launched not in ("", "1"):
            raise RuntimeError(
                f"The launcher started {launched} ranks ({variable}), but MPI sees one, so each "
                f"would work alone. {remedy} If that is meant, pass comm=MPI.COMM_SELF."
            )
