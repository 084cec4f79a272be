"""Arrays as users bring them: every layout gives the same fit, and none is changed."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import as_strided
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sklearn_hyflexa import HyFLEXALasso, HyFLEXALassoCV, HyFLEXALogistic
from tests.oracles import Reference, correlated_regression, fixture_h
from tests.reliability.layouts import (
    LAYOUTS,
    each_compression,
    each_corruption,
    read_only,
    snapshot,
)
from tests.reliability.models import (
    assert_coef,
    data_for,
    each_model,
    each_single_fit_model,
    peak_megabytes,
    pose,
    target_for,
)


def indicator_data(model):
    """Zeros and ones, which every layout holds exactly."""
    X, y = data_for(model)
    return (X > 0.3).astype(float), y


@each_model
def test_every_layout_gives_the_same_fit_and_is_left_unchanged(make):
    model = make(0.02, tol=1e-10)
    X, y = indicator_data(model)
    sample_weight = read_only(np.arange(1.0, len(y) + 1) % 3)
    model.fit(X, y, sample_weight=sample_weight)
    coef, predictions = model.coef_, model.predict(X)

    for name, layout in LAYOUTS.items():
        given = layout(X)
        before = snapshot(given)
        model.fit(given, read_only(y), sample_weight=sample_weight)
        assert_allclose(model.coef_, coef, atol=1e-3, err_msg=name)
        assert_array_equal(model.coef_ == 0, coef == 0, err_msg=name)
        assert_allclose(model.predict(given), predictions, atol=1e-3, err_msg=name)
        assert snapshot(given) == before, name


@each_model
def test_a_memory_map_gives_the_same_fit(make, tmp_path):
    X, y = data_for(make(0.02))
    np.save(tmp_path / "X.npy", X)
    model = make(0.02).fit(np.load(tmp_path / "X.npy", mmap_mode="r"), y)
    assert_array_equal(model.coef_, make(0.02).fit(X, y).coef_)


@each_model
@each_compression
@each_corruption
def test_sparse_indices_out_of_range_are_refused(make, store, array, position, value):
    model = make(0.02)
    X, y = data_for(model)
    corrupt = store(X)
    getattr(corrupt, array)[position] = value
    with pytest.raises(ValueError, match=r"\bX\b"):
        model.fit(corrupt, y)
    with pytest.raises(ValueError, match=r"\bX\b"):
        model.fit(X, y).predict(corrupt)


@each_model
@pytest.mark.parametrize("store", [np.ascontiguousarray, np.asfortranarray, sparse.csc_array])
@pytest.mark.parametrize("standardize", [False, True])
def test_columns_with_huge_means_give_the_centred_fit(make, store, standardize):
    model = make(0.02, standardize=standardize, tol=1e-6)
    Z, y = data_for(model, 100, 12)
    expected = make(0.02, standardize=standardize).fit(Z, y)
    model.fit(store(Z + 1e8), y)
    assert_coef(model, expected.coef_, atol=2e-3)
    assert model.objective_ == pytest.approx(expected.objective_, rel=2e-6)


@pytest.mark.parametrize(
    ("estimator_class", "order"), [(HyFLEXALasso, "C"), (HyFLEXALogistic, "F")]
)
def test_a_million_float32_rows_agree_with_float64(estimator_class, order):
    model = pose(estimator_class, 0.1, tol=1e-9)
    X, y = data_for(model, 10**6, 3)
    X = (X + 5).astype(np.float32, order=order)
    expected = model.fit(X.astype(float), y).coef_
    assert_coef(model.fit(X, y), expected, atol=1e-4)


@pytest.fixture(scope="module")
def very_sparse_data():
    """20,000 x 50,000 with 100,000 entries: 8 GB if it were made dense."""
    rng = np.random.default_rng(0)
    rows, columns = rng.integers(20_000, size=10**5), rng.integers(50_000, size=10**5)
    X = sparse.csc_array((rng.standard_normal(10**5), (rows, columns)), shape=(20_000, 50_000))
    return X, X @ (rng.uniform(size=50_000) < 0.05) + 0.1 * rng.standard_normal(20_000)


@each_single_fit_model
@pytest.mark.parametrize("standardize", [False, True])
def test_a_sparse_fit_stays_sparse(make, very_sparse_data, standardize):
    X, response = very_sparse_data
    model = make(1.0, standardize=standardize, tol=1e-4)
    y = target_for(model, response)
    paths = []
    assert peak_megabytes(lambda: paths.append(model.path(X, y, alphas=4, eps=0.3))) < 100
    alpha = paths[0].alphas[-1]
    model.set_params(**({"alpha": alpha} if hasattr(model, "alpha") else {"C": 1 / alpha / len(y)}))
    assert peak_megabytes(lambda: model.fit(X, y)) < 100
    assert np.count_nonzero(model.coef_) > 50


@pytest.mark.filterwarnings("ignore:The best score is at")
def test_sparse_cross_validation_stays_sparse(very_sparse_data):
    model = HyFLEXALassoCV(alphas=30, eps=0.1, cv=3)
    assert peak_megabytes(lambda: model.fit(*very_sparse_data)) < 100


@each_single_fit_model
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_dense_fit_makes_no_copy(make, order, dtype):
    model = make(0.2, standardize=True, tol=1e-4)
    X, y = data_for(model, 600, 4000, correlation=0)
    if hasattr(model, "C"):
        model.set_params(C=1 / (0.2 * len(y)))
    X = X.astype(dtype, order=order)
    assert peak_megabytes(lambda: model.fit(X, y)) < X.nbytes / 2e6


@pytest.mark.parametrize("stride", [2**30 + 8, 2**31 + 8])
@pytest.mark.parametrize("long_axis", [0, 1])
def test_entries_more_than_2_to_the_31_apart_are_reached(stride, long_axis):
    X, y = (array[:3] for array in fixture_h())
    try:
        memory = np.zeros(2 * stride + 3, dtype=np.float32)  # only the pages written are real
    except MemoryError:
        pytest.skip("the system will not reserve that much address space")
    spread = as_strided(memory, X.shape, np.roll([4 * stride, 4], long_axis))
    spread[:] = X
    model = pose(HyFLEXALasso, 0.5).fit(spread, y)
    assert Reference(X, y, 0.5).kkt_violation(model.coef_, model.intercept_) < 1e-5


@each_single_fit_model
def test_a_warm_start_without_a_matching_fit_is_a_cold_start(make):
    model = make(0.02, warm_start=True)
    for n_features in (7, 9, 4):
        X, y = data_for(model, n_features=n_features)
        assert_array_equal(model.fit(X, y).coef_, make(0.02).fit(X, y).coef_)


@each_single_fit_model
def test_a_warm_start_leaves_the_earlier_coefficients_alone(make):
    model = make(0.02, warm_start=True)
    held = model.fit(*data_for(model)).coef_
    before = held.copy()
    X, y = data_for(model, seed=1)
    assert_coef(model.fit(X, y), make(0.02).fit(X, y).coef_, atol=1e-4)
    assert_array_equal(held, before)


@pytest.mark.parametrize("options", [{"positive": True}, {"weights": [np.inf] * 3 + [1] * 4}])
def test_a_warm_start_that_is_no_longer_feasible_is_repaired(options):
    X, y = correlated_regression(40, 7)
    model = pose(HyFLEXALasso, 0.02, warm_start=True).fit(X, y).set_params(**options).fit(X, y)
    assert Reference(X, y, 0.02, **options).kkt_violation(model.coef_, model.intercept_) < 1e-5
