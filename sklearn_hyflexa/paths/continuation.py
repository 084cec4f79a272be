"""Good starts, from coarse fits of easier problems that lead up to the one posed."""

from __future__ import annotations

from sklearn_hyflexa.algorithm.joint import is_capped
from sklearn_hyflexa.algorithm.loop import solve
from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.surrogates import Joint
from sklearn_hyflexa.losses import SquaredHinge
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.problems.linear.problem import LinearProblem

# Each stage's share of a penalty's concavity. It has only to find the right valley.
_CONCAVITIES, _CONCAVE_TOL, _CONCAVE_ITERATIONS = (0.0, 0.5, 0.75), 3e-3, 10
# A fit is direct down to this share of the alpha that gives zero; below it, in stages.
_DIRECT, _FACTOR, _MOST_STAGES = 1e-3, 0.1, 12
_STAGE_TOL, _STAGE_ITERATIONS = 1e-2, 50


def approach(problem: LinearProblem, method: Method) -> None:
    """Move a problem from its cold start towards its solution, where that pays.

    The block-by-block surrogates stay as the paper has them.
    """
    if (
        is_capped(method.max_iter)
        or not isinstance(method.surrogate, Joint)
        or not problem.term.alpha
    ):
        return
    if not problem.term.is_convex:
        _raise_concavity(problem, method._replace(tol=_CONCAVE_TOL, max_iter=_CONCAVE_ITERATIONS))
    elif problem.has_gap and _is_slow_from_afar(problem):
        _lower_alpha(problem, method._replace(tol=_STAGE_TOL, max_iter=_STAGE_ITERATIONS))


def _raise_concavity(problem: LinearProblem, coarse: Method) -> None:
    """Follow the solution from the l1 norm to the concave penalty.

    From zero, whichever correlated columns enter first escape their shrinkage, and then keep better
    ones out. The l1 norm has no such local minima, and each later stage only lowers the penalty.
    """
    term = problem.term
    assert isinstance(term, SeparableTerm)
    for share in _CONCAVITIES:
        problem.set_term(term.with_shares(term.shares._replace(taper=share * term.shares.taper)))
        solve(problem, coarse)
    problem.set_term(term)


def _is_slow_from_afar(problem: LinearProblem) -> bool:
    """Say whether a very weak penalty makes the problem much harder alone than along a path.

    The squared hinge loss then curves in a few rows only, which change at every long step. And
    groups with more columns than rows fit y in many ways, between which sweeps move very slowly.
    """
    layout = problem.layout
    has_wide_groups = layout.n_columns > max(layout.n_blocks, problem.design.n_rows)
    return has_wide_groups or isinstance(problem.predictions.loss, SquaredHinge)


def _lower_alpha(problem: LinearProblem, coarse: Method) -> None:
    """Follow a path down to a very weak penalty, unless a solver takes over that needs none."""
    alpha, stage = problem.term.alpha, problem.term.dual_norm(problem.x, problem.gradient)
    if problem.x.any() or alpha >= _DIRECT * stage:
        return
    for _ in range(_MOST_STAGES):
        if (stage := _FACTOR * stage) <= alpha or problem.solvers.is_hard:
            break
        problem.set_alpha(stage)
        solve(problem, coarse)
    problem.set_alpha(alpha)
