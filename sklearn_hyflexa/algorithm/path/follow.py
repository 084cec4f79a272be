"""Fits a linear model at a falling sequence of alphas, sharing the work between them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sklearn_hyflexa.algorithm.linear.model import LinearModel, pose, units
from sklearn_hyflexa.algorithm.linear.problem import LinearProblem
from sklearn_hyflexa.algorithm.loop import solve
from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.path.grid import make_grid
from sklearn_hyflexa.algorithm.path.walk import Stretch, Walk
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.typing import Floats, Indices


class PathFit(NamedTuple):
    """One row or entry for each alpha. A row of `coefs` is a flattened (outputs, columns) array."""

    alphas: Floats
    coefs: Any
    intercepts: Floats
    gaps: Floats
    objectives: Floats
    n_iters: Indices
    warning: str | None


def alpha_grid(
    design: Design,
    targets: Floats,
    sample_weight: Floats | None,
    model: LinearModel,
    n_alphas: int,
    eps: float | None,
) -> Floats:
    """Return alphas from the least that leaves every penalised block at zero, to `eps` times it."""
    return make_grid(pose(design, targets, sample_weight, model), n_alphas, eps)


def fit_path(
    design: Design,
    targets: Floats,
    sample_weight: Floats | None,
    model: LinearModel,
    method: Method,
    alphas: int | Floats,
    eps: float | None = None,
    observer: Callable[[int, int], Any] | None = None,
) -> PathFit:
    """Fit a model at each of the falling `alphas`, or at that many from `alpha_grid`."""
    problem = pose(design, targets, sample_weight, model)
    if isinstance(alphas, int | Integral):
        grid = make_grid(problem, int(alphas), eps)
    else:
        grid = np.ascontiguousarray(alphas, dtype=np.float64)
    stretches, n_done = [], 0
    for stretch in _follow(problem, method, grid):
        stretches.append(stretch)
        n_done += len(stretch.solutions)
        if observer is not None:
            observer(n_done, len(grid))

    def joined(field: str) -> Any:
        return np.concatenate([getattr(stretch, field) for stretch in stretches])

    coefs, offsets = _gather_coefs(problem, stretches)
    intercepts = joined("intercepts") - offsets
    warnings = [stretch.warning for stretch in stretches if stretch.warning]
    warning = f"At {len(warnings)} of {len(grid)} alphas: {warnings[-1]}" if warnings else None
    return PathFit(
        grid, coefs, intercepts, joined("gaps"), joined("objectives"), joined("n_iters"), warning
    )


def _follow(problem: LinearProblem, method: Method, alphas: Floats) -> Iterator[Stretch]:
    """Walk runs of alphas where that is possible, and run the loop at the others."""
    problem.set_alpha(alphas[0])
    walk = Walk(problem, method.tol) if Walk.suits(problem, method, alphas) else None
    n_done = 0
    while n_done < len(alphas):
        with np.errstate(over="ignore", invalid="ignore"):  # a run that diverges is not certified
            stretch = None if walk is None else walk.advance(alphas[n_done:])
        if stretch is None:
            problem.set_alpha(alphas[n_done])
            outcome = solve(problem, method)
            variables = problem.x.nonzero()[0]
            stretch = Stretch(
                variables,
                problem.x[None, variables],
                problem.predictions.intercept[None],
                np.array([outcome.gap]),
                np.array([outcome.objective]),
                np.array([outcome.n_iter]),
                outcome.warning,
            )
        n_done += len(stretch.solutions)
        yield stretch


def _gather_coefs(problem: LinearProblem, stretches: list[Stretch]) -> tuple[Any, Floats]:
    """Return the coefficients in the caller's units, and their products with the means."""
    layout, summary = problem.layout, problem.summary
    counts = np.concatenate([np.count_nonzero(part.solutions, axis=1) for part in stretches])
    nonzeros = [(part, part.solutions.nonzero()) for part in stretches]
    variables = np.concatenate([part.variables[at[1]] for part, at in nonzeros])
    values = np.concatenate([part.solutions[at] for part, at in nonzeros])
    places, outputs = np.divmod(variables, layout.width)
    columns = places if layout.order is None else layout.order[places]
    values *= units(summary)[columns]

    n_alphas = len(counts)
    cells = np.repeat(np.arange(n_alphas) * layout.width, counts) + outputs
    offsets = np.bincount(cells, values * summary.means[columns], n_alphas * layout.width)
    parts = (values, outputs * layout.n_columns + columns, np.append(0, np.cumsum(counts)))
    coefs = sparse.csr_array(parts, shape=(n_alphas, layout.size))
    coefs.sort_indices()
    return coefs, offsets.reshape(n_alphas, layout.width).astype(np.float64)
