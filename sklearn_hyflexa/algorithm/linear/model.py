"""Poses a linear model as a problem, and reads its solution back in the caller's units."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sklearn_hyflexa.algorithm.linear.continuation import approach
from sklearn_hyflexa.algorithm.linear.predictions import predictions_for
from sklearn_hyflexa.algorithm.linear.problem import LinearProblem
from sklearn_hyflexa.algorithm.loop import solve
from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.outcome import Observer, Outcome, with_solution
from sklearn_hyflexa.checks import check_number
from sklearn_hyflexa.designs.base import Design, Summary
from sklearn_hyflexa.losses import Loss
from sklearn_hyflexa.penalties import Penalty
from sklearn_hyflexa.penalties.bounds import read_bounds
from sklearn_hyflexa.typing import Floats

# The loss of targets below this size is lost among the smallest numbers.
_SMALLEST_TARGET = 1e-140
# With no more entries than this, a fit goes on until its way there no longer shows in the answer.
# scikit-learn's checks expect weighted rows to give seven digits of what repeated ones do.
_TINY = 2000


class LinearModel(NamedTuple):
    """What to minimise: the weighted mean loss, plus alpha times the penalty."""

    loss: Loss
    penalty: Penalty
    bounds: Any = None
    fit_intercept: bool = True
    standardize: bool = False


class LinearFit(NamedTuple):
    """A solution, with one row of `coef` and one `intercept` for each row of the targets."""

    coef: Floats
    intercept: Floats
    outcome: Outcome


def fit_linear(
    design: Design,
    targets: Floats,
    sample_weight: Floats | None,
    model: LinearModel,
    method: Method,
    alpha: float,
    start: Floats | None = None,
    observer: Observer | None = None,
) -> LinearFit:
    """Fit a model at one alpha, from zero or from the coefficients `start`."""
    alpha = check_number("alpha", alpha)
    problem = pose(design, targets, sample_weight, model, start)
    problem.set_alpha(alpha)

    def solution() -> tuple[Floats, Floats]:
        coef = problem.layout.unflatten(problem.x)
        if model.standardize:
            coef *= units(problem.summary)
        return coef, problem.predictions.intercept - coef @ problem.summary.means

    if start is None:
        approach(problem, method)
    problem.is_tiny = design.n_rows * design.n_columns <= _TINY
    outcome = solve(problem, method, with_solution(observer, solution))
    return LinearFit(*solution(), outcome)


def pose(
    design: Design,
    targets: Floats,
    sample_weight: Floats | None,
    model: LinearModel,
    start: Floats | None = None,
) -> LinearProblem:
    """Return the problem at the point inside the bounds that is nearest to `start`, or to zero."""
    if sample_weight is None:
        weights = np.full(design.n_rows, 1 / design.n_rows)
    else:
        weights = sample_weight / sample_weight.max()
        weights /= weights.sum()
    layout = model.penalty._layout(design.n_columns, len(targets))
    targets = np.ascontiguousarray(targets, dtype=np.float64)
    predictions = predictions_for(model.loss, targets, weights, model.fit_intercept)
    slopes = predictions.state.first
    if predictions.state.value < _SMALLEST_TARGET**2 and predictions.is_quadratic and slopes.any():
        raise ValueError("y holds values too small to square in float64; rescale it.")
    summary = design.prepare(weights, slopes[0], model.fit_intercept, model.standardize)

    box = None if model.bounds is None else read_bounds(model.bounds, layout, units(summary))
    problem = LinearProblem(design, summary, predictions, model.penalty._pose(layout, box))
    x = problem.x
    if start is not None and np.isfinite(start).all():
        x = layout.flatten(start / units(summary) * (summary.scales > 0))
    if problem.term.box is not None:
        x = np.clip(x, *problem.term.box)
    if x is not problem.x and x.any():
        problem.place(x)
    return problem


def units(summary: Summary) -> Floats:
    """Return the coefficient, in the caller's units, that a variable of one stands for."""
    return np.where(summary.scales > 0, summary.scales, 1.0)
