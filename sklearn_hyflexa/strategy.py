"""The base of every object that can stand in for a named option."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
from sklearn.base import BaseEstimator

Kind = TypeVar("Kind")


class Strategy(BaseEstimator):
    """A bundle of parameters that scikit-learn can clone, print and search over.

    A strategy holds no state of a fit, so one object can serve many fits at once.
    """

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Strategy) or type(other) is not type(self):
            return NotImplemented
        theirs = other.get_params(deep=False)
        return all(_same(mine, theirs[name]) for name, mine in self.get_params(deep=False).items())

    def __hash__(self) -> int:
        return hash(type(self))


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    return np.array_equal(first, second)


def resolve(argument: str, option: Any, kind: Any, names: Mapping[str, Callable[[], Kind]]) -> Kind:
    """Return the strategy that `option` names, or `option` itself if it is of the right kind."""
    if isinstance(option, str) and option in names:
        return names[option]()
    if not isinstance(option, kind):
        choices = ", ".join(map(repr, names))
        raise ValueError(
            f"{argument} must be one of {choices} or a {kind.__name__} object; got {option!r}."
        )
    strategy: Kind = option
    return strategy
