"""The partial likelihood and the concordance against their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from sklearn_hyflexa.losses.cox import Cox
from sklearn_hyflexa.losses.survival import Timeline, concordance
from tests.survival import each_design, each_rule, make_study


def timeline_of(study):
    return Timeline.of(study.entry, study.y[:, -2], study.strata)


def pose(study, ties):
    loss = Cox(timeline_of(study), study.sample_weight, ties == "efron")
    targets = study.y[None, :, -1].copy()
    kernel = loss._kernel(targets, study.sample_weight / study.sample_weight.sum())
    return kernel, loss.saturated_value(targets)


@each_rule
@each_design
@pytest.mark.parametrize(("scale", "shift"), [(0, 0), (1, 0), (1, 1e3), (6, 0), (40, 0), (3e3, 0)])
def test_the_kernel_follows_the_definition_over_any_range(design, ties, scale, shift):
    study = make_study(design)
    z = scale * np.random.default_rng(1).standard_normal(len(study.y)) + shift
    kernel, constant = pose(study, ties)
    value, first, second = kernel(z[None])
    expected, gradient = study.loss(z, ties)
    assert value + constant == pytest.approx(expected, rel=1e-11)
    assert_allclose(first[0], gradient, atol=1e-12)
    assert_allclose(
        second - first, [study.sample_weight * study.y[:, -1] / study.sample_weight.sum()]
    )


@pytest.mark.parametrize("lead", [20, 35, 500])
@pytest.mark.parametrize("place", [0, -1])
def test_a_dominant_row_leaves_no_rounding_error_outside_its_span(variant, lead, place):
    study = make_study("entry")
    row = np.argsort(study.y[:, 1] * np.where(study.y[:, 2], 1, np.nan))[: int(study.y[:, 2].sum())]
    study.y[row[place], 0] = study.y[row[place], 1] - 0.5
    z = np.cos(np.arange(len(study.y)))
    z[row[place]] = lead
    assert_allclose(pose(study, "efron")[0](z[None])[1][0], study.loss(z, "efron")[1], atol=1e-14)


@each_rule
@each_design
def test_the_gap_bounds_the_conjugate_and_is_of_second_order(design, ties):
    study = make_study(design, n=30)
    kernel, z = pose(study, ties)[0], np.cos(np.arange(30.0))[None]
    value, first, _ = kernel(z)
    for scale in (0.3, 0.9, 0.999):

        def tilted(u, slope=scale * first):
            height, gradient, _ = kernel(u[None])
            return height - value - np.vdot(slope, u - z), (gradient - slope)[0]

        true = -minimize(tilted, z[0], jac=True, tol=1e-12).fun
        bound = kernel.gaps(z[None], scale * first[None])[0] + value
        assert 0 < true <= bound
    assert bound < (300 if "entry" in design else 3) * true


def test_slopes_that_no_predictions_have_get_no_gap():
    study = make_study("strata")
    kernel, z = pose(study, "efron")[0], np.zeros((1, 70))
    _, first, second = kernel(z)
    signs = (study.strata == 0) / second[0, study.strata == 0].sum()
    signs -= (study.strata == 1) / second[0, study.strata == 1].sum()
    for slopes in (first + 1e-6 * signs * second, first + 1e-6 * second, 50 * first):
        assert kernel.gaps(z[None], slopes[None]) == np.inf


@each_design
def test_the_concordance_counts_every_comparable_pair(design):
    study = make_study(design)
    (time, event), weights, scores = study.y.T[-2:], study.sample_weight, study.X[:, 0].round(1)
    outlives = (time > time[:, None]) | ((time == time[:, None]) & (event == 0))
    meets = (study.entry < time[:, None]) & (study.strata == study.strata[:, None])
    pairs = np.outer(weights * event, weights) * outlives * meets
    expected = np.average((1 + np.sign(scores[:, None] - scores)) / 2, weights=pairs)
    assert concordance(timeline_of(study), event, weights, scores) == pytest.approx(expected)
