"""The regressors against closed forms, scikit-learn, cvxpy and a published table."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.linear_model import ElasticNet, Lasso, MultiTaskLasso

from sklearn_hyflexa import HyFLEXAGroupLasso, HyFLEXALasso, HyFLEXARegressor
from sklearn_hyflexa.penalties import Group
from tests.estimators.catalogue import TIGHT
from tests.oracles import Reference, fixture_h


@pytest.mark.parametrize("l1_ratio", [1.0, 0.4])
@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_the_lasso_is_scikit_learns(regression, sample_weight, l1_ratio, positive, fit_intercept):
    options = {"l1_ratio": l1_ratio, "positive": positive, "fit_intercept": fit_intercept}
    ours, theirs = (
        cls(0.1, tol=TIGHT, **options).fit(*regression, sample_weight=sample_weight)
        for cls in (HyFLEXALasso, ElasticNet)
    )
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-5)
    assert ours.intercept_ == pytest.approx(theirs.intercept_, abs=1e-5)
    assert ours.score(*regression) == pytest.approx(theirs.score(*regression), abs=1e-5)


def test_a_fit_reports_its_objective_gap_and_history(regression):
    model = HyFLEXALasso(0.1).fit(*regression)
    reference = Reference(*regression, 0.1)
    assert model.objective_ == pytest.approx(reference.objective(model.coef_, model.intercept_))
    assert model.objective_ - reference.optimum() <= model.dual_gap_ <= 1e-4 * model.objective_
    assert np.isnan(model.stationarity_)
    assert set(model.history_) == {"time", "objective", "gap", "n_sampled", "n_selected", "step"}
    assert {len(entries) for entries in model.history_.values()} == {model.n_iter_}


def test_the_lasso_fits_each_target_to_its_own_tolerance(two_targets):
    X, Y = two_targets
    Y = Y * [1e6, 1]
    model = HyFLEXALasso(0.05).fit(X, Y)
    for k in range(2):
        alone = HyFLEXALasso(0.05).fit(X, Y[:, k])
        assert_allclose(model.coef_[k], alone.coef_)
        assert_allclose(model.predict(X)[:, k], alone.predict(X))
        assert model.objective_[k] == pytest.approx(alone.objective_)
    assert model.dual_gap_.shape == model.n_iter_.shape == (len(model.history_),)


def test_one_column_of_y_has_the_shapes_of_scikit_learns_lasso(regression):
    X, y = regression
    ours, theirs = (cls(0.1).fit(X, y[:, None]) for cls in (HyFLEXALasso, Lasso))
    assert ours.coef_.shape == theirs.coef_.shape
    assert ours.predict(X).shape == theirs.predict(X).shape


def test_the_group_lasso_on_several_targets_is_the_multi_task_lasso(two_targets):
    ours, theirs = (
        c(0.2, tol=TIGHT).fit(*two_targets) for c in (HyFLEXAGroupLasso, MultiTaskLasso)
    )
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-5)
    assert_allclose(ours.intercept_, theirs.intercept_, atol=1e-5)
    assert_array_equal(ours.coef_ == 0, theirs.coef_ == 0)


def test_the_sparse_group_lasso_agrees_with_cvxpy(regression):
    options = {"groups": np.arange(12) % 4, "weights": [1, 0, 2, 1], "l1_ratio": 0.8}
    model = HyFLEXAGroupLasso(0.3, within_ratio=0.4, tol=TIGHT, **options).fit(*regression)
    coef, _ = Reference(*regression, 0.3, within_ratio=0.4, **options).solve()
    assert_allclose(model.coef_, coef[0], atol=2e-4)


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_standardizing_equals_scaling_the_columns_first(regression, store):
    X, y = regression
    X = X * np.geomspace(0.01, 100, 12) + 3
    model = HyFLEXALasso(0.1, standardize=True, tol=TIGHT).fit(store(X), y)
    scaled = Lasso(0.1, tol=TIGHT).fit(X / X.std(axis=0), y)
    assert_allclose(model.coef_ * X.std(axis=0), scaled.coef_, atol=1e-5)


@pytest.mark.parametrize("cls", [HyFLEXALasso, HyFLEXAGroupLasso])
def test_a_warm_start_continues_from_the_last_fit(cls, two_targets):
    options = {"surrogate": "exact", "sampling": "full", "warm_start": True}
    model = cls(0.1, tol=1e-8, **options).fit(*two_targets)
    cold = np.max(model.n_iter_)
    assert np.max(model.set_params(tol=1e-4).fit(*two_targets).n_iter_) < cold / 5


@pytest.mark.parametrize("loss", ["huber", "poisson"])
def test_other_losses_agree_with_cvxpy(regression, loss):
    X, y = regression[0], np.abs(regression[1]).round()
    model = HyFLEXARegressor(0.1, loss=loss, penalty=Group(3), tol=1e-10).fit(X, y)
    coef, intercept = Reference(X, y, 0.1, loss=loss, groups=np.arange(12) // 3).solve()
    scores = X @ coef[0] + intercept
    assert_allclose(model.predict(X), np.exp(scores) if loss == "poisson" else scores, atol=2e-3)


@pytest.mark.parametrize("seed", range(12))
def test_large_counts_are_certified_though_rounding_hides_the_intercepts_gain(seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((4, 3))
    y = rng.poisson(1e4 * np.exp(X[:, 0] / 10))
    model = HyFLEXARegressor(0.1, loss="poisson", tol=1e-8).fit(X, y)
    assert model.dual_gap_ <= 1e-8 * model.objective_
    assert Reference(X, y, 0.1, "poisson").kkt_violation(model.coef_, model.intercept_) <= 1e-5


def test_bounds_clip_the_solution_on_orthogonal_columns():
    model = HyFLEXARegressor(1.0, bounds=([0, -1, 0.25], 1.5), tol=TIGHT).fit(*fixture_h())
    assert_allclose(model.coef_, [1.5, -1, 0.25])


def test_a_nonconvex_fit_reports_stationarity_and_no_gap():
    model = HyFLEXARegressor(1.2, penalty="mcp", tol=1e-8).fit(*fixture_h())
    assert_allclose(model.coef_, [(3 - 1.2) / (1 - 1 / 3), -4, 0], atol=1e-5)  # firm thresholding
    assert np.isnan(model.dual_gap_)
    assert 0 <= model.stationarity_ <= 1e-8


def test_a_loss_for_classes_is_refused(regression):
    with pytest.raises(ValueError, match=r"loss.*HyFLEXAClassifier"):
        HyFLEXARegressor(loss="logistic").fit(*regression)


def test_table_3_3_of_the_elements_of_statistical_learning(data_folder):
    with np.load(data_folder / "prostate_esl.npz") as prostate:
        X, y, train = prostate["X"], prostate["y"], prostate["train"].astype(bool)
    X = (X - X.mean(axis=0)) / X.std(axis=0, ddof=1)
    # The book gives no alpha; this one was found by matching its column.
    model = HyFLEXALasso(0.209, standardize=True, tol=1e-10).fit(X[train], y[train])
    assert_allclose(model.coef_, [0.533, 0.169, 0, 0.002, 0.094, 0, 0, 0], atol=1e-3)
    assert model.intercept_ == pytest.approx(2.468, abs=1e-3)
    assert np.mean((model.predict(X[~train]) - y[~train]) ** 2) == pytest.approx(0.479, abs=1e-3)
