"""Checks of single parameters. Each raises a ValueError that names the argument."""

from math import inf
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np


def check_number(
    argument: str,
    value: Any,
    low: float = 0.0,
    high: float = inf,
    ends: Literal["[]", "[)", "(]", "()"] = "[)",
) -> float:
    """Return `value` as a float, if it lies in the interval whose brackets are `ends`."""
    if isinstance(value, float | int | Real) and not isinstance(value, bool):
        number = float(value)
        above = number >= low if ends[0] == "[" else number > low
        below = number <= high if ends[1] == "]" else number < high
        if above and below:
            return number
    interval = f"{ends[0]}{low:g}, {high:g}{ends[1]}"
    raise ValueError(f"{argument} must be a number in {interval}; got {value!r}.")


def check_count(argument: str, value: Any, least: int = 1, others: str = "") -> int:
    """Return `value`, if it is an integer of at least `least`. `others` names what else may be."""
    if isinstance(value, int | Integral) and not isinstance(value, bool) and int(value) >= least:
        return int(value)
    kind = "a positive integer" if least == 1 else f"an integer of at least {least}"
    raise ValueError(f"{argument} must be {others and others + ' or '}{kind}; got {value!r}.")


def check_flag(argument: str, value: Any) -> bool:
    """Return `value`, if it is a boolean."""
    if value is True or value is False or isinstance(value, np.bool_):
        return bool(value)
    raise ValueError(f"{argument} must be True or False; got {value!r}.")
