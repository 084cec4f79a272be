"""Lengthens all coefficients together, which needs no pass over X and keeps every zero.

A loss such as the logistic flattens as the predictions grow, so Newton steps from afar fall short,
and mostly in the direction of the coefficients themselves.
"""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.algorithm.linear.predictions import Predictions
from sklearn_hyflexa.algorithm.problem import Problem

# They grow by between these shares of themselves. The Newton step for that share falls short too.
_LEAST, _MOST, _BOLDNESS = 0.03, 2.0, 1.4


def lengthen(problem: Problem, predictions: Predictions) -> bool:
    """Multiply x by about the best factor above one, and say whether that lowered the objective."""
    term, state, curvature = problem.term, predictions.state, predictions.curvature
    blocks = term.layout.support(problem.x)
    x = problem.x[term.layout.variables(blocks)]
    change, shift = predictions.with_intercept(curvature, state.z - predictions.intercept[:, None])
    slope = float(np.vdot(state.first, change)) + term.change(blocks, x, (1 + _LEAST) * x) / _LEAST
    bend = float(np.vdot(change, predictions.bend(curvature, change)))
    if not -slope > _LEAST * bend > 0:
        return False
    size = min(-_BOLDNESS * slope / bend, _MOST)
    trial, rise = (
        predictions.evaluate(state.z + size * change),
        term.change(blocks, x, x + size * x),
    )
    if not trial.value + rise < state.value:
        return False
    problem.x += size * problem.x
    problem.penalty_value += rise
    predictions.intercept = predictions.intercept + size * shift
    predictions.adopt(trial)
    return True
