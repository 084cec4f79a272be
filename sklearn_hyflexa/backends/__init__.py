"""Who owns which column blocks, and how their results are combined."""

from typing import Any

from sklearn_hyflexa.backends.base import Backend, Runner
from sklearn_hyflexa.backends.load import load_columns
from sklearn_hyflexa.backends.mpi.backend import MPIBackend
from sklearn_hyflexa.backends.shard import ColumnShard
from sklearn_hyflexa.backends.threads import JoblibBackend
from sklearn_hyflexa.strategy import resolve

__all__ = ["ColumnShard", "JoblibBackend", "MPIBackend", "load_columns"]


def runner_for(backend: Any) -> Runner:
    """Return the runner that an estimator's `backend` option asks for."""
    names: dict[str, type[Backend]] = {"joblib": JoblibBackend, "mpi": MPIBackend}
    return resolve("backend", backend, Backend, names)._runner()
