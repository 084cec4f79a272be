"""Solves a joint surrogate under the Euclidean norm, exactly on a subspace that grows.

Rotating the variables leaves that norm alone, so each subspace has a closed form but for one
number. Unlike gradient steps, this does not slow down when the columns differ in scale.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sklearn_hyflexa.precision import EPSILON, NOISE
from sklearn_hyflexa.subproblems.base import Move
from sklearn_hyflexa.typing import Floats, Indices

# Each direction costs an eigendecomposition, and two vectors of memory.
_MOST_DIRECTIONS, _MOST_ENTRIES, _LEAST_DIRECTIONS = 100, 20_000_000, 10
_MOST_NEWTON_STEPS = 50


def solve_in_krylov_space(
    alpha: float,
    blocks: Indices,
    x: Floats,
    gradient: Floats,
    product: Callable[[Floats], Floats],
    reduction: float,
) -> Move:
    """Minimise ``gradient @ d + d @ product(d) / 2 + alpha * |x + d|``.

    The subspace starts from x, and takes in each residual until that has shrunk by `reduction`.
    """
    count = min(len(x), _MOST_DIRECTIONS, max(_MOST_ENTRIES // len(x), _LEAST_DIRECTIONS))
    basis, images = np.zeros((2, count, len(x)))
    hessian, start = np.zeros((count, count)), np.zeros(count)
    start[0] = length = np.linalg.norm(x)
    goal = reduction * np.linalg.norm(gradient + alpha * x / (length or 1.0))
    point, image, newcomer = x, np.zeros(len(x)), x if length else gradient
    for size in range(1, count + 1):
        residual = np.linalg.norm(newcomer)
        for _ in range(2):  # once leaves too much behind when the residual is nearly in the span
            newcomer = newcomer - (basis[:size] @ newcomer) @ basis[:size]
        if not (length := np.linalg.norm(newcomer)) > NOISE * residual:
            break
        basis[size - 1] = newcomer / length
        images[size - 1] = product(basis[size - 1])
        hessian[size - 1, :size] = hessian[:size, size - 1] = basis[:size] @ images[size - 1]

        known = hessian[:size, :size]
        weights = _shrink(known, known @ start[:size] - basis[:size] @ gradient, alpha)
        point, image = weights @ basis[:size], (weights - start[:size]) @ images[:size]
        newcomer = gradient + image + alpha * point / (np.linalg.norm(weights) or 1.0)
        if size > 1 and np.linalg.norm(newcomer) <= goal:
            break
    return Move(blocks, point, float((point - x) @ image))


def _shrink(hessian: Floats, pull: Floats, alpha: float) -> Floats:
    """Return the minimiser of ``w @ hessian @ w / 2 - pull @ w + alpha * |w|``."""
    if np.linalg.norm(pull) <= alpha:
        return np.zeros(len(pull))
    values, vectors = np.linalg.eigh(hessian)
    values, pull = np.maximum(values, EPSILON * values[-1]), pull @ vectors
    # At w's length, `direction` is a unit vector. Newton's method on 1 / |direction| rises to it.
    length = 0.0
    for _ in range(_MOST_NEWTON_STEPS):
        stiffness = length * values + alpha
        direction = pull / stiffness
        square = direction @ direction
        step = square * (square**0.5 - 1) / (direction**2 @ (values / stiffness))
        if not EPSILON * length < step < np.inf:
            break
        length += step
    minimiser: Floats = vectors @ (length * direction)
    return minimiser
