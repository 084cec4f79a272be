"""The linear estimators, for tests that apply to all of them."""

import pytest

import sklearn_hyflexa as hyflexa

SINGLE_FITS = [
    hyflexa.HyFLEXALasso,
    hyflexa.HyFLEXAGroupLasso,
    hyflexa.HyFLEXALogistic,
    hyflexa.HyFLEXARegressor,
    hyflexa.HyFLEXAClassifier,
    hyflexa.HyFLEXASVC,
]
SEARCHES = [
    hyflexa.HyFLEXALassoCV,
    hyflexa.HyFLEXAGroupLassoCV,
    hyflexa.HyFLEXALogisticCV,
    hyflexa.HyFLEXARegressorCV,
    hyflexa.HyFLEXAClassifierCV,
]
ESTIMATORS = SINGLE_FITS + SEARCHES
# These take a y of their own.
SURVIVAL = [hyflexa.HyFLEXACox, hyflexa.HyFLEXACoxCV]

# A gap of this share of the objective pins the coefficients to about its square root.
TIGHT = 1e-12

# For searches on a few alphas, which need not surround the best.
SHORT_GRID = pytest.mark.filterwarnings("ignore:The best score is at the")
