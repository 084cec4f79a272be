"""`minimize` does not take the floor of a long, flat valley for the minimum."""

import numpy as np
import pytest
from sklearn.datasets import load_breast_cancer

from sklearn_hyflexa import minimize


def scales():
    rng = np.random.default_rng(0)
    Z = rng.standard_normal((100, 12))
    return Z * np.geomspace(1e-4, 1e4, 12), Z.sum(axis=1) + rng.standard_normal(100)


def powers():
    t = np.linspace(0, 10, 100)
    return t[:, None] ** np.arange(7.0), np.sin(t)


@pytest.mark.parametrize("data", [lambda: load_breast_cancer(return_X_y=True), scales, powers])
@pytest.mark.parametrize(
    "options", [{}, {"bounds": (-1e9, 1e9)}, {"penalty": "l1", "alpha": 1e-13}]
)
def test_least_squares_on_raw_columns_reach_their_minimum(data, options):
    X, y = data()
    Z = X / np.linalg.norm(X, axis=0)
    least = np.mean((Z @ np.linalg.lstsq(Z, y, rcond=None)[0] - y) ** 2) / 2
    result = minimize(
        lambda w: np.mean((X @ w - y) ** 2) / 2,
        np.zeros(X.shape[1]),
        jac=lambda w: X.T @ (X @ w - y) / len(y),
        random_state=0,
        **options,
    )
    assert result.success
    assert result.fun == pytest.approx(least, rel=1e-4)
    assert result.nit < 200
