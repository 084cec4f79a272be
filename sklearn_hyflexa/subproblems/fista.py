"""FISTA (Beck and Teboulle) with restarts, which needs only products with the Hessian.

This serves a penalty that is not separable, a working set too large to hold, and `minimize`.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sklearn_hyflexa.penalties import L2Norm
from sklearn_hyflexa.penalties.coupled import CoupledTerm
from sklearn_hyflexa.penalties.term import Term
from sklearn_hyflexa.subproblems.base import Move, Solution, Subproblem, SubproblemSolver
from sklearn_hyflexa.subproblems.douglas_rachford import DouglasRachford
from sklearn_hyflexa.subproblems.krylov import solve_in_krylov_space
from sklearn_hyflexa.typing import Floats, Indices

# Each call starts without momentum. A separable term's blocks have their own scales, so need less.
_MOST_STEPS, _MOST_COUPLED_STEPS = 1000, 20_000
# Curvatures that prove too low are raised this much further, so that it seldom happens again.
_MARGIN = 1.2
# Splitting takes as long as this many steps, and one for each variable, to form the Hessian; and
# one for each so many of the variables cubed, to diagonalise it.
_STEPS_TO_SPLIT, _CUBES_PER_STEP = 100, 300_000


class FistaSolver(SubproblemSolver):
    """Takes one Newton step, and stores nothing."""

    #: The products with the Hessian that the last solve took.
    n_steps = 0

    def solve(self, subproblem: Subproblem, may_split: bool = True) -> Solution:
        start = subproblem.blocks, subproblem.x, subproblem.gradient, subproblem.curvatures
        product, self.n_steps = subproblem.hessian_product(), 0

        def counted(values: Floats) -> Floats:
            self.n_steps += 1
            return product(values)

        reduction = subproblem.accuracy.reduction
        return Solution(fista(subproblem.term, *start, counted, reduction, may_split))


def next_momentum(momentum: float) -> tuple[float, float]:
    """Return the share of the last step to look ahead by, and the next of Nesterov's terms."""
    following = (1 + (1 + 4 * momentum**2) ** 0.5) / 2
    return (momentum - 1) / following, following


def fista(
    term: Term,
    blocks: Indices,
    x: Floats,
    gradient: Floats,
    curvatures: Floats,
    product: Callable[[Floats], Floats],
    reduction: float,
    may_split: bool = True,
) -> Move:
    """Descend until its steps have shrunk by the factor `reduction`.

    The model is ``gradient @ d + d @ product(d) / 2 + G(x + d)``, on these blocks' variables.
    `curvatures` guess at its Hessian in each block, and are raised as far as they prove too low.
    Once the steps have cost as much as splitting would, that finishes the job if it `may_split`.
    """
    is_l2_norm = isinstance(term, CoupledTerm) and type(term.penalty) is L2Norm
    if is_l2_norm and term.box is None and term.alpha:
        return solve_in_krylov_space(term.alpha, blocks, x, gradient, product, reduction)
    term, gradient = term.linearise(blocks, x, gradient)
    if not term.is_separable:
        curvatures = np.full(len(blocks), curvatures.max())
    metric = term.layout.repeat(blocks, curvatures)

    # Each point goes with its image, the Hessian's product with its distance from x.
    point, image = ahead, ahead_image = x, np.zeros(len(x))
    factor, momentum, goal = 1.0, 1.0, None
    most, price = _MOST_STEPS if term.is_separable else _MOST_COUPLED_STEPS, _price(len(x))
    for _ in range(min(most, price)):
        trial, lengths = term.respond(blocks, ahead, gradient + ahead_image, factor * curvatures)
        step, size = trial - ahead, float(curvatures @ lengths**2)
        step_image = product(step)
        if (curvature := float(step @ step_image)) > factor * size:
            factor = _MARGIN * curvature / size
            continue
        trial_image = ahead_image + step_image
        if (metric * step) @ (trial - point) < 0:  # the momentum points uphill
            momentum = 1.0
        share, momentum = next_momentum(momentum)
        ahead = trial + share * (trial - point)
        ahead_image = trial_image + share * (trial_image - image)
        point, image = trial, trial_image
        goal = reduction**2 * factor**2 * size if goal is None else goal
        if not factor**2 * size > goal:
            break
    else:
        if may_split and price <= most and goal is not None:
            hessian = np.array([product(unit) for unit in np.eye(len(x))])
            return DouglasRachford(term, blocks, x, gradient, curvatures, hessian).solve(
                point, goal
            )
    return Move(blocks, point, 0.0 if term.is_separable else float((point - x) @ image))


def _price(n_variables: int) -> int:
    return _STEPS_TO_SPLIT + n_variables + n_variables**3 // _CUBES_PER_STEP
