"""Fits a linear model at one alpha: a batch of one."""

from __future__ import annotations

from typing import NamedTuple

from sklearn_hyflexa.algorithm.loop import solve
from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.outcome import Observer, Outcome, with_solution
from sklearn_hyflexa.checks import check_number
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.paths.continuation import approach
from sklearn_hyflexa.problems.linear.model import LinearModel, pose
from sklearn_hyflexa.typing import Floats

# Least squares on this many columns, with this many entries, costs less than choosing among them.
_FEW_COLUMNS, _FEW_ENTRIES = 50, 100_000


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
    *,
    offset: Floats | None = None,
) -> LinearFit:
    """Fit a model from zero, or from the coefficients `start` if they are better."""
    alpha = check_number("alpha", alpha)
    posed = pose(design, targets, sample_weight, offset, model)
    problem = posed.problem
    problem.set_alpha(alpha)
    if start is None:
        approach(problem, method)
    else:
        posed.start_from(start)
    problem.is_tiny = problem.is_small
    is_lasso_like = problem.predictions.is_quadratic and problem.term.is_convex
    is_narrow = design.n_columns <= _FEW_COLUMNS and design.n_entries <= _FEW_ENTRIES
    problem.is_solved_whole = is_lasso_like and is_narrow
    outcome = solve(problem, method, with_solution(observer, posed.solution))
    return LinearFit(*posed.solution(), outcome)
