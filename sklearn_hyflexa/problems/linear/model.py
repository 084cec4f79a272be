"""Poses a linear model as a problem, and reads its solution back in the caller's units."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.losses import Loss
from sklearn_hyflexa.losses.predictions import Predictions
from sklearn_hyflexa.penalties import Penalty
from sklearn_hyflexa.penalties.bounds import read_bounds
from sklearn_hyflexa.penalties.term import Term
from sklearn_hyflexa.problems.linear.problem import LinearProblem
from sklearn_hyflexa.typing import Floats, Indices

# The loss of targets below this size is lost among the smallest numbers.
_SMALLEST_TARGET = 1e-140


class LinearModel(NamedTuple):
    """What to minimise: the weighted mean loss, plus alpha times the penalty."""

    loss: Loss
    penalty: Penalty
    bounds: Any = None
    fit_intercept: bool = True
    standardize: bool = False


class Shared(NamedTuple):
    """What the problems of one model on one design can share."""

    means: Floats  # by which the design is centred
    term: Term


class PosedProblem(NamedTuple):
    """A problem, and what another may share with it."""

    problem: LinearProblem
    shared: Shared

    def units(self, columns: Indices | slice = slice(None)) -> Floats:
        """Return the coefficient that a variable of one stands for, in each of these columns."""
        return _units(self.problem.view.scales[columns])

    def solution(self) -> tuple[Floats, Floats]:
        """Return the coefficients, one row an output, and the intercepts."""
        problem, predictions = self.problem, self.problem.predictions
        coef = problem.layout.unflatten(problem.x) * self.units()
        return coef, predictions.origin + predictions.state.intercept - coef @ self.shared.means

    def start_from(self, coef: Floats) -> None:
        """Move to the nearest point inside the bounds, unless it is worse than the present one."""
        problem = self.problem
        x = problem.layout.flatten(coef / self.units() * (problem.view.scales > 0))
        if problem.term.box is not None:
            x = np.clip(x, *problem.term.box)
        if np.isfinite(x).all() and not np.array_equal(x, problem.x):
            origin, state, objective = problem.x, problem.predictions.state, problem.objective
            with np.errstate(over="ignore", invalid="ignore"):
                problem.place(x)
            if not problem.objective <= objective:
                problem.predictions.state = state
                problem.place(origin)


def _units(scales: Floats) -> Floats:
    return np.where(scales > 0, scales, 1.0)


def shares_of(weights: Floats | None, n_rows: int) -> Floats:
    """Return the weights divided by their sum."""
    if weights is None:
        return np.full(n_rows, 1 / n_rows)
    shares: Floats = weights / weights.max()
    return shares / float(shares.sum())


def pose(
    design: Design,
    targets: Floats,
    sample_weight: Floats | None,
    offset: Floats | None,
    model: LinearModel,
    like: Shared | None = None,
) -> PosedProblem:
    """Return the problem at the point inside the bounds that is nearest to zero.

    It centres the design by its own weights, unless a problem `like` it has done so.
    """
    weights = shares_of(sample_weight, design.n_rows)
    targets = np.ascontiguousarray(targets, dtype=np.float64)
    offset = None if offset is None else np.ascontiguousarray(offset, dtype=np.float64)
    if like is None:
        layout = model.penalty._layout(design.n_columns, len(targets))
    else:
        layout = like.term.layout
    predictions = Predictions(model.loss, targets, weights, offset, model.fit_intercept, not like)
    slopes = predictions.state.first
    if predictions.state.value < _SMALLEST_TARGET**2 and predictions.is_quadratic and slopes.any():
        raise ValueError("y holds values too small to square in float64; rescale it.")
    summarize = design.prepare if like is None else design.summarize
    summary = summarize(weights, slopes[0], model.fit_intercept, model.standardize)

    if model.bounds is not None:
        term = model.penalty._pose(
            layout, read_bounds(model.bounds, layout, _units(summary.scales))
        )
    elif like is not None and like.term.is_separable:
        term = like.term.at(like.term.alpha)  # which shares its weights
    else:
        term = model.penalty._pose(layout, None)
    problem = LinearProblem(design, summary, predictions, term)
    if problem.term.box is not None and (x := np.clip(problem.x, *problem.term.box)).any():
        problem.place(x)
    return PosedProblem(problem, like or Shared(summary.means, term))
