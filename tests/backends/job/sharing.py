"""Ranks share a search's folds, and the local mode copes with correlated columns."""

import os
import signal
from contextlib import nullcontext
from itertools import product
from unittest.mock import patch

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from sklearn_hyflexa import HyFLEXALasso, HyFLEXALassoCV, HyFLEXARegressorCV
from sklearn_hyflexa.backends import MPIBackend
from sklearn_hyflexa.backends.mpi.transport import traffic
from sklearn_hyflexa.losses import Loss
from sklearn_hyflexa.paths import FoldWeights, fit_paths
from sklearn_hyflexa.paths.path import Path
from tests.backends.job.failures import culprits, raises_and_recovers
from tests.backends.job.fits import counting_columns
from tests.backends.job.tools import GATHERED, LOCAL, X, on_ranks, shard, y
from tests.oracles import Reference, correlated_regression

ALPHAS = np.geomspace(2, 0.002, 5)
OPTIONS = {"alphas": ALPHAS, "cv": 4, "tol": 1e-9}
NOT_ALL_OF_X = MPIBackend(memory_budget=X.nbytes - 1)


def forms(comm):
    """Return the ways in which a rank can come by the columns of its folds."""
    uneven = shard(sparse.csc_matrix(X), comm, [0, 5])
    shards = product([shard(X, comm)], (GATHERED, NOT_ALL_OF_X, LOCAL))
    return [(X, GATHERED), (uneven, GATHERED), *shards]


@on_ranks(2, 3)
def check_each_rank_fits_its_share_of_the_folds(comm):
    expected = HyFLEXALassoCV(**OPTIONS).fit(X, y)
    for data, backend in forms(comm):
        with patch.object(Path, "result", autospec=True, side_effect=Path.result) as fitted:
            search = HyFLEXALassoCV(backend=backend, **OPTIONS).fit(data, y)
        assert fitted.call_count == len(range(comm.rank, 4, comm.size))
        assert search.alpha_ == expected.alpha_
        assert_allclose(search.cv_scores_, expected.cv_scores_, rtol=1e-3)


@on_ranks(2)
def check_a_loss_that_cannot_be_pickled_is_searched_on_rank_zero(comm):
    class Local(Loss):
        def value(self, y, z):
            return (y - z) ** 2 / 2

        def derivative(self, y, z):
            return z - y

    search = HyFLEXARegressorCV(loss=Local(), backend="mpi", **OPTIONS).fit(shard(X, comm), y)
    assert_allclose(search.coef_, HyFLEXALassoCV(**OPTIONS).fit(X, y).coef_, atol=1e-4)


@on_ranks(2, 3)
def check_an_error_or_ctrl_c_in_a_fold_reaches_every_rank(comm):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    faults = {
        MemoryError: MemoryError,
        KeyboardInterrupt: lambda _: os.kill(os.getpid(), signal.SIGINT),
    }
    for is_odd, (data, backend), kind in product(culprits(comm), forms(comm)[::3], faults):
        fault = patch.object(Path, "collect", side_effect=faults[kind])
        with raises_and_recovers(kind), fault if is_odd else nullcontext():
            HyFLEXALassoCV(backend=backend, **OPTIONS).fit(data, y)


@on_ranks(2)
def check_rank_zero_hears_of_every_fold_and_can_stop_them(comm):
    lasso, heard = HyFLEXALasso(), {}
    wide = correlated_regression(40, 1000)[0]  # whose path takes several runs
    posed = lasso._pose(lasso._check_data(X, y, None, GATHERED._runner(), None))
    model, folds = posed.model, [FoldWeights(None)] * 3

    def lengths(observer):
        def task(design):
            fits = fit_paths(design, y[None], folds, model, posed.method, 60, 0.01, observer)
            return [len(fit.alphas) for fit in fits]

        return GATHERED._runner().run(wide, task, 1)

    assert lengths(lambda fold, n_done, _: heard.update({fold: n_done})) == [60] * 3
    assert heard == ({0: 60, 1: 60, 2: 60} if comm.rank == 0 else {})
    assert max(lengths(lambda *_: True)) < 60
    with pytest.raises(ZeroDivisionError):
        lengths(lambda fold, *_: 1 / (fold - 1))


@on_ranks(2)
def check_local_mode_takes_few_rounds_on_columns_that_share_factors(comm):
    rng = np.random.default_rng(0)
    whole = rng.standard_normal((150, 4)) @ rng.standard_normal((4, 400))
    whole += 0.05 * rng.standard_normal(whole.shape)
    target = whole[:, ::10] @ rng.standard_normal(40)
    before = traffic.collectives
    with counting_columns() as counts:
        model = HyFLEXALasso(backend=LOCAL, tol=1e-6)
        path = model.path(shard(whole, comm), target, alphas=20, eps=1e-4)
    assert not counts
    assert traffic.collectives - before < 150 * 20
    for alpha, coef, intercept in zip(path.alphas, path.coefs, path.intercepts, strict=True):
        assert (
            Reference(whole, target, alpha).kkt_violation(coef, intercept) < 1e-4 * path.alphas[0]
        )
    serial = HyFLEXALasso(tol=1e-6).path(whole, target, path.alphas)
    assert_allclose(path.objectives, serial.objectives, rtol=2e-6)
