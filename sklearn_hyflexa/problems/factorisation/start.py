"""Where a factorisation starts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from sklearn_hyflexa.problems.factorisation.products import Product
from sklearn_hyflexa.typing import Floats

# The singular vectors are only a start: a few spare directions and rounds make them good enough.
_SPARE_DIRECTIONS, _ROUNDS = 10, 4
# Below this share of the largest, a singular value or an entry of a vector is rounding error.
_NEGLIGIBLE = 1e-7
# The largest random filling of "nndsvdar", as a share of the mean of X.
_SMALL_FILLING = 0.01


def first_factors(
    init: str,
    products: Sequence[Product],
    shape: tuple[int, int],
    n_components: int,
    rng: np.random.Generator,
) -> list[Floats]:
    """Return W and ``H.T``, by one of scikit-learn's named rules."""
    mean = float(products[0](np.ones((shape[1], 1))).sum()) / (shape[0] * shape[1])
    if init == "random":
        scale = (mean / n_components) ** 0.5
        return [scale * np.abs(rng.standard_normal((size, n_components))) for size in shape]
    factors = _positive_parts(*_singular_triplets(products, shape, n_components, rng))
    for factor in factors:
        zeros = factor == 0
        if init == "nndsvda":
            factor[zeros] = mean
        elif init == "nndsvdar":
            factor[zeros] = rng.uniform(0, _SMALL_FILLING * mean, np.count_nonzero(zeros))
    return factors


def _singular_triplets(
    products: Sequence[Product], shape: tuple[int, int], count: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Find the leading left vectors, values and right vectors by subspace iteration.

    It needs only products with X, which may be spread over ranks; and it keeps its basis on the
    shorter side of X, where making it orthogonal is cheap.
    """
    is_wide = shape[0] < shape[1]
    to_short, to_long = products if is_wide else products[::-1]
    basis = rng.standard_normal((min(shape), min(count + _SPARE_DIRECTIONS, *shape)))
    for _ in range(_ROUNDS):
        basis = linalg.qr(to_short(to_long(basis)), mode="economic", check_finite=False)[0]
    image = to_long(basis)
    squares, rotation = np.linalg.eigh(image.T @ image)
    values, rotation = np.sqrt(np.abs(squares[::-1][:count])), rotation[:, ::-1][:, :count]
    values[values <= _NEGLIGIBLE * values[0]] = 0
    short, long = basis @ rotation, image @ (rotation / np.where(values > 0, values, np.inf))
    return (short, values, long) if is_wide else (long, values, short)


def _positive_parts(left: Floats, values: Floats, right: Floats) -> list[Floats]:
    """Replace each term of the SVD by the larger of its two nonnegative pieces (NNDSVD)."""

    def piece(signs: Floats | float) -> tuple[list[Floats], list[Floats]]:
        parts = [signs * vectors for vectors in (left, right)]
        for part in parts:
            part *= part > _NEGLIGIBLE
        return parts, [np.sqrt(np.einsum("ij,ij->j", part, part)) for part in parts]

    is_upper = np.multiply(*piece(1.0)[1]) >= np.multiply(*piece(-1.0)[1])
    parts, lengths = piece(np.where(is_upper, 1.0, -1.0))
    scales = np.sqrt(values * lengths[0] * lengths[1])
    return [
        np.abs(part) * (scales / np.where(length > 0, length, 1))
        for part, length in zip(parts, lengths, strict=True)
    ]
