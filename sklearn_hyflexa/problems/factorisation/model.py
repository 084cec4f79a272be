"""Poses a nonnegative factorisation as a problem, and reads its solution back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.algorithm.loop import solve
from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.outcome import Observer, Outcome, with_solution
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.penalties.layout import Layout
from sklearn_hyflexa.penalties.separable import SeparableTerm, Shares
from sklearn_hyflexa.penalties.term import Box
from sklearn_hyflexa.problems.factorisation.problem import FactorisationProblem
from sklearn_hyflexa.problems.factorisation.products import products_of
from sklearn_hyflexa.problems.factorisation.side import Side
from sklearn_hyflexa.problems.factorisation.start import first_factors
from sklearn_hyflexa.typing import Floats

# With H held still the rows are cheap, so they are solved well beyond `tol`, though not to noise.
_ENCODING_SHARE, _TIGHTEST_ENCODING = 1e-2, 1e-13


class Factorisation(NamedTuple):
    """``|X - W @ H|^2 / 2``, plus an elastic net on each factor, scaled by the other's length."""

    n_components: int
    alpha_W: float
    alpha_H: float
    l1_ratio: float

    def strengths(self, design: Design) -> tuple[float, float]:
        """Return the factor of the penalty on W, and on H."""
        return self.alpha_W * design.n_columns, self.alpha_H * design.n_rows


class Factors(NamedTuple):
    """A solution, with the Frobenius norm of ``X - W @ H``."""

    W: Floats
    H: Floats
    misfit: float
    outcome: Outcome


def factorise(
    design: Design,
    model: Factorisation,
    method: Method,
    start: str | tuple[Floats, Floats],
    observer: Observer | None = None,
) -> Factors:
    """Fit both factors, from a named start or from (W, H)."""
    sides, norm = _sides(design, model)
    shape = design.n_rows, design.n_columns
    if isinstance(start, str):
        products = [side.product for side in sides]
        factors = first_factors(start, products, shape, model.n_components, method.rng())
    else:
        factors = [start[0], start[1].T]

    layout = Layout.of(None, sum(shape), model.n_components)
    shares = Shares(l1=model.l1_ratio, ridge=1 - model.l1_ratio)
    box = Box(np.zeros(layout.size), np.full(layout.size, np.inf))
    term = SeparableTerm(layout, shares, np.repeat(model.strengths(design), shape), box)
    term.alpha = 1.0
    with np.errstate(over="ignore", invalid="ignore"):
        problem = FactorisationProblem(sides, term, factors, norm, method.tol)
    if not np.isfinite(problem.objective):
        raise ValueError("The first factors are too large to multiply in float64; rescale X.")
    W, H = problem.factors[0], problem.factors[1].T
    outcome = solve(problem, method, with_solution(observer, lambda: (W, H)))
    return Factors(W.copy(), H.copy(), max(2 * problem.smooth_value, 0) ** 0.5, outcome)


def encode(design: Design, model: Factorisation, H: Floats, tol: float) -> Floats:
    """Return the best W for this H."""
    (side, _), _ = _sides(design, model)
    reduction = max(_ENCODING_SHARE * tol, _TIGHTEST_ENCODING)
    return side.solve(np.array(H.T, dtype=np.float64, order="C"), reduction)


def _sides(design: Design, model: Factorisation) -> tuple[list[Side], float]:
    """Check X, and return each factor's view of it, and its Frobenius norm."""
    weights = np.full(design.n_rows, 1 / design.n_rows)
    norms = design.prepare(weights, weights, centre=False, standardize=False).norms
    sides = [
        Side(product, strength * model.l1_ratio, strength * (1 - model.l1_ratio), design.team)
        for product, strength in zip(products_of(design), model.strengths(design), strict=True)
    ]
    return sides, float(design.n_rows * norms.sum()) ** 0.5
