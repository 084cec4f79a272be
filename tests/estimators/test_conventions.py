"""The estimators behave as scikit-learn and its users expect."""

import doctest
import inspect
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import Lasso
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import sklearn_hyflexa
from sklearn_hyflexa import HyFLEXALasso, groups_from_encoder
from sklearn_hyflexa.algorithm import Exact
from tests.estimators.catalogue import ESTIMATORS, SEARCHES, SINGLE_FITS, SURVIVAL, TIGHT


class Uncensored:
    """Takes the checks' flat y as the times of events."""

    def _encode(self, y, *arguments, **options):
        return super()._encode(as_survival(y), *arguments, **options)

    def score(self, X, y):
        return super().score(X, as_survival(y))


class Cox(Uncensored, sklearn_hyflexa.HyFLEXACox):
    pass


class CoxCV(Uncensored, sklearn_hyflexa.HyFLEXACoxCV):
    pass


def as_survival(y):
    times = np.asarray(y)
    return np.column_stack([abs(times), np.ones(len(times))])


# Only by Breslow's rule is a weight a repeat.
CHECKS = parametrize_with_checks(
    [cls() for cls in SINGLE_FITS]
    + [cls(alphas=3, cv=3) for cls in SEARCHES]
    + [Cox(0.1, ties="breslow"), CoxCV(alphas=[0.1], cv=3, ties="breslow")]
)


# scikit-learn 1.6 gives the cases as a generator, which recent versions of pytest refuse.
@pytest.mark.parametrize(CHECKS.args[0], list(CHECKS.args[1]), **CHECKS.kwargs)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def documented(cls, section):
    body = cls.__doc__.split(f"{section}\n{'-' * len(section)}\n")[1].split("\n\n")[0]
    return dict(re.findall(r"(?m)^(\w+) : (.*)$", body))


@pytest.mark.parametrize("cls", ESTIMATORS + SURVIVAL)
def test_every_parameter_is_documented_with_its_default(cls):
    stated = {
        name: kind.split("default=")[1] for name, kind in documented(cls, "Parameters").items()
    }
    defaults = {name: p.default for name, p in inspect.signature(cls).parameters.items()}
    assert {name: eval(text) for name, text in stated.items()} == defaults


@pytest.mark.parametrize("cls", ESTIMATORS + SURVIVAL)
def test_every_attribute_is_documented(cls, two_classes):
    X, y = two_classes
    y = np.column_stack([np.arange(len(y)), y]) if cls in SURVIVAL else y
    model = (cls(alphas=3) if hasattr(cls, "alphas") else cls()).fit(X, y)
    fitted = {name for name in vars(model) if name.endswith("_")}
    assert fitted | {"feature_names_in_"} == documented(cls, "Attributes").keys()


@pytest.mark.parametrize("subject", [*ESTIMATORS, *SURVIVAL, groups_from_encoder])
def test_the_docstring_example_is_true(subject):
    example = doctest.DocTestParser().get_doctest(subject.__doc__, {}, subject.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def test_a_search_over_a_pipeline_agrees_with_scikit_learns_lasso(regression):
    def scores(model):
        grid = {f"{type(model).__name__.lower()}__alpha": [0.01, 0.1, 1]}
        search = GridSearchCV(make_pipeline(StandardScaler(), model), grid, cv=3)
        return search.fit(*regression).cv_results_["mean_test_score"]

    assert_allclose(scores(HyFLEXALasso(tol=TIGHT)), scores(Lasso(tol=TIGHT)), atol=1e-5)


def test_a_strategys_parameters_can_be_set_through_the_estimator():
    model = HyFLEXALasso(surrogate=Exact(tau=0.1))
    assert clone(model).set_params(surrogate__tau=2.0).surrogate.tau == 2.0
    assert model.surrogate.tau == 0.1


def test_select_from_model_keeps_the_support(regression):
    selector = SelectFromModel(HyFLEXALasso(0.2)).fit(*regression)
    assert_array_equal(selector.get_support(), Lasso(0.2).fit(*regression).coef_ != 0)


def test_a_failed_fit_leaves_the_estimator_as_it_was(regression):
    X, y = regression
    broken = np.full((len(y), 3), np.nan)
    model = HyFLEXALasso(0.1)
    with pytest.raises(ValueError, match="NaN"):
        model.fit(broken, y)
    with pytest.raises(NotFittedError):
        model.predict(X)

    expected = model.fit(X, y).predict(X)
    with pytest.raises(ValueError, match="NaN"):
        model.fit(broken, y)
    assert_array_equal(model.predict(X), expected)


@pytest.mark.parametrize("make_state", [int, np.random.RandomState, np.random.default_rng])
def test_every_kind_of_random_state_decides_the_draws(regression, make_state):
    def objectives(seed):
        options = {"sampling": "nice", "surrogate": "exact", "random_state": make_state(seed)}
        return HyFLEXALasso(0.3, **options).fit(*regression).history_["objective"].tolist()

    assert objectives(0) == objectives(0) != objectives(1)


def test_an_unbuilt_source_tree_says_how_to_build_it(tmp_path):
    unbuilt = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    shutil.copytree(sklearn_hyflexa.__path__[0], tmp_path / "sklearn_hyflexa", ignore=unbuilt)
    # Without site-packages, an editable install cannot lend its kernels.
    command = [sys.executable, "-S", "-c", "import sklearn_hyflexa"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "pip install --editable ." in result.stderr
