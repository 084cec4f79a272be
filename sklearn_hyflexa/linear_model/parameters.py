"""The values that scikit-learn's parameters may take, and how to complain about them."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from sklearn.utils import check_scalar

from sklearn_hyflexa.checks import check_count, check_flag, check_number
from sklearn_hyflexa.typing import Floats

#: Takes a parameter's name and value, and raises a ValueError if the value is not allowed.
Rule: TypeAlias = Callable[[str, Any], object]


class InvalidParameterError(ValueError, TypeError):
    """A parameter of the wrong type or value. Like scikit-learn's, it is caught as either."""


def one_of(*choices: str | None, otherwise: Rule | None = None) -> Rule:
    """Return a rule that allows the `choices`, and whatever the rule `otherwise` allows."""

    def rule(name: str, value: Any) -> None:
        if (value is None or isinstance(value, str)) and value in choices:
            return
        if otherwise is None:
            raise ValueError(f"{name} must be one of {choices}; got {value!r}.")
        otherwise(name, value)

    return rule


def array_or(otherwise: Rule) -> Rule:
    """Return a rule that allows any array, whose entries are checked where they are read."""
    return lambda name, value: is_array(value) or otherwise(name, value)


def instance_of(kinds: Any, description: str) -> Rule:
    """Return a rule that allows instances of these classes."""

    def rule(name: str, value: Any) -> None:
        if not isinstance(value, kinds):
            raise ValueError(f"{name} must be {description}; got {value!r}.")

    return rule


def is_array(value: Any) -> bool:
    """Say whether a value is a sequence or an array, and not a scalar or a string."""
    has_length = hasattr(value, "__len__") and not isinstance(value, str | Mapping)
    return has_length and getattr(value, "ndim", 1) > 0


def _seed(name: str, value: Any) -> None:
    if not isinstance(value, np.random.RandomState | None):
        check_count(name, value, 0, "None, a RandomState")


def _verbosity(name: str, value: Any) -> None:
    if not isinstance(value, bool | np.bool_):
        check_count(name, value, 0, "a boolean")


positive_number = partial(check_number, ends="()")
share = partial(check_number, high=1.0, ends="[]")
count_or_array = array_or(partial(check_count, others="an array"))

#: A parameter without a rule, such as `cv`, is checked by whatever reads it.
RULES: Mapping[str, Rule] = {
    **dict.fromkeys(
        ["copy_X", "dual", "fit_intercept", "positive", "refit", "warm_start"], check_flag
    ),
    "alpha": check_number,
    "alphas": count_or_array,
    "eps": positive_number,
    "l1_ratio": share,
    "max_iter": check_count,
    "n_jobs": instance_of(Integral | None, "None or an integer"),
    "precompute": one_of("auto", otherwise=array_or(check_flag)),
    "random_state": _seed,
    "selection": one_of("cyclic", "random"),
    "tol": check_number,
    "verbose": _verbosity,
}


def check_parameters(owner: str, values: Mapping[str, Any], rules: Mapping[str, Rule]) -> None:
    """Check each of the `values` for which there is a rule."""
    try:
        for name, value in values.items():
            if name in rules:
                rules[name](name, value)
    except ValueError as error:
        raise InvalidParameterError(f"Invalid parameter of {owner}: {error}") from None


def check_numbers(name: str, values: Any, rule: Rule = check_number) -> Floats:
    """Return a list of numbers as an array, if it is not empty and each one meets the rule."""
    if np.ndim(values) != 1 or not len(values):
        raise ValueError(f"{name} must be a flat list of one number or more; got {values!r}.")
    for place, value in enumerate(values):
        check_scalar(value, f"{name}[{place}]", Real, min_val=0.0)
        rule(f"{name}[{place}]", value)
    return np.array(values, dtype=np.float64)


def check_shape(name: str, value: Any, shape: tuple[int, ...]) -> None:
    """Refuse an array of the wrong shape, even if it is only a hint that we do not need."""
    if is_array(value) and np.shape(value) != shape:
        raise ValueError(f"{name} must have the shape {shape}; got {np.shape(value)}.")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn, as from the line that called into this package.

    Warning filters match the start of a message, so ours open with the words of scikit-learn's.
    """
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("sklearn_hyflexa."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
