"""Genotypes and arrays of bytes give the models of the float64 matrix, without becoming one."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone, is_classifier
from sklearn.linear_model import Lasso
from sklearn.model_selection import cross_val_score

import sklearn_hyflexa as hyflexa
from sklearn_hyflexa.designs import Genotypes
from sklearn_hyflexa.linear_model import LogisticRegression
from tests.designs.plink_files import write_study

pytestmark = pytest.mark.filterwarnings("ignore:The best score is at the smallest alpha")

LOSSES = ["huber", "poisson", "gamma"]
MODELS = [
    hyflexa.HyFLEXALasso(0.05, standardize=True, n_jobs=2),
    hyflexa.HyFLEXALasso(0.05, fit_intercept=False, relax=0.5),
    hyflexa.HyFLEXAGroupLasso(0.05, groups=5),
    *(hyflexa.HyFLEXARegressor(alpha=0.05, loss=loss) for loss in LOSSES),
    hyflexa.HyFLEXALogistic(0.2),
    hyflexa.HyFLEXASVC(0.05),
    hyflexa.HyFLEXALassoCV(alphas=8, eps=0.1, cv=3, n_jobs=2, store_cv_predictions=True),
    hyflexa.HyFLEXALogisticCV(alphas=5, eps=0.2, cv=3, scoring="neg_log_loss"),
]


def response(dense):
    signal = dense[:, [0, 9, 20]] @ [1, -1, 1] + np.random.default_rng(0).normal(size=len(dense))
    return np.exp((signal - signal.mean()) / signal.std() / 2)


@pytest.fixture(scope="module")
def genotypes(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "study.bed"
    covariates = pd.DataFrame({"age": np.random.default_rng(0).normal(50, 1, 150)})
    dense = np.c_[covariates, write_study(path, 150, 299)]
    return Genotypes(path, covariates), dense


@pytest.fixture(params=["genotypes", "some genotypes", "int8", "mapped uint8", "bool"])
def stored(request, genotypes, tmp_path):
    X, dense = genotypes
    if "genotypes" in request.param:
        rows = np.arange(140, 20, -1) if "some" in request.param else slice(None)
        return X[rows], dense[rows]
    if request.param == "mapped uint8":
        np.save(tmp_path / "X.npy", dense.astype(np.uint8, order="F"))
        X = np.load(tmp_path / "X.npy", mmap_mode="r")
    else:
        X = (dense - 1).astype(np.int8) if request.param == "int8" else dense % 2 > 0.5
    return X, np.array(X, np.float64)


def peak_bytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_fits_and_predictions(stored, model):
    (X, dense), model = stored, clone(model).set_params(tol=1e-10)
    y = response(dense)
    y = np.digitize(y, [0.8, 1.2]) if is_classifier(model) else y
    fitted, expected = clone(model).fit(X, y), model.fit(dense, y)
    assert fitted.coef_.any()
    assert_allclose(fitted.coef_, expected.coef_, atol=1e-4)
    scores = fitted.decision_function if is_classifier(model) else fitted.predict
    linear = dense[:9] @ fitted.coef_.T + fitted.intercept_
    is_log = getattr(model, "loss", None) in ("poisson", "gamma")
    assert_allclose(scores(X[:9]), np.exp(linear) if is_log else linear, atol=1e-12)


def test_a_path_is_scikit_learns(stored):
    X, dense = stored
    y = response(dense)
    path = hyflexa.HyFLEXALasso(tol=1e-10).path(X, y, alphas=6, eps=0.2)
    for alpha, coef in zip(path.alphas, path.sparse_coefs.toarray(), strict=True):
        assert_allclose(coef, Lasso(alpha, tol=1e-12).fit(dense, y).coef_, atol=1e-5)


def test_cox_fits_paths_and_predictions(genotypes):
    (X, dense), rng = genotypes, np.random.default_rng(1)
    y = np.c_[np.ceil(8 / response(dense)), rng.random(len(dense)) < 0.7]
    strata, model = rng.integers(2, size=len(dense)), hyflexa.HyFLEXACox(0.05, tol=1e-10)

    def results(data):
        path = model.path(data, y, alphas=5, eps=0.3, strata=strata)
        model.fit(data, y, strata=strata)
        assert model.coef_.any()
        curves = model.predict_survival_function(data[:9], strata=strata[:9])
        return path.alphas, path.sparse_coefs.toarray(), model.coef_, model.predict(data), curves

    for result, expected in zip(results(X), results(dense), strict=True):
        assert_allclose(result, expected, atol=1e-5)


def test_scikit_learn_can_split_genotypes(genotypes):
    X, dense = genotypes
    model, y = hyflexa.HyFLEXALasso(0.05, tol=1e-10), response(dense)
    assert_allclose(cross_val_score(model, X, y), cross_val_score(model, dense, y), atol=1e-5)


def test_names_are_kept_and_checked(genotypes):
    X, dense = genotypes
    model = hyflexa.HyFLEXALasso(0.05).fit(X, response(dense))
    assert model.feature_names_in_[:3].tolist() == ["age", "sid1", "sid2"]
    with pytest.raises(ValueError, match="column 0 is 'sid299', and was 'age'"):
        model.predict(X[:, ::-1])
    with pytest.raises(ValueError, match="299 features"):
        model.predict(X[:, 1:])


def test_factors_are_those_of_the_float_matrix(stored):
    X, dense = stored
    if dense.min() < 0:
        X, dense = abs(X), abs(dense)
    model = hyflexa.HyFLEXANMF(2, tol=1e-2, random_state=0)
    assert_allclose(clone(model).fit_transform(X), model.fit_transform(dense), atol=1e-8)


def test_the_drop_in_intercept_is_scaled_as_for_floats(stored):
    X, dense = stored
    model = LogisticRegression(solver="liblinear", intercept_scaling=2.5, tol=1e-10)
    y = response(dense) > 1
    expected = clone(model).fit(dense, y).decision_function(dense)
    assert_allclose(model.fit(X, y).decision_function(X), expected, atol=1e-4)


@pytest.mark.parametrize("kind", ["genotypes", "C", "F"])
def test_x_is_not_widened(tmp_path, kind):
    dense = write_study(tmp_path / "study.bed", 2000, 2000, missing=0)
    X = Genotypes(tmp_path / "study.bed") if kind == "genotypes" else dense.astype("i1", order=kind)
    model, y = hyflexa.HyFLEXALassoCV(alphas=4, eps=0.5, cv=2), response(dense)
    assert peak_bytes(lambda: model.fit(X, y).predict(X)) < dense.nbytes / 4
    assert model.coef_.any()
