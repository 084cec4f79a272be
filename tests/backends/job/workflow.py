"""Paths, searches, copies and communicators."""

import copy
import io
import pickle
import warnings
from contextlib import redirect_stderr, redirect_stdout

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, KFold

from sklearn_hyflexa import (
    HyFLEXAGroupLasso,
    HyFLEXALasso,
    HyFLEXALassoCV,
    HyFLEXALogistic,
    HyFLEXALogisticCV,
    HyFLEXANMF,
    minimize,
)
from sklearn_hyflexa.backends import ColumnShard, MPIBackend
from sklearn_hyflexa.backends.mpi.session import together
from tests.backends.job.tools import (
    GATHERED,
    LOCAL,
    NAMES,
    X,
    assert_fits_as_serial,
    assert_same_everywhere,
    labels,
    on_ranks,
    shard,
    y,
)


@on_ranks(1, 2)
def check_a_path_is_the_serial_one(comm):
    for model, target in (HyFLEXALasso(tol=1e-9), y), (HyFLEXALogistic(tol=1e-9), labels):
        expected = model.path(X, target, alphas=6, eps=0.1)
        for backend in (GATHERED, LOCAL):
            path = clone(model).set_params(backend=backend).path(shard(X, comm), target, 6, 0.1)
            assert_allclose(path.alphas, expected.alphas)
            assert_allclose(path.coefs, expected.coefs, atol=1e-4)


@on_ranks(2, 3)
def check_cross_validation_is_the_serial_one(comm):
    options = {"alphas": 4, "eps": 0.1, "cv": 3, "tol": 1e-9}
    cases = [
        (HyFLEXALassoCV(n_jobs=2, **options), y),
        (HyFLEXALogisticCV(scoring="neg_brier_score", **options), labels),
    ]
    for model, target in cases:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The best score is at")
            fitted = assert_fits_as_serial(comm, model, shard(X, comm), target)
            assert_allclose(fitted.cv_scores_, model.fit(X, target).cv_scores_, rtol=1e-4)


@on_ranks(2, 4)
def check_unseeded_folds_and_draws_agree_between_ranks(comm):
    model = HyFLEXALassoCV(alphas=4, cv=KFold(3, shuffle=True), sampling="nice", backend="mpi")
    model.fit(X, y)
    assert_same_everywhere(comm, model.cv_scores_, model.alpha_, model.coef_)


@on_ranks(2, 3)
def check_grid_search_on_shards_with_the_callers_communicator(comm):
    own, grid = comm.Split(0, -comm.rank), {"alpha": [0.03, 1.0]}  # the ranks in reverse
    model = HyFLEXALasso(tol=1e-9, backend=MPIBackend(own))
    search = GridSearchCV(model, grid, cv=2, error_score="raise").fit(shard(X, own), y)
    serial = GridSearchCV(HyFLEXALasso(tol=1e-9), grid, cv=2).fit(X, y)
    for key in ("mean_test_score", "rank_test_score"):
        assert_allclose(search.cv_results_[key], serial.cv_results_[key], rtol=1e-5)
    assert_allclose(search.predict(shard(X, own)), serial.predict(X), atol=1e-4)
    own.Free()  # which fails if the backend has freed it


@on_ranks(4)
def check_two_halves_of_a_job_fit_different_models(comm):
    half = comm.Split(comm.rank % 2)
    model = HyFLEXALasso(0.1 + comm.rank % 2)
    assert_fits_as_serial(half, model, shard(X, half), y, MPIBackend(half))
    half.Free()


@on_ranks(2)
def check_copies_keep_a_communicator_and_pickles_drop_it(comm):
    own = comm.Dup()
    model = HyFLEXALasso(0.1, backend=MPIBackend(own)).fit(X, y)
    assert clone(model).backend.comm is copy.deepcopy(model).backend.comm is own
    pickled = pickle.dumps(model)
    assert b"mpi4py" not in pickled
    loaded = pickle.loads(pickled)
    assert_array_equal(loaded.predict(X), model.predict(X))
    with pytest.raises(ValueError, match="comm was lost in pickling"):
        loaded.fit(X, y)
    own.Free()
    assert pickle.loads(pickle.dumps(MPIBackend(comm))) == MPIBackend()


@on_ranks(2)
def check_predicting_from_an_array_needs_no_other_rank(comm):
    model = HyFLEXALasso(0.1, backend="mpi").fit(shard(X, comm), y)
    if comm.rank == 1:
        assert_allclose(model.predict(X), X @ model.coef_ + model.intercept_)


@on_ranks(2)
def check_a_warm_start_at_the_solution_takes_one_iteration(comm):
    model = HyFLEXALasso(0.02, warm_start=True, tol=1e-8, backend="mpi").fit(X, y)
    assert model.fit(X, y).n_iter_ == 1


@on_ranks(2)
def check_only_rank_zero_prints_and_every_rank_warns(comm):
    printed, model = io.StringIO(), HyFLEXALasso(0.01, max_iter=1, verbose=1, backend="mpi")
    with redirect_stdout(printed), redirect_stderr(printed), pytest.warns(ConvergenceWarning):
        model.fit(X, y)
    assert bool(printed.getvalue()) == (comm.rank == 0)


@on_ranks(1)
def check_thousands_of_calls_use_up_no_communicators(comm):
    for _ in range(2500):
        with together(comm) as session:
            assert session.size == 1


@on_ranks(1, 3)
def check_a_map_is_shared_among_the_ranks(comm):
    def square(number):
        return number**2, comm.rank

    answers = GATHERED._runner().run_map(square, lambda spread: spread(range(7)), 2)
    squares, ranks = zip(*answers, strict=True)
    assert_array_equal(squares, np.arange(7) ** 2)
    assert set(ranks) == set(range(comm.size))


@on_ranks(2)
def check_a_factorisation_of_shards_is_the_serial_one(comm):
    rng = np.random.default_rng(0)
    whole, model = rng.random((20, 2)) @ rng.random((2, 9)), HyFLEXANMF(1, random_state=0)
    weights = clone(model).set_params(backend="mpi").fit(shard(whole, comm)).transform(whole)
    assert_same_everywhere(comm, weights)
    assert_allclose(weights, model.fit(whole).transform(whole), rtol=1e-3)


@on_ranks(2)
def check_minimize_shares_its_block_solves(comm):
    centre = np.array([3, -4, 0.5])
    result = minimize(
        lambda x: ((x - centre) @ (x - centre) / 2, x - centre),
        np.zeros(3),
        jac=True,
        penalty="l1",
        surrogate="newton",
        backend="mpi",
    )
    assert_allclose(result.x, [2, -3, 0], atol=1e-2)


@on_ranks(2, 3)
def check_shards_of_a_frame_keep_their_names(comm):
    frame = pd.DataFrame(X, columns=NAMES)
    own = ColumnShard(frame[np.array_split(NAMES, comm.size)[comm.rank]])
    model = HyFLEXAGroupLasso(0.1, groups=[NAMES[start::4] for start in range(4)], tol=1e-9)
    fitted = assert_fits_as_serial(comm, model, own, y, whole=frame)
    assert list(fitted.feature_names_in_) == NAMES
    assert_allclose(fitted.predict(own), fitted.predict(frame))
    with pytest.raises(ValueError, match="feature names"):
        fitted.predict(ColumnShard(own.local, feature_names=own.feature_names[::-1]))
    search = GridSearchCV(fitted, {"alpha": [0.1]}, cv=2, error_score="raise").fit(own, y)
    assert list(search.best_estimator_.feature_names_in_) == NAMES


@on_ranks(2)
def check_names_that_do_not_tell_the_columns_apart(comm):
    own, model = shard(X, comm).local, HyFLEXALasso(0.1, backend="mpi")
    for names, reason in (NAMES[:12], "more than one"), (NAMES[:12] if comm.rank else None, "only"):
        with pytest.warns(UserWarning, match=reason):
            model.fit(ColumnShard(own, feature_names=names), y)
        assert not hasattr(model, "feature_names_in_")
    with pytest.raises(ValueError, match="12 columns, but 11 feature_names"):
        model.fit(ColumnShard(own, feature_names=NAMES[: 12 - comm.rank]), y)


@on_ranks(2)
def check_a_warning_is_raised_on_every_rank_and_printed_on_one(comm):
    def printed_by(model, target):
        with warnings.catch_warnings(), redirect_stderr(io.StringIO()) as screen:
            warnings.simplefilter("always")
            model.fit(X, target)
        return screen.getvalue().count("Warning: ")

    model = HyFLEXALasso(0.001, max_iter=1, tol=1e-12, backend="mpi")
    assert printed_by(model, y) == (comm.rank == 0)
    assert printed_by(HyFLEXALogistic(backend="mpi"), labels[:, None]) == (comm.rank == 0)
    with pytest.raises(ConvergenceWarning):  # the job turns warnings into errors
        model.fit(X, y)
    assert printed_by(model.set_params(backend="joblib"), y) == 1
