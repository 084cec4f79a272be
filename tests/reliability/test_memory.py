"""Caches that would outgrow their budget give way to leaner methods, with the same answer."""

import numpy as np
import pytest

from sklearn_hyflexa import HyFLEXAGroupLasso, HyFLEXALasso
from sklearn_hyflexa.hessians import choice
from tests.kernels.test_sweeps import CASES, violation_after_fit
from tests.oracles import Reference, correlated_regression
from tests.reliability.models import peak_megabytes


@pytest.fixture
def set_budget(monkeypatch):
    def set_to(n_bytes):
        monkeypatch.setattr(choice, "_LEAST_BUDGET", n_bytes)
        monkeypatch.setattr(choice, "_BUDGET_SHARE", 0)

    return set_to


@pytest.mark.parametrize("n_bytes", [0, 30_000])
@pytest.mark.parametrize("case", [case for case in CASES if "packed" not in case])
def test_any_budget_gives_the_optimum(set_budget, case, n_bytes):
    set_budget(n_bytes)
    assert violation_after_fit(case, tol=1e-7) < 1e-4


def test_a_path_outlives_its_budget(set_budget):
    X, y = correlated_regression(100, 300, correlation=0.1)
    set_budget(100_000)
    path = HyFLEXALasso(tol=1e-7).path(X, y, alphas=8, eps=0.01)
    for alpha, coef, intercept in zip(path.alphas, path.coefs, path.intercepts, strict=True):
        assert Reference(X, y, alpha).kkt_violation(coef, intercept) < 1e-4


def test_the_budget_bounds_the_memory_of_a_fit_that_keeps_every_feature(set_budget):
    X, y = correlated_regression(1000, 1000, correlation=0)
    model = HyFLEXALasso(1.0, l1_ratio=0)
    assert peak_megabytes(lambda: model.fit(X, y)) > 4
    set_budget(500_000)
    assert peak_megabytes(lambda: model.fit(X, y)) < 2


def test_a_very_wide_group_gets_no_square_matrix():
    X, y = correlated_regression(20, 5000, correlation=0)
    model = HyFLEXAGroupLasso(1.0, groups=5000, tol=1e-8)
    assert peak_megabytes(lambda: model.fit(X, y)) < 10  # its Hessian would take 200
    reference = Reference(X, y, 1.0, groups=np.zeros(5000))
    assert reference.kkt_violation(model.coef_, model.intercept_) < 1e-3
