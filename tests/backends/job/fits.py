"""Every way of fitting gives the serial answer, on every rank."""

from contextlib import contextmanager
from functools import wraps
from itertools import product
from unittest.mock import patch

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sklearn_hyflexa import (
    HyFLEXAClassifier,
    HyFLEXAGroupLasso,
    HyFLEXALasso,
    HyFLEXALogistic,
    HyFLEXARegressor,
)
from sklearn_hyflexa.backends import ColumnShard, MPIBackend
from sklearn_hyflexa.backends.mpi import transport
from sklearn_hyflexa.backends.mpi.share import Share
from sklearn_hyflexa.designs import cache
from sklearn_hyflexa.losses import Loss
from sklearn_hyflexa.subproblems import fista
from tests.backends.job.tools import (
    GATHERED,
    LOCAL,
    X,
    assert_fits_as_serial,
    labels,
    on_ranks,
    shard,
    y,
)
from tests.oracles import Reference, correlated_regression, fixture_h

TOL = 1e-8
MODES = (GATHERED, LOCAL)
SAMPLINGS = [
    "nice",
    "nonoverlapping",
    "uniform",
    "doubly_uniform",
    "sequential",
    "full",
    "importance",
]


def check_the_three_estimators_meet_their_optimality_conditions(comm):
    groups = np.arange(24) // 2
    cases = [
        (HyFLEXALasso(0.1), y, Reference(X, y, 0.1)),
        (HyFLEXAGroupLasso(0.1, groups=2), y, Reference(X, y, 0.1, groups=groups)),
        (HyFLEXALogistic(alpha=0.05), labels, Reference(X, labels, 0.05, loss="logistic")),
    ]
    inputs = [(shard(X, comm), GATHERED), (sparse.csr_matrix(X), LOCAL)]
    if comm.size <= 2:
        inputs += [(X, LOCAL), (shard(sparse.csc_array(X), comm), GATHERED)]
    for (model, target, reference), (data, backend) in product(cases, inputs):
        fitted = assert_fits_as_serial(comm, model.set_params(tol=TOL), data, target, backend)
        assert reference.kkt_violation(fitted.coef_, fitted.intercept_) < 1e-4
        assert_allclose(fitted.objective_, reference.objective(fitted.coef_, fitted.intercept_))


def check_more_ranks_than_columns(comm):
    H, target = fixture_h()
    for backend, data in product(MODES, (H, shard(H, comm))):
        model = HyFLEXALasso(1.0, backend=backend).fit(data, target)
        assert_allclose(model.coef_, [2, -3, 0])
        assert_allclose(model.intercept_, 10)
    assert_allclose(HyFLEXALasso(1.0, backend="mpi").fit(H[:, :1], target).coef_, [2])


@on_ranks(2, 4)
def check_uneven_empty_and_all_zero_shards(comm):
    padded = np.c_[np.zeros((len(X), 3)), X]
    for backend, cuts in product(MODES, ([0, 5, 5], [3, 4, 27], [27, 27, 27])):
        data = shard(padded, comm, cuts)
        fitted = assert_fits_as_serial(comm, HyFLEXALasso(0.2), data, y, backend, padded)
        assert_allclose(fitted.predict(data), padded @ fitted.coef_ + fitted.intercept_)


@on_ranks(2, 3)
def check_ranks_that_differ_in_dtype_order_and_storage(comm):
    whole = np.rint(4 * X)
    forms = [np.float32, np.asfortranarray, sparse.csr_matrix, np.int16, lambda a: a.astype(">f8")]
    for first in range(len(forms)):
        form, model = forms[(first + comm.rank) % len(forms)], HyFLEXALasso(0.5, tol=TOL)
        own = ColumnShard(form(shard(whole, comm).local))
        assert_fits_as_serial(comm, model, own, y, whole=whole)
        assert_fits_as_serial(comm, model, form(whole), y, whole=whole)


@on_ranks(2, 3)
def check_groups_that_straddle_shards(comm):
    data, consecutive, scattered = shard(X, comm, [2, 13]), np.arange(24) // 4, np.arange(24) % 6
    room_for_two_groups = MPIBackend(memory_budget=8 * X[:, 0].nbytes)
    for groups, backend in product((consecutive, scattered), (*MODES, room_for_two_groups)):
        model = HyFLEXAGroupLasso(0.3, groups=groups, within_ratio=0.2)
        assert_fits_as_serial(comm, model, data, y, backend)
    model = HyFLEXAGroupLasso(0.5, groups=4, surrogate="exact", sampling="full")
    assert_fits_as_serial(comm, model, data, y, LOCAL)


@on_ranks(2)
def check_every_sampling_and_surrogate(comm):
    narrow = X[:, :8]
    data = shard(narrow, comm)
    options = [{"sampling": sampling} for sampling in SAMPLINGS]
    options += [{"sampling": sampling, "surrogate": "exact"} for sampling in SAMPLINGS]
    options += [{"surrogate": "linear", "step": step} for step in ("diminishing", 0.5)]
    for option in options:
        model = HyFLEXALasso(0.3, random_state=0, **option)
        assert_fits_as_serial(comm, model, data, y, whole=narrow)
    for surrogate in ("linear", "newton", "exact"):
        option = {"alpha": 0.1, "surrogate": surrogate, "random_state": 0}
        assert_fits_as_serial(comm, HyFLEXAGroupLasso(groups=2, **option), data, y, whole=narrow)
        assert_fits_as_serial(comm, HyFLEXALogistic(**option), data, labels, whole=narrow)


@on_ranks(2)
def check_weights_bounds_and_scaling(comm):
    rng = np.random.default_rng(0)
    whole, sample_weight = X * rng.uniform(0.5, 5, 24) + 100, rng.integers(0, 3, len(X))
    factors = np.r_[0, np.inf, rng.uniform(0.5, 2, 22)]
    options = [{"weights": factors}, {"positive": True}, {"standardize": True, "l1_ratio": 0.5}]
    for backend, option, form in product(MODES, options, (np.asarray, sparse.csc_matrix)):
        model, data = HyFLEXALasso(0.2, tol=TOL, **option), shard(form(whole), comm)
        assert_fits_as_serial(comm, model, data, y, backend, whole, sample_weight=sample_weight)


@on_ranks(2)
def check_other_losses_penalties_and_outputs(comm):
    class Unpicklable(Loss):
        def value(self, y, z):
            return (y - z) ** 2 / 2

        def derivative(self, y, z):
            return z - y

    outputs, classes = np.c_[y, X[:, 20] - y], np.digitize(y, [-1, 1])
    cases = [
        (HyFLEXALasso(0.2), outputs),
        (HyFLEXAGroupLasso(0.2), outputs),
        (HyFLEXALogistic(alpha=0.05), classes),
        (HyFLEXAClassifier(0.1, loss="squared_hinge"), labels),
        (HyFLEXARegressor(0.2, loss="huber", bounds=(-1, 2)), y),
        (HyFLEXARegressor(0.3, penalty="mcp"), y),
        (HyFLEXARegressor(1.0, penalty="l2_norm"), y),
        (HyFLEXARegressor(0.5, loss=Unpicklable(), surrogate="exact", sampling="full"), y),
    ]
    for (model, target), backend in product(cases, MODES):
        assert_fits_as_serial(comm, model.set_params(tol=1e-6), shard(X, comm), target, backend)


@on_ranks(2)
def check_threads_in_each_rank(comm):
    whole, target = correlated_regression(500, 4200)  # large enough for threads to be started
    for backend in MODES:
        model = HyFLEXALasso(0.3, n_jobs=2)
        assert_fits_as_serial(comm, model, shard(whole, comm), target, backend, whole)


@contextmanager
def counting_columns():
    """Yield a list that gets the number of columns in each reply of this rank."""
    counts, stored = [], Share.stored

    @wraps(stored)
    def store_and_count(*arguments):
        counts.append((reply := stored(*arguments)).shape[1])
        return reply

    with patch.multiple(Share, stored=store_and_count):
        yield counts


@on_ranks(2, 4)
def check_gathered_mode_sends_only_new_columns_and_takes_the_serial_iterations(comm):
    whole, target = correlated_regression(60, 600)
    cases = [(HyFLEXALasso(0.02), target), (HyFLEXALogistic(alpha=0.01), target > 0)]
    for (model, target), form in product(cases, (np.asarray, sparse.csc_matrix)):
        model.set_params(tol=TOL, random_state=0)
        data = shard(form(whole), comm)
        with counting_columns() as counts:
            fitted = assert_fits_as_serial(comm, model, data, target, whole=whole)
        n_sent, n_selected = comm.allreduce(sum(counts)), fitted.history_["n_selected"].sum()
        assert np.count_nonzero(fitted.coef_) <= n_sent < n_selected
        assert fitted.n_iter_ <= 1.5 * model.fit(form(whole), target).n_iter_


@on_ranks(2)
def check_local_mode_sends_no_column_and_sweeps_on_the_ranks(comm):
    with counting_columns() as counts, patch.object(fista, "fista") as products_alone:
        assert_fits_as_serial(comm, HyFLEXALasso(0.05), X, y, LOCAL)
        assert_fits_as_serial(comm, HyFLEXALogistic(alpha=0.1, surrogate="exact"), X, labels, LOCAL)
    assert not counts
    assert not products_alone.called


@on_ranks(2)
def check_the_gathered_columns_stay_within_the_budget(comm):
    whole = correlated_regression(40, 30)[0]
    budget, rng = 10 * whole[:, 0].nbytes, np.random.default_rng(0)

    def gather_at_random(design):
        design.prepare(np.full(40, 1 / 40), np.zeros(40), centre=True, standardize=False)
        for _ in range(10):
            columns = rng.choice(30, 5, replace=False)
            held, places = design.hold(columns)
            assert held.n_columns <= 10
            assert_allclose(held.extract(places).T, (whole - whole.mean(axis=0))[:, columns])
        return design.hold(np.arange(11))

    for form in (np.asarray, sparse.csc_matrix):
        runner = MPIBackend(memory_budget=budget)._runner()
        assert runner.run(form(whole), gather_at_random, 1) is None


@on_ranks(2, 3)
def check_messages_in_small_chunks_give_the_same_bits(comm):
    H, target = (np.concatenate([part] * 30) for part in fixture_h())
    for backend in MODES:
        model = HyFLEXALasso(1.0, backend=backend, random_state=0)
        expected = model.fit(H, target).coef_
        with (
            patch.object(transport, "CHUNK_BYTES", 301),
            patch.object(transport, "_SEPARATE_FRAME_BYTES", 16),
            patch.object(cache, "_BATCH_BYTES", 1),
        ):
            assert_array_equal(model.fit(H, target).coef_, expected)
            assert_allclose(model.predict(shard(H, comm)), H @ [2, -3, 0] + 10)
