"""Fits one of our classes beside scikit-learn's, which is the oracle."""

import warnings

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import linear_model as theirs
from sklearn.datasets import make_classification, make_regression

from sklearn_hyflexa import linear_model as ours

needs_same_release = pytest.mark.skipif(
    not sklearn.__version__.startswith("1.9."), reason="the module follows scikit-learn 1.9"
)
TIGHT = {"tol": 1e-10, "max_iter": 100_000}
#: With these, LogisticRegressionCV has no change of default to warn of.
SETTLED = {"l1_ratios": (0,), "scoring": "neg_log_loss", "use_legacy_attributes": False}


def regression(n_targets=None):
    X, y = make_regression(
        41, 6, n_informative=3, n_targets=n_targets or 1, noise=9, random_state=0
    )
    return X + 1, y.reshape(-1, n_targets) / 30 if n_targets else y / 30


def classification(n_classes=2):
    X, y = make_classification(
        61, 5, n_informative=3, n_classes=n_classes, flip_y=0.2, n_redundant=0, random_state=0
    )
    return X + 0.5, np.array(["ant", "bee", "cat"])[y]


def weights(n_samples):
    return np.random.default_rng(0).integers(0, 4, n_samples).astype(float)


def fit_both(name, X, y, sample_weight=None, **parameters):
    """Return our fit and theirs, having checked that they give the same kinds of warning."""
    fits, kinds = [], []
    for module in (ours, theirs):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fits.append(getattr(module, name)(**parameters).fit(X, y, sample_weight=sample_weight))
        kinds.append({warning.category for warning in caught})
    assert kinds[0] == kinds[1]
    return fits


def assert_same_fit(our_fit, their_fit, atol=1e-5):
    """Compare every fitted attribute. Counts of iterations and gaps agree only in their form."""
    names = [{n for n in vars(fit) if n[-1] == "_" and n[0] != "_"} for fit in (our_fit, their_fit)]
    assert names[0] == names[1]
    for name in names[0]:
        limit = None if name in ("n_iter_", "dual_gap_") else atol
        assert_same(getattr(our_fit, name), getattr(their_fit, name), limit, name)


def assert_same(value, expected, atol, name=""):
    """Compare the types and shapes of two results, and unless `atol` is None their values."""
    if isinstance(expected, dict):
        assert list(value) == list(expected), name
        value, expected = list(value.values()), list(expected.values())
    for kind in (list, np.ndarray):
        assert isinstance(value, kind) == isinstance(expected, kind), name
    value, expected = np.asarray(value), np.asarray(expected)
    assert value.shape == expected.shape, name
    if expected.dtype.kind == "f":
        assert value.dtype == expected.dtype, name
    if atol is None:
        return
    if expected.dtype.kind == "f":
        assert_allclose(value, expected, atol=atol, rtol=1e-5, err_msg=name)
    else:
        assert_array_equal(value, expected, err_msg=name)
