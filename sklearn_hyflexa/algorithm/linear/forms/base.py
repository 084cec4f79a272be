"""What every form has. Work is counted in entries of a single-precision array read in a row."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.algorithm.linear.view import View
from sklearn_hyflexa.kernels.cholesky import Cholesky
from sklearn_hyflexa.kernels.curvature import Curvature
from sklearn_hyflexa.typing import Floats, Indices

PRODUCT_COST = 0.12  # of a multiply-add in single-precision BLAS
# A Gram matrix is built at once if it costs no more than this many sweeps, or this little work.
_CHEAP_SWEEPS, _CHEAP_WORK = 5, 2e6
# Added to the diagonal in single precision, whose rounding could make the matrix indefinite.
SINGLE_RIDGE = 1e-6
SINGLE_TOL = 3e-6  # what single precision reaches without a fresh gradient
# A stored Hessian is renewed once this share of the rows' curvature has changed.
MOST_DRIFT = 0.1
# If it has misled, this much change is the first suspect.
SLIGHT_DRIFT = 1e-3


class Form(NamedTuple):
    """A Hessian for the kernels, its number of entries, and a factor if Newton steps can use it.

    `price` is the work of building a form whose sweeps are faster.
    """

    curvature: Curvature
    size: int
    factor: Cholesky | None = None
    price: float = inf


def repays(price: float, sweep_work: float, expected_work: float) -> bool:
    """Say whether to build a Gram matrix, rather than sweep over the columns themselves."""
    return price <= max(expected_work, _CHEAP_SWEEPS * sweep_work, _CHEAP_WORK)


def has_drifted(view: View, stored: Floats, allowed: float = MOST_DRIFT) -> bool:
    """Say whether more than this share of the rows' curvature differs from the `stored` one."""
    if view.predictions.is_quadratic:
        return False
    curvature = view.predictions.curvature
    return bool(np.abs(curvature - stored).sum() > allowed * curvature.sum())


def inverse_lengths(view: View, columns: Indices) -> Floats:
    """Return the factors that give these columns unit length."""
    norms = view.norms[columns]
    return 1 / np.sqrt(np.where(norms > 0, norms, 1.0))


def total_curvature(curvature: Floats) -> float:
    """Return the sum over the rows, kept above zero so that it can be divided by."""
    return float(curvature.sum()) or 1e-300
