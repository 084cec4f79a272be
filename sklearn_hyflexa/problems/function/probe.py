"""Finds the scale of a function about which nothing is known."""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.penalties.term import Box
from sklearn_hyflexa.problems.function.smooth import Smooth
from sklearn_hyflexa.typing import Floats

# The first probe's length, as a share of x's, and the factor by which the next one may differ.
_FIRST_SHARE, _RESIZE, _MOST_PROBES = 1e-3, 10.0, 40
# A gradient that changes by this share shows a curvature that is more than rounding error.
_TELLING_CHANGE = 1e-4


def probe_curvature(smooth: Smooth, x: Floats, gradient: Floats, box: Box | None) -> float:
    """Return a positive second derivative that is typical of F near x, downhill from it."""
    direction = -gradient if gradient.any() else np.ones(len(x))
    direction = direction / np.abs(direction).max()
    length, resize = _FIRST_SHARE * (np.abs(x).max() or 1.0), _RESIZE
    least = _TELLING_CHANGE * np.linalg.norm(gradient)
    curvature, last_distance = 0.0, 0.0
    for _ in range(_MOST_PROBES):
        point = x + length * direction if box is None else np.clip(x + length * direction, *box)
        if (distance := float(np.linalg.norm(point - x))) == last_distance:  # the bounds stop it
            break
        change = np.linalg.norm(smooth.gradient(point) - gradient)
        if np.isfinite(change):
            curvature, last_distance = float(max(change, least)) / distance, distance
            if change >= least or resize < 1:
                break
        elif curvature:
            break
        else:  # the first probe has left F's domain
            resize = 1 / _RESIZE
        length *= resize
    return curvature or 1.0
