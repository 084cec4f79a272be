"""The `path` method."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path

from sklearn_hyflexa import HyFLEXALasso, HyFLEXALassoCV, HyFLEXALogistic, HyFLEXASVC
from tests.estimators.catalogue import SINGLE_FITS, TIGHT
from tests.oracles import correlated_regression, fixture_h, fixture_n


def test_the_lasso_path_passes_through_the_knots_of_lars(regression):
    X, y = (array - array.mean(axis=0) for array in regression)
    knots, _, coefs = lars_path(X, y, method="lasso")
    path = HyFLEXALasso(tol=TIGHT).path(X, y, alphas=knots)
    assert_allclose(path.coefs, coefs.T, atol=1e-5)
    assert_array_equal(path.sparse_coefs.toarray(), path.coefs)


@pytest.mark.parametrize("cls", SINGLE_FITS)
@pytest.mark.parametrize("several_outputs", [False, True])
def test_a_path_holds_the_single_fits(request, cls, several_outputs, sample_weight):
    model = cls(tol=1e-10)
    problems = (
        ["two_classes", "three_classes"] if is_classifier(model) else ["regression", "two_targets"]
    )
    X, y = request.getfixturevalue(problems[several_outputs])
    path = model.path(X, y, alphas=4, eps=0.1, sample_weight=sample_weight)
    assert vars(model) == vars(cls(tol=1e-10))
    assert not path.coefs[0].any()
    assert path.alphas[-1] == pytest.approx(0.1 * path.alphas[0])
    assert (path.dual_gaps <= 1e-10 * path.objectives).all()

    for alpha, coef, objective in zip(path.alphas, path.coefs, path.objectives, strict=True):
        strength = {"C": 1 / alpha / sample_weight.sum()} if cls is HyFLEXASVC else {"alpha": alpha}
        model.set_params(**strength).fit(X, y, sample_weight)
        assert_allclose(coef, np.squeeze(model.coef_), atol=1e-3)
        assert objective == pytest.approx(np.sum(model.objective_))
    assert path.intercepts.shape == path.coefs.shape[:-1]


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    ("model", "problem", "weights", "alpha_max"),
    [
        (HyFLEXALasso(), fixture_h, None, 4),
        (HyFLEXALasso(), fixture_h, [3, 1, 0, 2], 11 / 6),
        (HyFLEXALasso(positive=True), fixture_h, None, 3),
        (HyFLEXALasso(weights=[0.5, 0, 1]), fixture_h, None, 6),
        (HyFLEXALasso(l1_ratio=0.5), fixture_h, None, 8),
        (HyFLEXALogistic(), fixture_n, None, 0.09),
    ],
)
def test_the_grid_starts_where_the_first_feature_enters(store, model, problem, weights, alpha_max):
    X, y = problem()
    path = model.path(store(X), y, alphas=3, sample_weight=weights)
    assert path.alphas[0] == pytest.approx(alpha_max)


def test_given_alphas_are_put_in_decreasing_order():
    path = HyFLEXALasso(tol=TIGHT).path(*fixture_h(), alphas=[1, 5, 0])
    assert_array_equal(path.alphas, [5, 1, 0])
    assert_allclose(path.coefs, [[0, 0, 0], [2, -3, 0], [3, -4, 0.5]], atol=1e-5)
    assert_allclose(path.intercepts, 10)


def test_a_path_cut_short_warns_and_keeps_its_shape():
    X, y = correlated_regression(30, 150, correlation=0.9)
    with pytest.warns(ConvergenceWarning):
        path = HyFLEXALasso(max_iter=1, surrogate="linear").path(X, y, alphas=7)
    assert path.coefs.shape == (7, 150)


def test_a_search_follows_the_path_of_the_ratio_that_it_chose(regression):
    search = HyFLEXALassoCV(alphas=5, l1_ratio=[0.1, 0.9]).fit(*regression)
    expected = HyFLEXALasso(l1_ratio=search.l1_ratio_).path(*regression, alphas=5)
    assert_array_equal(search.path(*regression, alphas=5).coefs, expected.coefs)


@pytest.mark.parametrize(
    "alphas", [0, 0.5, True, None, [], [1, -1], [np.nan], [[1]], "many"], ids=str
)
def test_bad_alphas_are_refused(alphas):
    with pytest.raises(ValueError, match="alphas"):
        HyFLEXALasso().path(*fixture_h(), alphas=alphas)


@pytest.mark.parametrize("eps", [0, 2, np.nan])
def test_a_bad_depth_is_refused(eps):
    with pytest.raises(ValueError, match="eps"):
        HyFLEXALasso().path(*fixture_h(), eps=eps)


@pytest.mark.parametrize("most", [0, 4, 12])
@pytest.mark.parametrize(
    ("model", "problem"),
    [
        (HyFLEXALasso(relax=0.5), "regression"),
        (HyFLEXALassoCV(), "two_targets"),
        (HyFLEXALogistic(), "three_classes"),
    ],
)
def test_a_path_ends_before_it_has_too_many_features(request, model, problem, most):
    X, y = request.getfixturevalue(problem)
    whole = model.set_params(tol=1e-9).path(X, y, 20, 0.01)
    counts = whole.coefs.reshape(20, -1, 12).any(axis=1).sum(axis=1)
    length = np.argmax(np.append(counts, 99) > most)
    path = model.path(X, y, 20, 0.01, max_features=most)
    assert_array_equal(path.alphas, whole.alphas[:length])
    assert_allclose(path.coefs, whole.coefs[:length], atol=1e-3)
    assert len(path.intercepts) == len(path.dual_gaps) == len(path.n_iters) == length


def test_it_is_empty_if_the_first_alpha_has_too_many(three_classes):
    path = HyFLEXALogistic(relax=1).path(*three_classes, [0.01], max_features=1)
    assert path.coefs.shape == (0, 3, 12)
    assert "0 alphas" in repr(path)


@pytest.mark.parametrize("most", [-1, 1.5, True, "all"])
def test_a_bad_cap_is_refused(most):
    with pytest.raises(ValueError, match="max_features"):
        HyFLEXALasso().path(*fixture_h(), max_features=most)
