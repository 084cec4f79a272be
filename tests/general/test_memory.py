"""A fit frees what it took, without waiting for the garbage collector."""

import gc
import tracemalloc

import numpy as np
import pytest

from sklearn_hyflexa import HyFLEXALasso, HyFLEXALassoCV, HyFLEXALogistic


@pytest.mark.parametrize(
    "model", [HyFLEXALasso(0.02), HyFLEXALogistic(0.02), HyFLEXALassoCV(alphas=5, cv=3)]
)
def test_a_fit_keeps_no_copy_of_the_data(model):
    X = np.random.default_rng(0).integers(0, 9, (400, 1000))  # which has to be converted
    y = (X[:, 0] + X[:, 1] > 8).astype(float)
    model.fit(X, y)
    gc.disable()
    tracemalloc.start()
    try:
        model.fit(X, y)
        kept, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
        gc.enable()
    assert kept < X.nbytes / 20 and peak > X.nbytes / 2
