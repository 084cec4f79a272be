"""Makes zeros exact: a step below one brings a variable ever closer to zero, but never there."""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.algorithm.problem import Line, Problem
from sklearn_hyflexa.subproblems.base import Move


def line_to_exact_zeros(problem: Problem) -> Line | None:
    """Return the line that finishes the moves to zero or to a bound, if any are under way."""
    term = problem.term
    blocks, _ = problem.refresh(term.layout.all_blocks)
    variables = term.layout.variables(blocks)
    x, (target, _) = problem.x[variables], problem.respond(blocks, problem.curvatures[blocks])
    at_kink = target == 0
    if term.box is not None:
        at_kink |= (target == term.box.lower[variables]) | (target == term.box.upper[variables])
    if not (at_kink & (target != x)).any():
        return None
    return problem.line(Move(blocks, np.where(at_kink, target, x)))
