"""The alphas of a path."""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.algorithm.linear.problem import LinearProblem
from sklearn_hyflexa.algorithm.loop import solve
from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.sampling import Full
from sklearn_hyflexa.algorithm.steps import LineSearch
from sklearn_hyflexa.algorithm.surrogates import Joint
from sklearn_hyflexa.typing import Floats

# How far down a path goes: with more columns than rows, the fit soon interpolates.
_WIDE_EPS, _TALL_EPS = 1e-2, 1e-3
# So that rounding lets no coefficient leave zero at the first alpha.
_MARGIN = 1 + 1e-12
# The first alpha where no alpha would give a nonzero coefficient, as for a constant y.
_FALLBACK = 1e-15
# An alpha of this many times any gradient holds every penalised block at zero.
_HOLD = 1e6

_FIT_FREE_BLOCKS = Method(Full(), None, Joint(), LineSearch(), 1e-13, 100, 0)


def make_grid(problem: LinearProblem, n_alphas: int, eps: float | None) -> Floats:
    """Return falling alphas, evenly spaced in their logarithm, for a problem at its start."""
    if eps is None:
        design = problem.view.design
        n_rows = np.count_nonzero(problem.predictions.weights)
        eps = _WIDE_EPS if design.n_columns > n_rows else _TALL_EPS
    ratios: Floats = eps ** np.linspace(0, 1, n_alphas)
    return (_MARGIN * _largest_alpha(problem) or _FALLBACK) * ratios


def _largest_alpha(problem: LinearProblem) -> float:
    problem.set_alpha(1.0)
    if (problem.term.strengths(problem.free) == 0).any():
        # The unpenalised blocks are fitted first, at an alpha that holds all others at zero.
        problem.refresh_all()
        hold = _HOLD * problem.steepness * np.sqrt(problem.curvatures.max())
        problem.set_alpha(max(hold, _HOLD * problem.term.dual_norm(problem.x, problem.gradient)))
        solve(problem, _FIT_FREE_BLOCKS)
    problem.refresh_all()
    return problem.term.dual_norm(problem.x, problem.gradient)
