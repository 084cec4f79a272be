"""Fast sparse linear models for scikit-learn, on one core, many cores or a cluster."""

from importlib.util import find_spec

__version__ = "0.2.0"

if find_spec("sklearn_hyflexa.kernels.team") is None:
    raise ImportError(
        f"sklearn_hyflexa was imported from {__path__[0]}, where its kernels are not built. "
        "Build them with `pip install --editable .` at the top of the source tree. If the package "
        "is installed already, start Python in another folder."
    )

from sklearn_hyflexa.estimators.cox import HyFLEXACox
from sklearn_hyflexa.estimators.cox_cv import HyFLEXACoxCV
from sklearn_hyflexa.estimators.cv import (
    HyFLEXAClassifierCV,
    HyFLEXAGroupLassoCV,
    HyFLEXALassoCV,
    HyFLEXALogisticCV,
    HyFLEXARegressorCV,
)
from sklearn_hyflexa.estimators.encoders import groups_from_encoder
from sklearn_hyflexa.estimators.general import HyFLEXAClassifier, HyFLEXARegressor
from sklearn_hyflexa.estimators.lasso import HyFLEXAGroupLasso, HyFLEXALasso
from sklearn_hyflexa.estimators.logistic import HyFLEXALogistic
from sklearn_hyflexa.estimators.minimize import minimize
from sklearn_hyflexa.estimators.nmf import HyFLEXANMF
from sklearn_hyflexa.estimators.path import RegularizationPath
from sklearn_hyflexa.estimators.svm import HyFLEXASVC

__all__ = [
    "HyFLEXAClassifier",
    "HyFLEXAClassifierCV",
    "HyFLEXACox",
    "HyFLEXACoxCV",
    "HyFLEXAGroupLasso",
    "HyFLEXAGroupLassoCV",
    "HyFLEXALasso",
    "HyFLEXALassoCV",
    "HyFLEXALogistic",
    "HyFLEXALogisticCV",
    "HyFLEXANMF",
    "HyFLEXARegressor",
    "HyFLEXARegressorCV",
    "HyFLEXASVC",
    "RegularizationPath",
    "groups_from_encoder",
    "minimize",
]
