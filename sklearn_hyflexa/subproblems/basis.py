"""Orthonormal bases of columns, in which their near dependence does not hinder Newton's method."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.hessians.block_design import BlockDesign
from sklearn_hyflexa.losses.predictions import Predictions
from sklearn_hyflexa.precision import EPSILON
from sklearn_hyflexa.typing import Floats, Indices

# A direction that the columns span by less than this share of their length is rounding error.
_DEPENDENT = 3e-15


class Basis(NamedTuple):
    """Rows that are orthonormal under the weights: `coefs @ columns`, but for a constant."""

    vectors: Floats
    coefs: Floats


def orthonormal_basis(view: BlockDesign, predictions: Predictions, columns: Indices) -> Basis:
    """Return a basis of these columns, and of the intercept's if there is one."""
    norms, weights = view.norms[columns], predictions.weights
    factors = np.where(norms > 0, norms, np.inf) ** -0.5
    vectors = centred_lines(view, predictions, columns) * factors[:, None]
    vectors *= np.sqrt(weights)
    mixtures, sizes, vectors = np.linalg.svd(vectors, full_matrices=False)
    is_kept = sizes > _DEPENDENT * len(columns) ** 0.5 * sizes.max(initial=0)
    coefs = (mixtures[:, is_kept] / sizes[is_kept]).T * factors
    vectors = vectors[: len(coefs)]  # the sizes fall
    vectors *= np.sqrt(predictions.inverse_weights)
    if not predictions.has_intercept:
        return Basis(vectors, coefs)
    vectors -= (vectors @ weights)[:, None]
    return Basis(np.vstack([vectors, weights * 0 + 1]), np.vstack([coefs, 0 * factors]))


def centred_lines(view: BlockDesign, predictions: Predictions, columns: Indices) -> Floats:
    """Return the columns as rows, centred by the problem's own weights if it has an intercept."""
    if not len(columns):
        return np.empty((0, view.design.n_rows))
    lines = view.design.extract(columns) * view.scales[columns][:, None]
    if predictions.has_intercept:
        lines -= (lines @ predictions.weights)[:, None]
    return lines


def hessian_in_basis(predictions: Predictions, vectors: Floats, second: Floats) -> Floats:
    """Return the loss's Hessian, by output and then by vector, made positive definite."""
    width, size = len(second), len(vectors)
    hessian, lines = np.zeros((width, size, width, size)), second[:, None] * vectors
    for output, block in enumerate(lines @ vectors.T):
        hessian[output, :, output] = block
    square = hessian.reshape(width * size, width * size)
    ridge = 4 * EPSILON * (square.trace() + second.sum()) + 1e-300
    if predictions.kernel.couples_outputs:
        ties = lines.reshape(width * size, len(second.T)) * np.sqrt(predictions.inverse_weights)
        square -= ties @ ties.T
    square.flat[:: len(square) + 1] += ridge
    return square
