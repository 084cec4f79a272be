"""Replaces each set of rows that the folds treat alike by a few with the same mean and covariance.

Every fold's squared error, held out or not, is then the same function of the coefficients.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from sklearn_hyflexa.designs.dense import DenseDesign
from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.losses import Squared
from sklearn_hyflexa.paths.folds import FoldWeights
from sklearn_hyflexa.paths.result import PathFit
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.precision import ROUNDING
from sklearn_hyflexa.problems.linear.model import LinearModel, shares_of
from sklearn_hyflexa.typing import Floats, Indices

# The rows must shrink by this factor, from at least this many entries.
_LEAST_GAIN, _LEAST_ENTRIES = 4, 100_000
# A certificate on all rows costs as much as this many columns of their Gram matrix.
_COLUMNS_PER_CERTIFICATE = 5
_BAND_ENTRIES = 1 << 19  # of the rows that a thread reads at once
# Without a penalty to bound the optimum, a correlation matrix needs this least eigenvalue.
_INDEPENDENT = 1e-8


def follow_on_few_rows(
    design: LocalDesign,
    targets: Floats,
    offset: Floats | None,
    folds: Sequence[FoldWeights],
    model: LinearModel,
    alphas: int | Floats,
    tol: float,
    follow: Callable[..., list[PathFit]],
) -> list[PathFit] | None:
    """Return the paths that `follow` finds on the few rows, if that pays and is accurate."""
    n_rows, n_columns, width = design.n_rows, design.n_columns, len(targets)
    height, n_alphas = n_columns + width + 1, np.size(alphas) if np.ndim(alphas) else alphas
    saved = _COLUMNS_PER_CERTIFICATE * n_alphas * len(folds) * width * design.n_entries
    is_tall = n_rows >= _LEAST_GAIN * height * len(folds) and design.n_entries >= _LEAST_ENTRIES
    if not (isinstance(model.loss, Squared) and is_tall and n_rows * height**2 <= saved):
        return None
    every = np.ones(n_rows)
    vectors = [every if fold.train is None else fold.train for fold in folds]
    vectors += [fold.test for fold in folds if fold.test is not None]
    weights, labels = _sets_of_rows(vectors)
    if n_rows < _LEAST_GAIN * height * (labels.max() + 1):
        return None

    summary = design.prepare(weights, np.zeros(n_rows), model.fit_intercept, False)
    targets = targets if offset is None else targets - offset
    origin = targets @ weights * model.fit_intercept
    means, covariances = _moments(
        design, summary.scales, targets - origin[:, None], weights, labels
    )
    if not np.isfinite(covariances).all():
        return None
    term = model.penalty._pose(model.penalty._layout(n_columns, width), None)
    is_bounded = isinstance(term, SeparableTerm) and term.is_convex and term.weights.all()
    if not ((is_bounded and np.all(alphas)) or _are_independent(covariances, n_columns)):
        return None
    lines = np.concatenate([*map(_rows_with, means, covariances)]).T.copy()

    def few(vector: Floats | None) -> Floats:
        return np.repeat(np.bincount(labels + 1, vector)[1:], height)

    few_folds = [
        FoldWeights(few(fold.train), None if fold.test is None else few(fold.test))
        for fold in folds
    ]
    paths = follow(
        DenseDesign(lines[:n_columns].T, design.team), lines[n_columns:], few_folds, model
    )
    for path, fold in zip(paths, few_folds, strict=True):
        sizes = np.sqrt(lines**2 @ shares_of(fold.train, 0))
        coefs = path.coefs.toarray().reshape(-1, width, n_columns)
        errors = ROUNDING * ((np.abs(coefs) @ sizes[:n_columns] + sizes[n_columns:]) ** 2).sum(
            axis=1
        )
        if (errors > tol * path.objectives / 10).any():
            return None
        path.gaps += errors
        path.intercepts = path.intercepts + origin - coefs @ summary.means
    return paths


def _sets_of_rows(vectors: list[Floats]) -> tuple[Floats, Indices]:
    """Return weights, and labels for the sets of rows in which each vector is a multiple of them.

    A row that no vector weighs gets the label -1.
    """
    total, signature = np.zeros((2, len(vectors[0])))
    for factor, vector in zip(np.random.default_rng(0).random(len(vectors)), vectors, strict=True):
        total += (shares := vector / vector.max())
        signature += factor * shares
    keys = np.divide(signature, total, out=np.zeros(len(total)), where=total > 0).round(12)
    distinct = np.unique(keys[total > 0])
    return total / total.sum(), np.where(total > 0, distinct.searchsorted(keys), -1)


def _moments(
    design: LocalDesign, scales: Floats, targets: Floats, weights: Floats, labels: Indices
) -> tuple[Floats, Floats]:
    """Return each set's mean and covariance of the columns and the targets.

    They are measured from the set's heaviest row, so a column that is constant in it stays so.
    """
    n_columns, size = design.n_columns, design.n_columns + len(targets)
    members = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
    columns, ones = np.arange(n_columns), np.ones(design.n_rows)

    def read(rows: Indices) -> Floats:
        band = np.empty((size + 1, len(rows)))
        design.kernel.pack(columns, scales, rows, ones[: len(rows)], band[:n_columns])
        band[n_columns:size], band[size] = targets[:, rows], 1
        return band

    origins = [np.append(read(rows[[weights[rows].argmax()]])[:size], 0) for rows in members]
    height = max(_BAND_ENTRIES // size, size * len(members))
    tops = np.arange(0, design.n_rows, height)

    def multiply(own_tops: Indices) -> Floats:
        sums = np.zeros((len(members), size + 1, size + 1))
        for top in own_tops:
            for rows, origin, total in zip(members, origins, sums, strict=True):
                band = read(rows := rows[slice(*rows.searchsorted([top, top + height]))])
                band -= origin[:, None]
                band *= np.sqrt(weights[rows])
                with np.errstate(over="ignore", invalid="ignore"):
                    total += band @ band.T
        return sums

    parts = np.array_split(tops, min(design.team.size, len(tops)))
    sums = sum(design.team.map(multiply, parts, design.n_entries * size // 10**6))
    moments = np.asarray(sums) / np.asarray(sums)[:, size:, size:]
    shifts = moments[:, size, :size]
    covariances = moments[:, :size, :size] - shifts[:, :, None] * shifts[:, None]
    return np.array(origins)[:, :size] + shifts, covariances


def _correlations(covariance: Floats) -> tuple[Floats, Floats]:
    """Return the spreads, and the correlation matrix; a constant is correlated with nothing."""
    spreads = np.sqrt(np.maximum(covariance.diagonal(), 0))
    inverses = 1 / np.where(spreads > 0, spreads, np.inf)
    correlations = covariance * inverses * inverses[:, None]
    np.fill_diagonal(correlations, 1)
    return spreads, correlations


def _are_independent(covariances: Floats, n_columns: int) -> bool:
    matrices = [_correlations(covariance[:n_columns, :n_columns])[1] for covariance in covariances]
    return bool(np.linalg.eigvalsh(matrices)[:, 0].min() > _INDEPENDENT)


def _rows_with(mean: Floats, covariance: Floats) -> Floats:
    """Return one more row than there are columns, with this mean and this covariance."""
    spreads, correlations = _correlations(covariance)
    try:
        root = np.linalg.cholesky(correlations).T
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(correlations)
        root = (vectors * np.sqrt(np.maximum(values, 0))).T
    # A Householder reflection turns the root's rows, and one of zeros, into rows that sum to zero.
    count, total = len(root) + 1, root.sum(axis=0)
    rows = np.vstack([root - total / (count - count**0.5), total / count**0.5])
    reflected: Floats = mean + count**0.5 * rows * spreads
    return reflected
