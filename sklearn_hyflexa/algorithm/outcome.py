"""What the loop reports, while it runs and when it ends."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from numpy.typing import NDArray

from sklearn_hyflexa.typing import Floats

Solution: TypeAlias = Callable[[], tuple[Floats, Floats]]


class Progress(NamedTuple):
    """The state after an iteration. `error`, in the units of `tol`, may be an estimate or NaN."""

    iteration: int
    objective: float
    error: float
    tol: float
    #: Returns a linear model's present coefficients and intercepts, or a factorisation's W and H.
    solution: Solution | None = None


#: Called after each iteration; it stops the fit by returning True.
Observer: TypeAlias = Callable[[Progress], bool | None]


def with_solution(observer: Observer | None, solution: Solution) -> Observer | None:
    """Return an observer that passes `solution` on, with each report."""
    return observer and (lambda progress: observer(progress._replace(solution=solution)))


class Outcome(NamedTuple):
    """The end of a fit. One of `gap` and `stationarity` is NaN."""

    n_iter: int
    objective: float
    gap: float
    stationarity: float
    history: dict[str, NDArray[Any]]
    warning: str | None  # why the fit fell short of its tolerance
