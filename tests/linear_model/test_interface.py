"""The module looks like scikit-learn's, and refuses what scikit-learn refuses."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn import linear_model as theirs
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GroupKFold
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import check_estimator

from sklearn_hyflexa import linear_model as ours
from tests.linear_model.twins import SETTLED, classification, needs_same_release, regression

pytestmark = needs_same_release
CLASSES = [name for name in ours.__all__ if not name.endswith("_path")]


def example(module, name, **parameters):
    """Return a quick estimator, and data that suit it."""
    if name == "LogisticRegressionCV":
        parameters = SETTLED | {"Cs": 2, "cv": 2} | parameters
    elif name.endswith("CV"):
        parameters = {"alphas": 3, "cv": 2} | parameters
    data = classification() if "Logistic" in name else regression(2 if "Multi" in name else None)
    return getattr(module, name)(**parameters), *data


def describe(function):
    return [(p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()]


@pytest.mark.parametrize("name", ours.__all__)
def test_the_signature_is_scikit_learns(name):
    assert describe(getattr(ours, name)) == describe(getattr(theirs, name))


@pytest.mark.parametrize("name", CLASSES)
def test_the_methods_and_tags_are_scikit_learns(name):
    our_model, their_model = getattr(ours, name)(), getattr(theirs, name)()
    public = [{n for n in dir(model) if n[0] != "_"} for model in (our_model, their_model)]
    # These are left over in scikit-learn's classes, where nothing reads them.
    unused = {"param"} | ({"positive", "precompute"} if name == "MultiTaskLassoCV" else set())
    assert public[0] == public[1] - unused
    assert describe(our_model.fit) == describe(their_model.fit)
    their_tags = get_tags(their_model)
    their_tags.array_api_support = False
    assert get_tags(our_model) == their_tags


@pytest.mark.parametrize("name", ["ElasticNet", "MultiTaskLassoCV", "LogisticRegression"])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.filterwarnings("ignore:Can't check dok sparse matrix")
def test_scikit_learns_conventions_hold(name):
    results = check_estimator(example(ours, name)[0], on_fail=None)
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []


@pytest.mark.parametrize("name", CLASSES)
def test_a_fit_keeps_names_repeats_and_pickles(name):
    model, X, y = example(ours, name)
    frame = pd.DataFrame(X).add_prefix("f")
    copy = pickle.loads(pickle.dumps(model.fit(frame, y)))
    assert copy.feature_names_in_.tolist() == list(frame)
    assert_array_equal(copy.predict(frame), model.predict(frame))
    with pytest.raises(ValueError, match="same order"):
        copy.predict(frame.iloc[:, ::-1])
    assert_array_equal(model.fit(frame.to_numpy(), y).coef_, copy.coef_)
    assert not hasattr(model, "feature_names_in_")


@pytest.mark.parametrize("name", CLASSES)
def test_every_parameter_is_checked(name):
    for parameter in getattr(ours, name)().get_params():
        model, X, y = example(ours, name, **{parameter: "nonsense"})
        with pytest.raises(ValueError, match=parameter):
            model.fit(X, y)


@pytest.mark.parametrize(
    ("name", "parameters", "kind"),
    [
        ("Lasso", {"alpha": -1}, ValueError),
        ("Lasso", {"alpha": None}, TypeError),
        ("Lasso", {"precompute": "auto"}, ValueError),
        ("LassoCV", {"alphas": [1, -1]}, ValueError),
        ("LassoCV", {"alphas": [1, "2"]}, TypeError),
        ("ElasticNetCV", {"l1_ratio": [0, 1]}, ValueError),
        ("LogisticRegression", {"C": 0}, ValueError),
        ("LogisticRegression", {"l1_ratio": 1}, ValueError),
        ("LogisticRegression", {"l1_ratio": 0.5, "solver": "liblinear"}, ValueError),
        ("LogisticRegression", {"C": np.inf, "solver": "liblinear"}, ValueError),
        ("LogisticRegression", {"dual": True}, ValueError),
        ("LogisticRegression", {"class_weight": {"wasp": 2}}, ValueError),
        ("LogisticRegressionCV", {"l1_ratios": [2], "solver": "saga"}, ValueError),
        ("LogisticRegressionCV", {"class_weight": {"ant": 1, "bee": 1, "wasp": 2}}, ValueError),
    ],
)
def test_both_refuse_the_same_parameters(name, parameters, kind):
    for module in (ours, theirs):
        model, X, y = example(module, name, **parameters)
        with pytest.raises(kind):
            model.fit(X, y)


@pytest.mark.parametrize(
    ("model", "data", "advice"),
    [
        (ours.MultiTaskLasso(), regression(), "use Lasso"),
        (ours.MultiTaskElasticNetCV(), regression(), "use ElasticNetCV"),
        (ours.Lasso(precompute=np.eye(2)), regression(), r"shape \(6, 6\)"),
        (ours.LassoCV(), regression(2), "use MultiTaskLassoCV"),
        (ours.LogisticRegression(solver="liblinear"), classification(3), "OneVsRestClassifier"),
    ],
)
def test_data_that_do_not_suit_get_advice(model, data, advice):
    with pytest.raises(ValueError, match=advice):
        model.fit(*data)


@pytest.mark.parametrize("name", ["LogisticRegression", "LogisticRegressionCV"])
def test_a_fit_that_is_cut_short_warns_at_the_callers_line(name):
    model, X, y = example(ours, name, max_iter=1, tol=1e-12)
    with pytest.warns(ConvergenceWarning, match="max_iter") as caught:
        model.fit(X, y)
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize("name", ["LassoCV", "LogisticRegressionCV"])
def test_groups_reach_the_splitter_only_by_routing(name):
    model, X, y = example(ours, name, cv=GroupKFold(3))
    groups = np.arange(len(y)) % 5
    with pytest.raises(ValueError, match="enable_metadata_routing"):
        model.fit(X, y, groups=groups)
    with config_context(enable_metadata_routing=True):
        model.fit(X, y, groups=groups)
    expected = example(ours, name, cv=list(GroupKFold(3).split(X, y, groups)))[0].fit(X, y)
    table = "mse_path_" if name == "LassoCV" else "scores_"
    assert_allclose(getattr(model, table), getattr(expected, table))


def test_verbose_shows_a_bar(capsys):
    ours.lasso_path(*regression(), alphas=4, verbose=True)
    assert "alpha 4/4" in capsys.readouterr().err
