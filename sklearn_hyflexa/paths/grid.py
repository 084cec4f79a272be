"""The alphas of a path."""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.algorithm.loop import solve
from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.sampling import Full
from sklearn_hyflexa.algorithm.steps import LineSearch
from sklearn_hyflexa.algorithm.surrogates import Joint
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.problems.linear.model import LinearModel, pose
from sklearn_hyflexa.problems.linear.problem import LinearProblem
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


def alpha_grid(
    design: Design,
    targets: Floats,
    sample_weight: Floats | None,
    model: LinearModel,
    n_alphas: int,
    eps: float | None,
    *,
    offset: Floats | None = None,
) -> Floats:
    """Return alphas from the least that leaves every penalised block at zero, to `eps` times it."""
    return make_grid(pose(design, targets, sample_weight, offset, model).problem, n_alphas, eps)


def make_grid(problem: LinearProblem, n_alphas: int, eps: float | None) -> Floats:
    """Return falling alphas, evenly spaced in their logarithm, for a problem at its start."""
    if eps is None:
        design = problem.design
        n_rows = np.count_nonzero(problem.predictions.weights)
        eps = _WIDE_EPS if design.n_columns > n_rows else _TALL_EPS
    ratios: Floats = eps ** np.linspace(0, 1, n_alphas)
    return (_MARGIN * _largest_alpha(problem) or _FALLBACK) * ratios


def _largest_alpha(problem: LinearProblem) -> float:
    blocks, nothing = problem.layout.all_blocks, np.zeros(problem.layout.n_blocks)
    problem.gradients.read(blocks)
    if len(problem.term.at(1.0).free_blocks(nothing, nothing)):
        # The unpenalised blocks are fitted first, at an alpha that holds all others at zero.
        hold = _HOLD * problem.steepness * np.sqrt(problem.curvatures.max())
        problem.set_alpha(max(hold, _HOLD * problem.term.dual_norm(problem.x, problem.gradient)))
        solve(problem, _FIT_FREE_BLOCKS)
        problem.gradients.read(blocks)
    return problem.term.dual_norm(problem.x, problem.gradient)
