"""Step S.5: how far to move towards the surrogate's solution (the paper's gamma)."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real
from typing import Any

from sklearn_hyflexa.algorithm.problem import Line
from sklearn_hyflexa.checks import check_number
from sklearn_hyflexa.strategy import Strategy, resolve

# An exact surrogate gains half of what the linear model predicts. A full step, which keeps zeros
# exact, is taken if it gains nearly as much.
_FULL_STEP_SHARE = 1 / 3
_ARMIJO_SHARE = 0.01
_MAX_HALVINGS = 60


class Step(Strategy):
    """Base class of the step rules."""

    def _sizes(self) -> Callable[[Line], float]:
        """Check the parameters, and return a function that gives each step of one fit."""
        raise NotImplementedError


class LineSearch(Step):
    """Take a step that lowers the objective.

    It minimises a quadratic model of F plus the chord of the penalty, which for the squared loss
    is the closed form. For other losses it is then halved until Armijo's condition holds.
    """

    def _sizes(self) -> Callable[[Line], float]:
        return _search


def _search(line: Line) -> float:
    if not line.descent < 0:
        return 0.0
    if line.change(1.0) <= _FULL_STEP_SHARE * line.descent:
        return 1.0
    size = -line.descent / line.curvature if line.curvature > -line.descent else 1.0
    # A concave penalty arches above its chord, so the far end may be lower than the middle.
    if not line.problem.term.is_convex and line.change(1.0) < min(line.change(size), 0):
        return 1.0
    for _ in range(_MAX_HALVINGS):
        if line.change(size) <= _ARMIJO_SHARE * size * line.descent:
            return size
        size /= 2
    return 0.0


class Diminishing(Step):
    """The paper's rule: start at `initial`, then ``step *= 1 - decay * step``.

    Parameters
    ----------
    initial : float in (0, 1], default=0.9
        The first step (gamma^0).
    decay : float in (0, 1), default=1e-6
        How fast the steps shrink (theta).
    """

    def __init__(self, initial: float = 0.9, decay: float = 1e-6) -> None:
        self.initial = initial
        self.decay = decay

    def _sizes(self) -> Callable[[Line], float]:
        upcoming = check_number("The initial size of step", self.initial, 0, 1, "(]")
        decay = check_number("The decay of step", self.decay, 0, 1, "()")

        def next_size(line: Line) -> float:
            nonlocal upcoming
            size, upcoming = upcoming, upcoming * (1 - decay * upcoming)
            return size

        return next_size


class Constant(Step):
    """Always move the same share of the way. With a fixed ``tau``, too large a share diverges.

    Parameters
    ----------
    size : float in (0, 1], default=1.0
        That share.
    """

    def __init__(self, size: float = 1.0) -> None:
        self.size = size

    def _sizes(self) -> Callable[[Line], float]:
        size = check_number("step", self.size, 0, 1, "(]")
        return lambda line: size


def resolve_step(option: Any) -> Step:
    """Return the step rule that an estimator's `step` option asks for."""
    names: dict[str, type[Step]] = {"line_search": LineSearch, "diminishing": Diminishing}
    is_number = not isinstance(option, str) and isinstance(option, Real)
    step = Constant(option) if is_number else resolve("step", option, Step, names)
    step._sizes()
    return step
