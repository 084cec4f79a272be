"""The result of `path`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.typing import Floats, Indices


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegularizationPath:
    """The solutions of one model along a sequence of alphas, as its `path` method returns them.

    Attributes
    ----------
    alphas : ndarray of shape (n_alphas,)
        The strengths of the penalty, in decreasing order.
    sparse_coefs : sparse CSR matrix of shape (n_alphas, n_outputs * n_features)
        The coefficients, one row an alpha. Several outputs, targets or classes, lie end to end.
    intercepts : ndarray of shape (n_alphas,) or (n_alphas, n_outputs)
        The intercepts.
    dual_gaps : ndarray of shape (n_alphas,)
        Bounds on how far each objective is above its minimum; NaN for a problem without a gap.
    objectives : ndarray of shape (n_alphas,)
        The objectives.
    n_iters : ndarray of shape (n_alphas,)
        The iterations spent on each alpha.
    feature_names : ndarray of shape (n_features,) or None
        The names of the columns, if X had them.
    """

    alphas: Floats
    sparse_coefs: Any
    intercepts: Floats
    dual_gaps: Floats
    objectives: Floats
    n_iters: Indices
    feature_names: NDArray[np.object_] | None

    @cached_property
    def coefs(self) -> Floats:
        """Dense coefficients, of shape (n_alphas, n_features) or (n_alphas, n_outputs, n_features).

        They are made on first use.
        """
        n_features = self.sparse_coefs.shape[1] // prod(self.intercepts.shape[1:])
        return np.asarray(self.sparse_coefs.toarray()).reshape(*self.intercepts.shape, n_features)

    def __repr__(self) -> str:
        if not len(self.alphas):
            return "<RegularizationPath of 0 alphas>"
        first, last = self.alphas[[0, -1]]
        return f"<RegularizationPath of {len(self.alphas)} alphas from {first:.3g} to {last:.3g}>"
