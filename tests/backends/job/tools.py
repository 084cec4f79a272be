import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from sklearn_hyflexa.backends import ColumnShard, MPIBackend
from tests.oracles import correlated_regression

GATHERED, LOCAL = MPIBackend(), MPIBackend(memory_budget=0)
X, y = correlated_regression(40, 24, correlation=0.2)
NAMES = [f"x{column}" for column in range(24)]
labels = (y > 0).astype(int)


def on_ranks(*counts):
    """Limit a check to jobs of these sizes. Ranks that outnumber the cores are slow."""

    def mark(check):
        check.rank_counts = counts
        return check

    return mark


def shard(matrix, comm, cuts=None):
    """Return this rank's columns; `cuts` are where the ranks after the first start."""
    width = matrix.shape[1]
    cuts = np.arange(1, comm.size) * width // comm.size if cuts is None else cuts[: comm.size - 1]
    edges = [0, *cuts, width]
    return ColumnShard(matrix[:, edges[comm.rank] : edges[comm.rank + 1]])


def assert_same_everywhere(comm, *arrays):
    for theirs in comm.allgather(arrays):
        for their_array, array in zip(theirs, arrays, strict=True):
            assert_array_equal(their_array, array)


def assert_fits_as_serial(comm, model, data, target, backend=GATHERED, whole=X, **arguments):
    """Fit `data` under MPI and `whole` on one process, and return the first of the models."""
    fitted = clone(model).set_params(backend=backend).fit(data, target, **arguments)
    serial = clone(model).fit(whole, target, **arguments)
    assert_same_everywhere(comm, fitted.coef_, fitted.intercept_, fitted.n_iter_)
    assert_allclose(fitted.objective_, serial.objective_, rtol=model.tol)
    assert_allclose(fitted.coef_, serial.coef_, atol=10 * model.tol**0.5)
    return fitted
