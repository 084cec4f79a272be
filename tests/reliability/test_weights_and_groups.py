"""The intercept, sample and penalty weights, groups and labels, on problems with known answers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sklearn_hyflexa import HyFLEXALogisticCV
from tests.oracles import Reference, fixture_h, fixture_n, fixture_t
from tests.reliability.models import (
    LASSOS,
    SURROGATES,
    assert_coef,
    data_for,
    each,
    each_classifier,
    each_cv_model,
    each_group_lasso,
    each_grouped_model,
    each_lasso,
    each_logistic,
    each_model,
    loss_of,
)

each_storage = pytest.mark.parametrize(
    "store", [np.asarray, sparse.csc_array], ids=["dense", "csc"]
)


@each_logistic
@each_storage
@pytest.mark.parametrize("shift", [0, 100])
def test_the_intercept_is_never_penalised(make, store, shift):
    X, y = fixture_t()
    model = make(0.1).fit(store(X + shift), y)
    assert_coef(model, [np.log(9)])
    assert_allclose(model.intercept_, -shift * np.log(9), atol=1e-3)


@each_logistic
def test_the_null_model_keeps_the_log_odds(make):
    model = make(0.0901).fit(*fixture_n())
    assert_coef(model, [0])
    assert_allclose(model.intercept_, np.log(9), atol=1e-5)
    assert make(0.089).fit(*fixture_n()).coef_ < 0


@each_lasso
@each_storage
def test_sample_weights_act_as_repeated_rows(make, store):
    X, y = fixture_h()
    counts = [3, 1, 0, 2]
    weighted = make(0.5).fit(store(X), y, sample_weight=counts)
    repeated = make(0.5).fit(store(X.repeat(counts, axis=0)), y.repeat(counts))
    for model in (weighted, repeated):
        assert_coef(model, [0, -0.75, -1.75])
        assert model.intercept_ == pytest.approx(12.5, abs=1e-5)


@each(*LASSOS)
@pytest.mark.parametrize(
    ("options", "sample_weight", "alpha_max"),
    [({}, None, 4), ({}, [3, 1, 0, 2], 11 / 6), ({"positive": True}, None, 3)],
)
def test_the_first_coefficient_enters_at_alpha_max(make, options, sample_weight, alpha_max):
    X, y = fixture_h()
    above, below = (make(alpha_max * share, **options) for share in (1 + 1e-9, 0.999))
    assert not above.fit(X, y, sample_weight=sample_weight).coef_.any()
    assert below.fit(X, y, sample_weight=sample_weight).coef_.any()


@each(*LASSOS)
@each_storage
@pytest.mark.parametrize("surrogate", SURROGATES)
@pytest.mark.parametrize(
    ("alpha", "options", "expected"),
    [
        (1, {}, [2, -3, 0]),
        (1, {"positive": True}, [2, 0, 0]),
        (1, {"weights": [0, 1, 0]}, [3, -3, 0.5]),
        (1, {"weights": [np.inf, 1, 1]}, [0, -3, 0]),
        (0, {}, [3, -4, 0.5]),
        (0, {"weights": [np.inf, 1, 1]}, [0, -4, 0.5]),
        (0, {"positive": True}, [3, 0, 0.5]),
    ],
    ids=str,
)
def test_orthogonal_columns_are_thresholded(make, store, surrogate, alpha, options, expected):
    X, y = fixture_h()
    model = make(alpha, surrogate=surrogate, **options).fit(store(X), y)
    assert_coef(model, expected)
    assert model.intercept_ == pytest.approx(10)
    assert 0 <= model.dual_gap_ <= 1e-10


@each_group_lasso
@pytest.mark.parametrize("order", [[0, 1, 2], [1, 2, 0], [2, 0, 1]], ids=str)
@pytest.mark.parametrize("labels", [[0, 0, 1], [7, 7, -2], ["b", "b", "a"]], ids=str)
@pytest.mark.parametrize(
    ("weights", "expected"), [(None, [2.4, -3.2, 0]), ("sqrt", [2.15147186, -2.86862915, 0])]
)
def test_groups_shrink_as_one_whatever_their_labels(make, order, labels, weights, expected):
    X, y = fixture_h()
    model = make(1, groups=[labels[j] for j in order], weights=weights).fit(X[:, order], y)
    assert_coef(model, np.array(expected)[order])


@each_grouped_model
@each_storage
@pytest.mark.parametrize("surrogate", SURROGATES)
def test_singular_groups_meet_the_kkt_conditions(make, store, surrogate):
    groups = [0, 0, 1, 1, 2, 2, 2]
    model = make(0.02, groups=groups, surrogate=surrogate, tol=1e-10)
    X, y = data_for(model, n_features=2)
    one_hot = np.eye(3)[np.digitize(X[:, 0] - X[:, 1], [-0.5, 0.5])]
    X = np.column_stack([X[:, 0], X[:, 0], np.zeros((len(y), 2)), one_hot])
    model.fit(store(X), y)

    reference = Reference(X, y, 0.02, loss=loss_of(model), groups=groups)
    assert reference.kkt_violation(model.coef_, model.intercept_) < 1e-4
    assert not np.ravel(model.coef_)[2:4].any()


@each_lasso
@each_storage
@pytest.mark.parametrize("value", [0, 0.1, 1e9 / 3])
@pytest.mark.parametrize("alpha", [1, 1e-30])
def test_a_constant_response_gives_the_null_model(make, store, value, alpha):
    X, _ = data_for(make(1), n_samples=37)
    model = make(alpha).fit(store(X), np.full(37, value))
    assert not model.coef_.any()
    assert model.intercept_ == pytest.approx(value)
    assert np.isfinite(model.dual_gap_)


@each_model
@each_storage
@pytest.mark.parametrize("standardize", [False, True])
def test_constant_columns_get_exact_zeros(make, store, standardize):
    model = make(0.01, standardize=standardize)
    X, y = data_for(model, n_samples=37)
    expected = np.append(model.fit(X, y).coef_, [0, 0, 0])
    padded = np.column_stack([X, np.tile([0, 0.1, 1], (37, 1))])
    assert_coef(model.fit(store(padded), y), expected, atol=1e-4)


@each(*LASSOS)
@each_storage
def test_unpenalised_constant_columns_get_exact_zeros(make, store):
    X, y = fixture_h()
    padded = np.column_stack([X, np.tile([0, 0.1, 1], (4, 1))])
    assert_coef(make(1, weights=[1, 1, 1, 0, 0, 0]).fit(store(padded), y), [2, -3, 0, 0, 0, 0])


@each_cv_model
def test_the_grid_stays_finite_when_no_column_can_help(make):
    model = make(1, cv=2).set_params(alphas=5)
    model.fit(np.tile([0, 0.1, 1], (12, 1)), np.arange(12) % 2)
    assert np.isfinite(model.alphas_).all()
    assert np.isfinite(model.cv_scores_).all()
    assert not model.coef_.any()


@each_classifier
def test_a_single_class_is_refused(make):
    with pytest.raises(ValueError, match="class"):
        make(0.1).fit(fixture_h()[0], [1, 1, 1, 1])


@each_classifier
def test_a_single_class_with_weight_is_refused(make):
    with pytest.raises(ValueError, match=r"(?s)class.*weight|weight.*class"):
        make(0.1).fit(fixture_h()[0], ["a", "a", "b", "b"], sample_weight=[1, 1, 0, 0])


def test_a_fold_that_lacks_a_class_is_refused():
    model = HyFLEXALogisticCV(cv=[([0, 1], [2, 3]), ([2, 3], [0, 1])])
    with pytest.raises(ValueError, match=r"(?s)class.*fold|fold.*class"):
        model.fit(fixture_h()[0], [0, 0, 1, 1])


@each_classifier
@pytest.mark.parametrize("labels", [[-1, 1], [3, 7], ["a", "b"], [False, True]], ids=str)
def test_predictions_come_in_the_callers_labels(make, labels):
    X, y = fixture_t()
    model = make(0.001).fit(X.tolist(), labels)
    assert_array_equal(model.coef_, make(0.001).fit(X, y).coef_)
    assert_array_equal(model.predict(X), labels)
    assert model.predict(X).dtype.kind == np.asarray(labels).dtype.kind
