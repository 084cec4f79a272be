"""What goes wrong on one rank is raised on all, and the next fit works."""

import io
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, redirect_stderr
from unittest.mock import patch

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.model_selection import GridSearchCV

from sklearn_hyflexa import HyFLEXALasso
from sklearn_hyflexa.backends import ColumnShard, MPIBackend
from sklearn_hyflexa.backends.mpi import transport
from sklearn_hyflexa.designs.dense import DenseDesign
from sklearn_hyflexa.subproblems.ranks.part import Part
from tests.backends.job.tools import LOCAL, X, on_ranks, shard, y
from tests.oracles import fixture_h


def lasso(alpha=0.1, backend="mpi", **options):
    return HyFLEXALasso(alpha, backend=backend, **options)


@contextmanager
def raises_and_recovers(kind, match=None):
    with pytest.raises(kind, match=match):
        yield
    assert_allclose(lasso(1.0).fit(*fixture_h()).coef_, [2, -3, 0])


def culprits(comm):
    """Say whether this rank is the one at fault: first the leader is, then the last follower."""
    return [comm.rank == 0, comm.rank == comm.size - 1]


def check_nan_is_reported_with_its_column_in_the_whole_matrix(comm):
    broken = X.copy()
    broken[3, 22] = np.nan
    for data in (broken, shard(broken, comm), shard(sparse.csc_matrix(broken), comm)):
        with raises_and_recovers(ValueError, "NaN, in column 22"):
            lasso().fit(data, y)
    model = lasso().fit(X, y)
    with raises_and_recovers(ValueError, "NaN"):
        model.predict(shard(broken, comm))
    with raises_and_recovers(ValueError, "23 features"):
        model.predict(shard(X[:, 1:], comm))


@on_ranks(2, 3)
def check_arguments_that_differ_between_ranks(comm):
    own = shard(X, comm).local
    for is_odd in culprits(comm):
        cases = {
            "y differs": (lasso(), X, y + is_odd),
            "y contains NaN": (lasso(), X, y * np.nan if is_odd else y),
            "alpha differs": (lasso(0.1 + is_odd), X, y),
            "X differs": (lasso(), X[:, int(is_odd) :], y),
            "X differs between MPI ranks 0 and": (lasso(), X * np.nan if is_odd else X, y),
            "wrap each rank's own columns in a ColumnShard": (lasso(), own, y),
            "every row on every rank": (lasso(), ColumnShard(own[int(is_odd) :]), y),
            "different rows": (lasso(), ColumnShard(own)[np.roll(np.arange(40), is_odd)], y),
            "X must be 2-D": (lasso(), ColumnShard(own[0] if is_odd else own), y),
            "n_jobs": (lasso(n_jobs=0 if is_odd else 1), X, y),
            "memory_budget": (lasso(backend=MPIBackend(memory_budget=-int(is_odd))), X, y),
        }
        for message, (model, data, target) in cases.items():
            with pytest.raises(ValueError, match=message):
                model.fit(data, target)
        with raises_and_recovers(RuntimeError, "different calls"):
            lasso().fit(X if is_odd else ColumnShard(own), y)


@on_ranks(2)
def check_large_matrices_that_differ(comm):
    rng = np.random.default_rng(comm.rank)
    dense = rng.random((1100, 1000))
    for matrix in (dense, sparse.csr_matrix(dense * (dense < 0.001))):
        with raises_and_recovers(ValueError, "X differs"):
            lasso().fit(matrix, np.arange(1100.0))


@on_ranks(1, 2)
def check_bad_input_on_all_ranks(comm):
    with raises_and_recovers(ValueError, "X must not be empty"):
        lasso().fit(ColumnShard(X[:, :0]), y)
    with raises_and_recovers(ValueError, "X"):
        lasso().fit(ColumnShard(X + 1j), y)
    with raises_and_recovers(ValueError, "comm must be"):
        lasso(backend=MPIBackend("world")).fit(X, y)


@on_ranks(2, 4)
def check_running_out_of_memory_in_the_middle_of_a_fit(comm):
    for is_odd in culprits(comm):
        for owner, name in (DenseDesign, "correlate"), (Part, "propose"):
            fault = patch.object(owner, name, side_effect=MemoryError("no room"))
            with raises_and_recovers(MemoryError, "no room"), fault if is_odd else nullcontext():
                lasso(0.01, LOCAL).fit(X, y)


@on_ranks(1, 2, 3)
def check_ctrl_c_on_one_rank(comm):
    endless = lasso(surrogate="linear", step=1e-9, max_iter=10**9)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background has none
    for is_odd in culprits(comm):
        timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
        with raises_and_recovers(KeyboardInterrupt):
            if is_odd:
                timer.start()
            endless.fit(X, y)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@on_ranks(2)
def check_fits_in_threads_are_refused(comm):
    with raises_and_recovers(RuntimeError, "deadlock"), ThreadPoolExecutor() as pool:
        pool.submit(lasso().fit, X, y).result()
    search = GridSearchCV(lasso(), {"alpha": [0.1, 1]}, cv=2, n_jobs=2, error_score="raise")
    with raises_and_recovers(RuntimeError, "n_jobs=None"), parallel_config(backend="threading"):
        search.fit(X, y)


@on_ranks(2)
def check_matrices_that_differ_only_in_sign_or_order(comm):
    one_sign = X.copy()
    one_sign[7, 5] *= -1
    large = np.random.default_rng(0).standard_normal((1100, 1000))
    pairs = [(X, other) for other in (-X, one_sign, X[::-1], X[:, ::-1], sparse.csr_matrix(-X))]
    for pair in (*pairs, (large, -large)):
        with pytest.raises(ValueError, match="X differs"):
            lasso().fit(pair[comm.rank], np.arange(len(pair[0]), dtype=float))


@on_ranks(1)
def check_tasks_of_srun_that_are_each_their_own_world(comm):
    from mpi4py import MPI

    with patch.dict(os.environ, SLURM_STEP_NUM_TASKS="4"):
        for backend in ("mpi", MPIBackend(comm)):
            with pytest.raises(RuntimeError, match="srun --mpi=pmix"):
                lasso(backend=backend).fit(ColumnShard(X), y)
        alone = lasso(1.0, MPIBackend(MPI.COMM_SELF))
        assert_allclose(alone.fit(*fixture_h()).coef_, [2, -3, 0])
    with patch.dict(os.environ, SLURM_NTASKS="4"):  # a batch script's own process
        assert_allclose(lasso(1.0).fit(*fixture_h()).coef_, [2, -3, 0])


@on_ranks(2)
def check_a_rank_that_makes_a_call_alone_says_so_and_waits(comm):
    model, side = lasso().fit(X, y), comm.Dup()

    class Screen(io.StringIO):
        def flush(self):
            side.send(self.getvalue(), 1)

    if comm.rank == 0:
        with patch.object(transport, "_PATIENCE_SECONDS", 0.01), redirect_stderr(Screen()):
            score = model.score(shard(X, comm), y)
    else:
        message = side.recv(source=0)
        score = model.score(shard(X, comm), y)
        assert "needs every rank" in message
    assert_allclose(score, model.score(X, y))
    side.Free()
