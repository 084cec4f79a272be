"""Replaces the columns under a ridge penalty by their principal components, at most one a row.

With ``A @ A.T = U @ diag(s**2) @ U.T`` for columns A that are scaled by their penalty weights, the
coefficients c of ``U * s`` stand for those of A, ``A.T @ U @ (c / s)``, at the same penalty.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from sklearn_hyflexa.designs.dense import DenseDesign
from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.paths.folds import FoldWeights
from sklearn_hyflexa.paths.grid import alpha_grid
from sklearn_hyflexa.paths.result import PathFit
from sklearn_hyflexa.penalties import L1
from sklearn_hyflexa.penalties.separable import SeparableTerm, Shares
from sklearn_hyflexa.precision import EPSILON, ROUNDING
from sklearn_hyflexa.problems.linear.model import LinearModel, shares_of
from sklearn_hyflexa.typing import Floats

# The columns must outnumber the rows by this factor.
_LEAST_GAIN = 2
# A solution costs as many multiply-adds as this, for each entry of X; and an eigendecomposition
# this many for the cube of its order.
_PRODUCTS_PER_ENTRY, _PRODUCTS_PER_CUBE = 300, 20
_BAND_ENTRIES = 1 << 20  # of the columns that are read at once


def follow_on_few_columns(
    design: LocalDesign,
    targets: Floats,
    offset: Floats | None,
    folds: Sequence[FoldWeights],
    model: LinearModel,
    alphas: int | Floats,
    tol: float,
    eps: float | None,
    follow: Callable[..., list[PathFit]],
    ends_only: bool,
) -> list[PathFit] | None:
    """Return the paths that `follow` finds on the components, if that pays and is accurate."""
    n_rows, n_columns, width = design.n_rows, design.n_columns, len(targets)
    is_ridge = getattr(model.penalty, "l1_ratio", None) == 0 and model.bounds is None
    if not (is_ridge and n_columns >= _LEAST_GAIN * n_rows):
        return None
    if len(folds) > 1 and (model.standardize or not np.ndim(alphas)):  # then no two are alike
        problem = model, alphas, tol, eps, follow, ends_only
        each = [follow_on_few_columns(design, targets, offset, [fold], *problem) for fold in folds]
        return [paths[0] for paths in each if paths] if all(each) else None
    n_solutions = len(folds) * width * (np.size(alphas) if np.ndim(alphas) else alphas)
    cost = n_rows**2 * (n_columns / 2 + _PRODUCTS_PER_CUBE * n_rows)
    layout = model.penalty._layout(n_columns, width)
    term = model.penalty._pose(layout, None)
    if not (
        isinstance(term, SeparableTerm) and term.shares == Shares(ridge=1) and term.box is None
    ):
        return None
    if cost > _PRODUCTS_PER_ENTRY * design.n_entries * n_solutions:
        return None
    if isinstance(alphas, int):
        alphas = alpha_grid(design, targets, folds[0].train, model, alphas, eps, offset=offset)

    weights = np.mean([shares_of(fold.train, n_rows) for fold in folds], axis=0)
    summary = design.prepare(weights, np.zeros(n_rows), model.fit_intercept, model.standardize)
    strengths = layout.unflatten(layout.repeat(layout.all_blocks, term.weights))[0]
    free = np.flatnonzero(strengths == 0)
    factors = summary.scales / np.sqrt(np.where(strengths > 0, strengths, np.inf))
    values, vectors = np.linalg.eigh(_kernel_matrix(design, factors))
    # The objective moves by the matrix's error times the dual point's square, over twice alpha.
    error = ROUNDING * values[-1] * max(shares_of(fold.train, n_rows).max() for fold in folds)
    if not 0 < 10 * error < tol * alphas[-1] or len(free) > n_rows:
        return None
    is_kept = values > EPSILON * values[-1]
    vectors, sizes = vectors[:, is_kept], np.sqrt(values[is_kept])
    lines = np.concatenate([design.extract(free) * summary.scales[free, None], (vectors * sizes).T])

    ridge = L1(weights=np.arange(len(lines)) >= len(free), l1_ratio=0.0)
    few = DenseDesign(lines.T, design.team), targets, folds
    paths = follow(
        *few, model._replace(penalty=ridge, standardize=False), alphas=alphas, offset=offset
    )
    for path in paths:
        own = path.coefs.toarray().reshape(-1, len(lines))
        duals = own[:, len(free) :] / sizes @ vectors.T
        squares = (duals**2).reshape(-1, width * n_rows).sum(axis=1)
        path.gaps += ROUNDING * values[-1] * path.alphas * squares
        if ends_only:
            own, duals, path.intercepts = own[-width:], duals[-width:], path.intercepts[-1:]
        coefs = design.correlate(np.arange(n_columns), duals)
        coefs *= factors**2
        coefs[:, free] = own[:, : len(free)] * summary.scales[free]
        path.intercepts = path.intercepts - (coefs @ summary.means).reshape(-1, width)
        path.coefs = _as_sparse(coefs.reshape(-1, layout.size))
    return paths


def _kernel_matrix(design: LocalDesign, factors: Floats) -> Floats:
    """Return ``B @ B.T``, for ``B = A * factors``."""
    matrix, width = np.zeros((design.n_rows, design.n_rows)), _BAND_ENTRIES // design.n_rows + 1
    for first in range(0, design.n_columns, width):
        columns = np.arange(first, min(first + width, design.n_columns))
        band = design.extract(columns)
        band *= factors[columns, None]
        matrix += band.T @ band
    return matrix


def _as_sparse(coefs: Floats) -> sparse.csr_array:
    """SciPy's own conversion takes many times as long on an array that is nearly full."""
    n_rows, size = coefs.shape
    index = np.int32 if coefs.size < 2**31 else np.int64
    starts = np.arange(n_rows + 1, dtype=index) * size
    parts = coefs.ravel(), np.tile(np.arange(size, dtype=index), n_rows), starts
    matrix = sparse.csr_array(parts, shape=coefs.shape)
    matrix.eliminate_zeros()
    return matrix
