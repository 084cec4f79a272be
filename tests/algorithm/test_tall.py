"""Least squares on a Hessian from a sample of the rows."""

import numpy as np
import pytest

from sklearn_hyflexa import HyFLEXALasso
from sklearn_hyflexa.hessians import kinds
from sklearn_hyflexa.kernels.gram import DenseGram
from tests.oracles import Reference, correlated_regression


@pytest.mark.parametrize("l1_ratio", [1.0, 0.5])
def test_a_sampled_hessian_reaches_the_optimum(monkeypatch, l1_ratio):
    samples = []

    def spy(*arguments, **options):
        samples.append(options["sample_size"])
        return DenseGram(*arguments, **options)

    monkeypatch.setattr(kinds, "DenseGram", spy)
    X, y = correlated_regression(20_000, 450)
    model = HyFLEXALasso(1e-3, l1_ratio=l1_ratio, tol=1e-8).fit(np.asfortranarray(X), y)
    assert max(samples) < len(X) / 2
    reference = Reference(X, y, 1e-3, l1_ratio=l1_ratio)
    assert reference.kkt_violation(model.coef_, model.intercept_) < 1e-5
