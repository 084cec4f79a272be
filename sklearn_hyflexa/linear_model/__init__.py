"""scikit-learn's sparse linear models, with their arguments and attributes, on our solver."""

from sklearn_hyflexa.linear_model.least_squares import (
    ElasticNet,
    Lasso,
    MultiTaskElasticNet,
    MultiTaskLasso,
)
from sklearn_hyflexa.linear_model.least_squares_cv import (
    ElasticNetCV,
    LassoCV,
    MultiTaskElasticNetCV,
    MultiTaskLassoCV,
)
from sklearn_hyflexa.linear_model.logistic import LogisticRegression
from sklearn_hyflexa.linear_model.logistic_cv import LogisticRegressionCV
from sklearn_hyflexa.linear_model.path import enet_path, lasso_path

__all__ = [
    "ElasticNet",
    "ElasticNetCV",
    "Lasso",
    "LassoCV",
    "LogisticRegression",
    "LogisticRegressionCV",
    "MultiTaskElasticNet",
    "MultiTaskElasticNetCV",
    "MultiTaskLasso",
    "MultiTaskLassoCV",
    "enet_path",
    "lasso_path",
]
