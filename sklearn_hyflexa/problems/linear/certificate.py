"""The duality gap of a linear model, at one point or at a run of them.

The dual point is a multiple of the loss's derivatives, once `FreeBlocks` has balanced them. The
gap is then a sum of Fenchel-Young terms, one for the loss and one for each block, of which none is
negative.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.losses import SquaredHinge
from sklearn_hyflexa.losses.base import CompiledLoss
from sklearn_hyflexa.losses.predictions import Predictions
from sklearn_hyflexa.penalties.term import Term
from sklearn_hyflexa.subproblems.base import Points
from sklearn_hyflexa.typing import Floats


class Certificates(NamedTuple):
    """One entry for each point."""

    objectives: Floats
    gaps: Floats


def duality_gaps(
    predictions: Predictions, term: Term, points: Points, duals: Floats, tol: float
) -> Certificates:
    """Certify points that have every block that may violate its condition.

    Their gradients are those at the `duals`. A gap within `tol` may be a quick, looser bound.
    """
    penalties, choices = term.gaps(points.blocks, points.alphas, points.x, points.gradients)
    objectives = points.values + penalties
    gaps = trivial = trivial_gaps(predictions, objectives)
    for scales, shares in choices:
        gaps = np.fmin(gaps, shares + _quick_loss_gaps(predictions, points, duals, scales))
    may_tighten = duals is not points.first or predictions.loss._chi_squared_factor is None
    if may_tighten and len(loose := np.flatnonzero(~(gaps <= tol * objectives))):
        for scales, shares in choices:
            slopes = scales[loose, None, None] * duals[loose]
            exact = predictions.loss._gaps(
                predictions.targets, predictions.weights, points.z[loose], slopes
            )
            exact = np.maximum(exact + points.values[loose], 0)
            gaps[loose] = np.fmin(gaps[loose], shares[loose] + exact)
    return Certificates(objectives, np.where(points.are_balanced, gaps, trivial))


def trivial_gaps(predictions: Predictions, objectives: Floats) -> Floats:
    """Return the gaps that hold because no loss or penalty of ours is negative."""
    if isinstance(predictions.loss, CompiledLoss):
        return np.maximum(objectives, 0.0)
    return np.full(len(objectives), np.inf)


def _quick_loss_gaps(
    predictions: Predictions, points: Points, duals: Floats, scales: Floats
) -> Floats:
    """Bound the loss's shares without its conjugate."""
    factor, shortfalls = predictions.loss._chi_squared_factor, 1 - scales
    if duals is points.first:
        # A share is convex in the scale: nothing at one, and at zero the loss's height.
        heights = trivial_gaps(predictions, points.values)
        if factor is not None:
            heights = np.fmin(heights, factor * shortfalls * points.pearsons)
        return np.where(shortfalls > 0, shortfalls * heights, 0.0)
    if factor is None:
        return np.full(len(scales), np.inf)
    errors = scales[:, None, None] * duals - points.first
    distances = np.einsum("ijk,ijk->i", errors, errors / (points.second + 1e-300))
    if not predictions.is_quadratic:  # a dual point must stay where the conjugate is finite
        is_outside = np.abs(duals - points.first) > points.second
        if isinstance(predictions.loss, SquaredHinge):  # whose curvature does not fade at the edge
            is_outside |= duals * predictions.targets > 0
        distances[is_outside.any(axis=(1, 2))] = np.inf
    gaps: Floats = factor * distances
    return gaps
