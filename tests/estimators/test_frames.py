"""Data frames: options that are given by column name, and errors that name the column."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_hyflexa import (
    HyFLEXAGroupLasso,
    HyFLEXAGroupLassoCV,
    HyFLEXALasso,
    HyFLEXALassoCV,
    HyFLEXARegressor,
)
from sklearn_hyflexa.penalties import L1, Group
from tests.estimators.catalogue import TIGHT
from tests.oracles import fixture_h
from tests.reliability.models import AllRows

pd = pytest.importorskip("pandas")
X, Y = pd.DataFrame(fixture_h()[0], columns=["a", "b", "c"]), fixture_h()[1]
WEIGHTS = pd.Series({"c": 0, "a": np.inf, "b": 1})
GROUPS = pd.Series({"c": "u", "a": "v", "b": "v"})
SEARCH = {"alphas": [1], "cv": AllRows()}


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (HyFLEXALasso(weights=WEIGHTS), [0, -3, 0.5]),
        (HyFLEXALassoCV(weights=WEIGHTS, **SEARCH), [0, -3, 0.5]),
        (HyFLEXAGroupLasso(weights=WEIGHTS), [0, -3, 0.5]),
        (HyFLEXAGroupLasso(groups=1, weights=WEIGHTS), [0, -3, 0.5]),
        (HyFLEXARegressor(penalty=L1(WEIGHTS)), [0, -3, 0.5]),
        (HyFLEXALasso(weights=pd.Series([np.inf, 1, 0])), [0, -3, 0.5]),
        (HyFLEXAGroupLasso(groups=GROUPS), [2.4, -3.2, 0]),
        (HyFLEXAGroupLassoCV(groups=GROUPS, **SEARCH), [2.4, -3.2, 0]),
        (HyFLEXARegressor(penalty=Group(GROUPS, pd.Series({"v": 1, "u": 0}))), [2.4, -3.2, 0.5]),
        (HyFLEXARegressor(bounds=(pd.Series({"c": 1, "a": 0, "b": -2}), None)), [2, -2, 1]),
    ],
)
def test_a_series_is_aligned_by_name(model, expected):
    model.set_params(tol=TIGHT)
    assert_allclose(model.fit(X, Y).coef_, expected, atol=1e-5)
    assert_allclose(model.path(X, Y, alphas=[1]).coefs[0], expected, atol=1e-5)


def test_numbers_can_be_names_too():
    model = HyFLEXALasso(weights=WEIGHTS.set_axis([7, 5, 6]), tol=TIGHT)
    assert_allclose(model.fit(X.set_axis([5, 6, 7], axis=1), Y).coef_, [0, -3, 0.5], atol=1e-5)


@pytest.mark.parametrize("argument", ["weights", "groups", "bounds"])
@pytest.mark.parametrize("labels", [["a", "b", "d"], ["a", "b", "b"], ["a", "b"]], ids=str)
def test_a_name_that_does_not_match_is_refused(argument, labels):
    series = pd.Series(1, index=labels)
    model = HyFLEXARegressor(bounds=(0, series))
    if argument != "bounds":
        model = HyFLEXAGroupLasso(**{argument: series})
    with pytest.raises(ValueError, match=rf"{argument}.*lacks \['c'\]"):
        model.fit(X, Y)


@pytest.mark.parametrize(("value", "kind"), [(np.nan, "NaN"), (np.inf, "inf"), ("x", "numbers")])
@pytest.mark.parametrize("model", [HyFLEXALasso(), HyFLEXALassoCV(cv=2)], ids=["fit", "search"])
def test_a_bad_entry_is_reported_by_its_columns_name(model, value, kind):
    broken = X.assign(b=[1, value, 1, 1])
    for call in (model.fit, model.path, model.fit(X, Y).score):
        with pytest.raises(ValueError, match=f"{kind}.*column 'b'"):
            call(broken, Y)


def test_a_scorer_gets_the_callers_frame(regression):
    frame = pd.DataFrame(regression[0], index=np.arange(60)[::-1]).add_prefix("x")
    frame["sex"] = np.arange(60) % 2 == 0

    def among_women(model, X, y):
        return model.score(X[X["sex"]], y[X["sex"]])

    model = HyFLEXALassoCV(alphas=[0.1], cv=2, scoring=among_women, tol=TIGHT)
    half = HyFLEXALasso(0.1, tol=TIGHT).fit(frame[30:], regression[1][30:])
    expected = half.score(frame[:30:2], regression[1][:30:2])
    assert model.fit(frame, regression[1]).cv_scores_[0, 0] == pytest.approx(expected, abs=1e-5)
