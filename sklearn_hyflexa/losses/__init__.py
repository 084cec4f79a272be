"""The smooth part F: how far predictions are from their targets."""

from typing import Any

from sklearn_hyflexa.losses.base import Loss
from sklearn_hyflexa.losses.log_link import Gamma, NegativeBinomial, Tweedie
from sklearn_hyflexa.losses.margins import Logistic, SquaredHinge
from sklearn_hyflexa.losses.poisson import Poisson
from sklearn_hyflexa.losses.residuals import Cauchy, Huber, Squared
from sklearn_hyflexa.strategy import resolve

__all__ = [
    "Cauchy",
    "Gamma",
    "Huber",
    "Logistic",
    "Loss",
    "NegativeBinomial",
    "Poisson",
    "Squared",
    "SquaredHinge",
    "Tweedie",
]

_BY_NAME: dict[str, type[Loss]] = {
    "squared": Squared,
    "huber": Huber,
    "poisson": Poisson,
    "gamma": Gamma,
    "cauchy": Cauchy,
    "logistic": Logistic,
    "squared_hinge": SquaredHinge,
}


def resolve_loss(option: Any) -> Loss:
    """Return the loss that an estimator's `loss` option asks for."""
    return resolve("loss", option, Loss, _BY_NAME)
