"""The displays draw the numbers that they are given."""

import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PolynomialFeatures, StandardScaler

from sklearn_hyflexa import (
    HyFLEXALasso,
    HyFLEXALassoCV,
    HyFLEXALogistic,
    HyFLEXALogisticCV,
    HyFLEXARegressor,
)
from sklearn_hyflexa.linear_model import Lasso
from sklearn_hyflexa.plot import (
    ConvergenceDisplay,
    CrossValidationDisplay,
    PathDisplay,
    SurvivalDisplay,
)
from tests.oracles import fixture_h


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.subplots()
    figure.draw_without_rendering()


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def texts_of(ax):
    return {text.get_text(): text for text in ax.texts}


def counts_of(ax):
    (top,) = ax.child_axes
    return {text.get_position()[0]: int(text.get_text()) for text in top.get_xticklabels()}


def test_the_path_has_a_named_line_for_each_feature_that_enters(ax):
    X, y = fixture_h()
    X = pd.DataFrame(X, columns=["a", "b", "c"])
    display = PathDisplay.from_estimator(HyFLEXALasso(), X, y, alphas=[5, 2, 1], ax=ax, lw=3)
    assert legend_of(ax) == ["b", "a"]
    assert_allclose(display.lines_[0].get_xydata(), [[5, 0], [2, -2], [1, -3]], atol=1e-3)
    assert display.lines_[0].get_linewidth() == 3
    assert_allclose([texts_of(ax)[name].xy for name in "ab"], [[1, 2], [1, -3]], atol=1e-3)
    assert counts_of(ax) == {5: 0, 2: 2, 1: 2}


def test_a_crowded_path_names_only_its_largest_lines(ax, three_classes):
    path = HyFLEXALogistic(groups=1).path(*three_classes, alphas=5, eps=0.05)
    display = PathDisplay(path).plot(ax)
    peaks = np.abs(path.coefs).max(axis=0)
    output, feature = np.unravel_index(peaks.argmax(), peaks.shape)
    assert len(display.lines_) == np.count_nonzero(peaks) > len(legend_of(ax)) == 10
    assert legend_of(ax)[0] == f"x{feature} [{output}]"
    assert list(counts_of(ax).values()) == path.coefs.any(axis=1).sum(axis=1).tolist()
    ax.figure.draw_without_rendering()
    heights = np.sort([text.xyann[1] for text in ax.texts])
    font_height = ax.texts[0].get_fontsize() * ax.figure.dpi / 72 / ax.bbox.height
    assert 0 <= heights[0] < heights[-1] <= 1 and np.diff(heights).min() > font_height


@pytest.mark.parametrize("is_fitted", [False, True])
def test_a_pipeline_gives_its_features_and_their_names(ax, is_fitted):
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 2)), columns=["u", "v"])
    y, products = X["u"] * X["v"], PolynomialFeatures(include_bias=False)
    pipeline = make_pipeline(products, make_pipeline(StandardScaler(), HyFLEXALasso()))
    if is_fitted:
        pipeline.fit(X, y)
    display = PathDisplay.from_estimator(pipeline, X, y, alphas=[0.1], ax=ax)
    assert list(texts_of(ax)) == ["u v"]
    assert display.lines_[0].get_ydata()[0] == pytest.approx(y.std(ddof=0) - 0.1, rel=1e-3)
    assert hasattr(products, "powers_") == is_fitted


def test_a_transformer_without_names_leaves_numbers(ax):
    pipeline = make_pipeline(FunctionTransformer(np.fliplr), HyFLEXALasso())
    PathDisplay.from_estimator(pipeline, *fixture_h(), alphas=[1], ax=ax)
    assert legend_of(ax) == ["x1", "x2"]


@pytest.mark.parametrize("display", [CrossValidationDisplay, PathDisplay])
def test_a_search_has_both_alphas_marked_and_its_features_counted(ax, regression, display):
    search = HyFLEXALassoCV(alphas=10, l1_ratio=[0.1, 1.0], tol=1e-10)
    pipeline = make_pipeline(StandardScaler(), search).fit(*regression)
    display.from_estimator(pipeline, *regression, ax=ax)

    which = search.l1_ratio.index(search.l1_ratio_)
    alphas, errors = search.alphas_[which], search.mse_path_[which]
    means = errors.mean(axis=1)
    limit = means.min() + errors[means.argmin()].std(ddof=1) / np.sqrt(5)
    marks = {name.split("\n")[0].split(",")[0]: text.xy[0] for name, text in texts_of(ax).items()}
    assert marks["best"] == alphas[means.argmin()] < marks["1 s.e."] == alphas[means <= limit][0]
    alpha, count = list(counts_of(ax).items())[2]
    single = HyFLEXALasso(alpha, l1_ratio=search.l1_ratio_, tol=1e-10)
    make_pipeline(StandardScaler(), single).fit(*regression)
    assert count == np.count_nonzero(single.coef_) > 0


@pytest.mark.parametrize("alphas", [[9], [1, 0]])
def test_an_empty_path_and_an_alpha_of_zero_are_in_view(ax, alphas):
    display = PathDisplay(HyFLEXALasso().path(*fixture_h(), alphas=alphas)).plot(ax)
    assert len(display.lines_) == (3 if 0 in alphas else 0)
    assert 0 not in alphas or min(ax.get_xlim()) <= 0


def test_the_cv_curve_shows_errors_with_their_standard_errors(ax, regression):
    model = HyFLEXALassoCV(alphas=6).fit(*regression)
    line, _, (bars,) = CrossValidationDisplay.from_estimator(model, ax=ax).errorbars_[0]
    assert_allclose(line.get_ydata(), model.mse_path_.mean(axis=1))
    half_lengths = [(top - bottom) / 2 for (_, bottom), (_, top) in bars.get_segments()]
    assert_allclose(half_lengths, model.mse_path_.std(axis=1, ddof=1) / np.sqrt(5))
    assert ax.lines[-1].get_xdata()[0] == model.alpha_
    assert "mean squared error" in ax.get_ylabel()


def test_each_ratio_has_its_curve(ax, two_classes):
    model = HyFLEXALogisticCV(alphas=3, l1_ratio=[0.5, 1], scoring="accuracy").fit(*two_classes)
    display = CrossValidationDisplay.from_estimator(model, ax=ax)
    assert_allclose(display.errorbars_[1][0].get_ydata(), model.cv_scores_[1].mean(axis=1))
    assert {"l1_ratio = 0.5", "l1_ratio = 1"} < set(legend_of(ax))


def test_convergence_ends_at_the_reported_gap(ax, two_targets):
    model = HyFLEXALasso(0.1, surrogate="exact", random_state=0).fit(*two_targets)
    lines = ConvergenceDisplay.from_estimator(model, name="exact", ax=ax).lines_
    assert_allclose([line.get_ydata()[-1] for line in lines], model.dual_gap_ / model.objective_)
    assert legend_of(ax) == ["exact [0]", "exact [1]"]


def test_without_a_gap_convergence_shows_the_objective(ax, regression):
    model = HyFLEXARegressor(0.1, loss="cauchy").fit(*regression)
    (line,) = ConvergenceDisplay.from_estimator(model, ax=ax).lines_
    objectives = model.history_["objective"]
    assert line.get_ydata()[0] == pytest.approx(1 - objectives[-1] / objectives[0])
    assert_array_equal(line.get_xdata(), model.history_["time"][: len(line.get_xdata())])


class Exponential(BaseEstimator):
    """Survival at the constant rate that is the first feature."""

    def fit(self, X, y):
        self.event_times_ = np.unique(y)
        return self

    def predict_survival_function(self, X, times):
        return np.exp(-np.outer(np.asarray(X)[:, 0], times))


def test_survival_steps_down_from_one_at_the_event_times(ax):
    pipeline = make_pipeline(FunctionTransformer(np.exp2), Exponential()).fit([[0], [0]], [3, 1])
    first, second = SurvivalDisplay.from_estimator(pipeline, [[0], [1]], ax=ax).lines_
    assert_allclose(first.get_xydata(), [[0, 1], [1, np.exp(-1)], [3, np.exp(-3)]])
    assert_allclose(second.get_ydata(), np.exp([0, -2, -6]))
    assert first.get_drawstyle() == "steps-post"
    assert legend_of(ax) == ["Sample 0", "Sample 1"]


def test_survival_takes_times_and_labels(ax):
    model = Exponential().fit([[1]], [1])
    (line,) = SurvivalDisplay.from_estimator(model, [[1]], [4, 2], labels=["mine"], ax=ax).lines_
    assert_allclose(line.get_xydata(), [[2, np.exp(-2)], [4, np.exp(-4)]])
    assert legend_of(ax) == ["mine"]
    for name, value in {"times": [np.nan], "labels": ["one", "two"]}.items():
        with pytest.raises(ValueError, match=name):
            SurvivalDisplay.from_estimator(model, [[1]], ax=ax, **{name: value})


def test_the_wrong_estimator_is_refused(regression):
    with pytest.raises(NotFittedError):
        ConvergenceDisplay.from_estimator(HyFLEXALasso())
    with pytest.raises(ValueError, match="cv_scores_"):
        CrossValidationDisplay.from_estimator(HyFLEXALasso().fit(*regression))
    with pytest.raises(ValueError, match="predict_survival_function"):
        SurvivalDisplay.from_estimator(HyFLEXALasso().fit(*regression), regression[0])
    with pytest.raises(ValueError, match="HyFLEXA linear model"):
        PathDisplay.from_estimator(Lasso(), *regression)


def test_without_matplotlib_the_error_names_the_extra(monkeypatch, regression):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"sklearn_hyflexa\[plot\]"):
        ConvergenceDisplay.from_estimator(HyFLEXALasso().fit(*regression))
