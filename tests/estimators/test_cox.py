"""Cox models against statsmodels, the KKT conditions and the definitions."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning, UndefinedMetricWarning
from sklearn.model_selection import KFold, cross_val_score
from statsmodels.duration.hazard_regression import PHReg

from sklearn_hyflexa import HyFLEXACox, HyFLEXACoxCV
from tests.estimators.catalogue import SHORT_GRID, TIGHT
from tests.survival import each_design, each_rule, make_study

EVERYTHING = "strata entry weights offset"
ALPHAS = [0.2, 0.05, 0.01]


def fit(study, alpha=0.05, **options):
    return HyFLEXACox(alpha, **{"tol": TIGHT} | options).fit(study.X, study.y, **study.options)


def assert_optimal(study, coef, strengths, ties="efron", atol=1e-6):
    gradient = study.loss_at(coef, ties)[1]
    pulls = np.where(coef, -strengths * np.sign(coef), np.clip(gradient, -strengths, strengths))
    assert_allclose(gradient, pulls, atol=atol)


@each_rule
@pytest.mark.parametrize("design", ["plain", "strata entry offset"])
def test_without_a_penalty_it_is_statsmodels_fit(design, ties):
    study = make_study(design)
    # There, a row is at risk at its entry too.
    options = {"entry": np.maximum(study.entry + 0.5, 0), "strata": study.strata, "ties": ties}
    theirs = PHReg(study.y[:, -2], study.X, study.y[:, -1], offset=study.offset, **options).fit()
    model = fit(study, 0, ties=ties)
    assert_allclose(model.coef_, theirs.params, atol=1e-8)
    assert model.objective_ == pytest.approx(-theirs.llf / len(study.y))
    assert model.stationarity_ < 1e-11


@each_rule
@each_design
@pytest.mark.parametrize("p", [5, 90])
def test_a_fit_is_optimal_and_reports_its_objective(design, ties, p):
    study = make_study(design, p=p)
    model = fit(study, ties=ties)
    assert_optimal(study, model.coef_, 0.05, ties)
    objective = study.loss_at(model.coef_, ties)[0] + 0.05 * np.abs(model.coef_).sum()
    assert_allclose([model.objective_, model.history_["objective"][-1]], objective)
    assert_allclose(
        model.predict(study.X, offset=study.offset), study.X @ model.coef_ + study.offset
    )


@each_rule
@each_design
@pytest.mark.parametrize("l1_ratio", [1, 0.5, 0])
def test_the_gap_bounds_the_excess(design, ties, l1_ratio):
    study, options = make_study(design, p=40), {"ties": ties, "l1_ratio": l1_ratio}
    least = fit(study, **options).objective_
    for tol in (0.5, 1e-2, 1e-4):
        model = fit(study, tol=tol, **options)
        assert model.objective_ - least - 1e-13 <= model.dual_gap_ <= tol * model.objective_
    with pytest.warns(ConvergenceWarning):
        model = fit(study, max_iter=3, surrogate="linear", **options)
    assert 0 < model.objective_ - least <= model.dual_gap_


@each_design
def test_penalty_weights_free_and_exclude_features(design):
    study, weights = make_study(design), np.array([1, 2, 0, 0.5, 1e9])
    model = HyFLEXACox(weights=np.where(weights > 9, np.inf, weights), tol=1e-9)
    path = model.path(study.X, study.y, 5, **study.options)
    assert path.coefs[0].nonzero()[0].tolist() == [2]
    for alpha, coef in zip(path.alphas, path.coefs, strict=True):
        assert_optimal(study, coef, alpha * weights)


def test_groups_enter_whole():
    study = make_study(EVERYTHING, p=6)
    coef = fit(study, 0.15, groups=2).coef_.reshape(3, 2)
    gradient = study.loss_at(coef.ravel(), "efron")[1].reshape(3, 2)
    lengths = np.linalg.norm(coef[::2], axis=1, keepdims=True)
    assert_allclose(gradient[::2], -0.15 * coef[::2] / lengths, atol=1e-6)
    assert not coef[1].any()
    assert np.linalg.norm(gradient[1]) < 0.15


def test_standardize_scales_the_penalty():
    study = make_study(EVERYTHING)
    study = study._replace(X=study.X * [1, 100, 0.01, 1, 3])
    scales = np.cov(study.X.T, aweights=study.sample_weight, ddof=0).diagonal() ** 0.5
    assert_optimal(study, fit(study, standardize=True).coef_, 0.05 * scales, atol=1e-5)


def test_positive_keeps_the_signs():
    study = make_study()
    coef = fit(study, positive=True).coef_
    assert coef[0] > coef.min() == 0
    assert_allclose(np.minimum(coef, study.loss_at(coef, "efron")[1] + 0.05), 0, atol=1e-6)


def test_by_breslows_rule_a_weight_is_a_repeat():
    study = make_study(EVERYTHING)
    counts = (2 * study.sample_weight).astype(int)
    repeated = study.rows(np.repeat(np.arange(70), counts))
    repeated = repeated._replace(sample_weight=None)
    models = [fit(s, ties="breslow") for s in (study._replace(sample_weight=counts), repeated)]
    assert_allclose(*(model.coef_ for model in models), atol=1e-6)
    assert_allclose(*(model.objective_ for model in models))
    assert_array_equal(*(model.event_times_ for model in models))


@pytest.mark.parametrize(
    "form", [sparse.csc_array, sparse.csr_matrix, sparse.lil_array, pd.DataFrame]
)
def test_every_form_of_the_data_gives_the_same_model(form):
    study = make_study("strata")
    study.X[study.X < 1] = 0
    y = np.rec.fromarrays([study.y[:, 1] == 1, study.y[:, 0]], names="dead,days")
    y = pd.DataFrame({"days": y.days, "dead": y.dead}) if form is pd.DataFrame else y
    labels = pd.Series(list("abc"))[study.strata]
    model = HyFLEXACox(0.05, tol=TIGHT, n_jobs=2).fit(form(study.X), y, strata=labels)
    assert_optimal(study, model.coef_, 0.05)
    curves = model.predict_survival_function(form(study.X), strata=labels)
    assert_allclose(curves, study.survival(model.coef_, "efron", model.event_times_))


def test_huge_offsets_that_strata_absorb_change_nothing():
    study = make_study(EVERYTHING)
    shifted = study._replace(offset=study.offset + 2000 * study.strata)
    models = fit(study), fit(shifted, tol=1e-9)
    assert_allclose(models[0].coef_, models[1].coef_, atol=1e-5)
    curves = models[1].predict_survival_function(
        study.X, strata=study.strata, offset=shifted.offset
    )
    assert_allclose(curves, study.survival(models[1].coef_, "efron", models[1].event_times_))


def test_matched_pairs_and_features_that_follow_the_strata_converge():
    study = make_study(n=200)
    pairs = np.arange(200) // 2
    study = study._replace(X=study.X + 5 * np.cos(pairs)[:, None], strata=pairs)
    assert_optimal(study, fit(study, 0.005, tol=1e-8).coef_, 0.005, atol=1e-5)


def test_a_feature_that_strata_all_but_hide_is_not_left_out_in_silence():
    study = make_study("strata")
    study.X[:, 0] += 1e6 * study.strata
    with pytest.warns(ConvergenceWarning):
        fit(study, 0, tol=1e-4, max_iter=50)


def test_a_feature_that_is_constant_in_each_stratum_does_no_harm():
    study = make_study("strata weights")
    study.X[:, 2] = study.strata
    assert_optimal(study, fit(study, 0, tol=1e-6).coef_, 0)


def test_a_path_has_no_intercepts_and_can_be_capped():
    study = make_study(EVERYTHING, p=20)
    model = HyFLEXACox(tol=TIGHT)
    path = model.path(study.X, study.y, 8, 0.05, **study.options)
    assert path.alphas[0] == pytest.approx(np.abs(study.loss_at(np.zeros(20), "efron")[1]).max())
    assert not path.intercepts.any()
    for alpha, coef, objective in zip(path.alphas, path.coefs, path.objectives, strict=True):
        assert_optimal(study, coef, alpha)
        assert objective == pytest.approx(study.loss_at(coef, "efron")[0] + alpha * abs(coef).sum())
    capped = model.path(study.X, study.y, path.alphas, max_features=4, **study.options)
    assert len(capped.alphas) == (np.count_nonzero(path.coefs, axis=1) > 4).argmax() > 0


def test_relax_mixes_in_the_unpenalised_refit():
    study = make_study(EVERYTHING)
    shrunk, half, refit = (fit(study, 0.1, relax=relax).coef_ for relax in (0, 0.5, 1))
    assert 0 < np.count_nonzero(shrunk) < 5
    assert_array_equal(refit != 0, shrunk != 0)
    assert_allclose(study.loss_at(refit, "efron")[1][refit != 0], 0, atol=1e-9)
    assert_allclose(half, (shrunk + refit) / 2)


@each_rule
@each_design
def test_survival_curves_follow_the_baseline_hazard(design, ties):
    study, times = make_study(design), np.array([7, 0, 0.5, 1, 2.5, 1e6])
    model = pickle.loads(pickle.dumps(fit(study, ties=ties)))
    curves = model.predict_survival_function(
        study.X, times=times, strata=study.strata, offset=study.offset
    )
    assert_allclose(curves, study.survival(model.coef_, ties, times))
    assert_array_equal(
        model.event_times_, np.unique(study.y[study.y[:, -1] * study.sample_weight > 0, -2])
    )


def test_the_score_is_the_concordance():
    X, y = [[2], [0], [1], [-1]], [[3, 1], [5, 1], [8, 1], [9, 0]]
    model = HyFLEXACox(0.1).fit(X, y)
    assert model.score(X, y) == pytest.approx(5 / 6)
    assert model.score(X, y, strata=[0, 1, 1, 0]) == pytest.approx(1 / 2)
    assert model.score(X, y, [1, 2, 1, 1]) == pytest.approx(7 / 9)
    assert model.score(X, y, offset=[0, 0, -9, -99]) == 1
    with pytest.warns(UndefinedMetricWarning):
        assert np.isnan(model.score(X, y, strata=range(4)))


def half_deviance(study, coef):
    """Breslow's, times the total weight."""
    masses = {}
    for stratum, time, weight in zip(
        study.strata, study.y[:, -2], study.sample_weight * study.y[:, -1], strict=True
    ):
        masses[stratum, time] = masses.get((stratum, time), 0) + weight
    saturated = sum(mass * np.log(mass) for mass in masses.values() if mass)
    return study.loss_at(coef, "breslow")[0] * study.sample_weight.sum() - saturated


@SHORT_GRID
@pytest.mark.parametrize("relax", [0, 0.5])
@pytest.mark.parametrize("design", ["plain", EVERYTHING])
def test_a_search_scores_what_the_test_rows_add_to_the_deviance(design, relax):
    study, options = make_study(design), {"ties": "breslow", "relax": relax}
    search = HyFLEXACoxCV(alphas=ALPHAS, cv=3, tol=TIGHT, store_cv_predictions=True, **options)
    search.fit(study.X, study.y, **study.options)
    for (train, test), scores in zip(KFold(3).split(study.X), search.cv_scores_.T, strict=True):
        for alpha, score in zip(ALPHAS, scores, strict=True):
            coef = fit(study.rows(train), alpha, **options).coef_
            added = half_deviance(study, coef) - half_deviance(study.rows(train), coef)
            assert score == pytest.approx(-added / study.sample_weight[test].sum(), abs=1e-5)
            if alpha == search.alpha_:
                expected = (study.X @ coef + study.offset)[test]
                assert_allclose(search.cv_predictions_[test], expected, atol=1e-4)
    assert_allclose(search.coef_, fit(study, search.alpha_, **options).coef_)
    path = search.path(study.X, study.y, [search.alpha_], **study.options)
    assert_allclose(path.coefs[0], search.coef_, atol=1e-5)


def test_a_search_finds_the_signal_when_each_fold_is_one_row():
    study = make_study(n=40)
    search = HyFLEXACoxCV(alphas=10, cv=40).fit(study.X, study.y)
    assert np.isfinite(search.cv_scores_).all()
    assert search.coef_.argmax() == 0 < search.coef_[0]


@SHORT_GRID
def test_a_fold_that_takes_every_event_is_left_out():
    study = make_study()
    study.y[20:, 1] = 0
    with pytest.warns(UserWarning, match="no event to train on in fold 0"):
        search = HyFLEXACoxCV(alphas=ALPHAS, cv=3).fit(study.X, study.y)
    assert search.fold_weights_.tolist() == [0, 0.5, 0.5]


@SHORT_GRID
def test_strata_and_offsets_are_routed():
    study = make_study("strata offset")
    metadata = {"strata": study.strata, "offset": study.offset}
    with config_context(enable_metadata_routing=True):
        requests = dict.fromkeys(metadata, True)
        model = HyFLEXACoxCV(alphas=[0.05], cv=2, tol=TIGHT)
        model.set_fit_request(**requests).set_score_request(**requests)
        scores = cross_val_score(model, study.X, study.y, cv=2, params=metadata)
    test, train = study.rows(slice(35)), study.rows(slice(35, None))
    assert scores[0] == pytest.approx(fit(train).score(test.X, test.y, **test.options))


@pytest.mark.parametrize("cls", [HyFLEXACox, HyFLEXACoxCV])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": [[1, 0], [2, 0]]}, "no events"),
        ({"sample_weight": [0, 1]}, "no events whose sample_weight"),
        ({"y": [[-1, 1], [2, 0]]}, "must not be negative"),
        ({"y": [[0, 1, 1], [3, 2, 0]]}, "row 1 enters at 3 and exits at 2"),
        ({"y": [[1, 1, 1], [0, 2, 0]]}, "before its exit"),
        ({"y": [[1, 5], [0, 7]]}, "1 for an event"),
        ({"y": [[np.nan, 1], [2, 0]]}, "NaN"),
        ({"y": [1, 2]}, r"columns \(time, event\)"),
        ({"y": [[1, 1]]}, "inconsistent numbers"),
        ({"y": np.ones(2, "f8,f8")}, "boolean field"),
        ({"strata": [1]}, "one label for each"),
        ({"strata": [1, np.nan]}, "missing"),
        ({"strata": ["a", None]}, "missing"),
        ({"strata": pd.Series(["a", pd.NA], dtype="string")}, "missing"),
        ({"strata": np.array(["a", 1], object)}, "one type"),
    ],
)
def test_bad_data_are_named(cls, arguments, message):
    with pytest.raises(ValueError, match=message):
        cls().fit(**{"X": [[0], [1]], "y": [[1, 1], [2, 0]]} | arguments)


def test_bad_rules_times_and_strata_are_named():
    X, y = [[0], [1]], [[1, 1], [2, 0]]
    with pytest.raises(ValueError, match="ties must be"):
        HyFLEXACox(ties="exact").fit(X, y)
    plain, stratified = HyFLEXACox().fit(X, y), HyFLEXACox().fit(X, y, strata=["a", "b"])
    for model, options, message in [
        (plain, {"times": [np.nan]}, "times must"),
        (plain, {"times": [[1]]}, "times must"),
        (plain, {"strata": [0, 0]}, "without any"),
        (stratified, {}, "needs its stratum"),
        (stratified, {"strata": ["a", "c"]}, "'c'"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.predict_survival_function(X, **options)
