"""An everyday job, and how a path is scored on it.

With z = X W' + b + offset and sample weights s that sum to one, a job minimises, at each alpha,

    sum_i s_i loss(y_i, z_i) + alpha sum_g v_g (l1_ratio |W_g|_2 + (1 - l1_ratio) |W_g|_2^2 / 2).

The kinds are gaussian, binomial, multinomial, poisson, gamma, tweedie and cox. A group is a run of
columns. With several outputs it spans them all if `shared_support`, and otherwise each coefficient
stands alone. The Cox loss is Breslow's partial likelihood; its y has the columns time and event.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
from scipy import sparse, special

from ..problem import PATH_LENGTH, Array, Matrix, Problem

TWEEDIE_POWER = 1.5
VARIANCE_POWERS = {"gamma": 2.0, "tweedie": TWEEDIE_POWER}
DENSE_PRODUCT_FILL = 0.1  # coefficients fuller than this multiply faster as a dense array


@dataclass(frozen=True)
class Solution:
    """A path: sparse coefficients (alphas, outputs * columns), and intercepts (alphas, outputs)."""

    coefs: Matrix
    intercepts: Array

    def __len__(self) -> int:
        return int(self.coefs.shape[0])


@dataclass(frozen=True)
class Job(Problem):
    """A path, or a search along it. A tolerance is a multiple of the solver's default."""

    accuracy: ClassVar[float] = 1e-4
    ladder: ClassVar[tuple[float, ...]] = tuple(float(f"1e-{power}") for power in range(9))
    repeat_seconds: ClassVar[float] = 0.5

    alphas: Array = field(default_factory=lambda: np.empty(0))
    l1_ratio: float = 1.0
    groups: Array | None = None  # one label a column: 0, 0, 1, 2, 2, ...
    weights: Array | None = None  # v, one a group
    sample_weight: Array | None = None
    offset: Array | None = None
    shared_support: bool = False

    @property
    def n_outputs(self) -> int:
        if self.kind == "multinomial":
            return int(self.y.max()) + 1
        return int(self.y.shape[1]) if self.kind == "gaussian" and self.y.ndim == 2 else 1

    @property
    def targets(self) -> Array:
        """The targets as (rows, outputs), with classes one-hot."""
        if self.kind == "multinomial":
            return np.eye(self.n_outputs)[self.y.astype(int)]
        return self.y.reshape(len(self.y), -1)

    @property
    def shares(self) -> Array:
        """The sample weights, scaled to sum to one."""
        s = np.ones(len(self.y)) if self.sample_weight is None else self.sample_weight
        return np.asarray(s / s.sum())

    @property
    def folds(self) -> Array:
        """Each row's fold; the classes are spread evenly."""
        order = np.random.default_rng(0).permutation(len(self.y))
        if self.kind in ("binomial", "multinomial"):
            order = order[np.argsort(self.y[order], kind="stable")]
        return np.argsort(order) % self.n_folds

    def on_rows(self, rows: Array) -> Job:
        """Return the path on some of the rows."""
        parts = {name: getattr(self, name) for name in ("X", "y", "sample_weight", "offset")}
        return replace(self, n_folds=0, **{k: v[rows] for k, v in parts.items() if v is not None})

    def down_to(self, eps: float, count: int = PATH_LENGTH) -> Job:
        """Add a grid from about the least alpha that selects nothing, down to `eps` times that."""
        y, s = self.y, self.shares
        if self.kind == "cox":
            hazard = y[:, 1] / at_risk(y[:, 0], np.ones(len(y)))
            residual = (y[:, 1] - at_risk(-y[:, 0], hazard))[:, None]
        else:
            base = np.ones(len(y)) if self.offset is None else np.exp(self.offset)
            mean = base[:, None] * (s @ self.targets) / (s @ base)
            residual = (self.targets - mean) * mean ** (1 - VARIANCE_POWERS.get(self.kind, 1))
        gradient = (self.X.T @ (s[:, None] * residual)).T.reshape(1, -1)
        norms, v = self._group_norms(sparse.csr_array(gradient))
        top = (norms.toarray()[0, v > 0] / v[v > 0]).max() / max(self.l1_ratio, 1e-3)
        return replace(self, alphas=top * np.geomspace(1, eps, count))

    def objectives(self, fits: Solution) -> Array:
        norms, v = self._group_norms(fits.coefs)
        penalties = self.l1_ratio * (norms @ v) + (1 - self.l1_ratio) / 2 * (norms.power(2) @ v)
        return np.asarray(
            self._losses(self._predictions(fits)) @ self.shares + self.alphas * penalties
        )

    def miniature(self) -> Job:
        """Return the top of the path on a few hundred of the rows."""
        rows = np.sort(np.random.default_rng(0).permutation(len(self.y))[:300])
        return self.on_rows(rows).down_to(0.9, 2)

    def _group_norms(self, coefs: Matrix) -> tuple[Matrix, Array]:
        """Return the groups' norms in each row of `coefs`, and their weights."""
        labels = np.arange(self.X.shape[1]) if self.groups is None else self.groups
        v = np.ones(labels.max() + 1) if self.weights is None else self.weights
        entries = sparse.coo_array(coefs)
        output, column = np.divmod(entries.col, self.X.shape[1])
        group = labels[column]
        if not self.shared_support:
            group, v = group + output * len(v), np.tile(v, self.n_outputs)
        shape = (coefs.shape[0], len(v))
        return sparse.csr_array((entries.data**2, (entries.row, group)), shape=shape).sqrt(), v

    def _predictions(self, fits: Solution) -> Array:
        """Return z, of shape (alphas, outputs, rows)."""
        W = sparse.csr_array(fits.coefs.reshape((-1, self.X.shape[1])))
        used = np.unique(W.indices)
        W, X = W[:, used], self.X[:, used]
        if self.is_dense or W.nnz > DENSE_PRODUCT_FILL * np.prod(W.shape):
            z = W.toarray() @ X.T
        else:
            z = (W @ X.T).toarray()
        z = z.reshape(len(fits), -1, len(self.y)) + fits.intercepts.reshape(len(fits), -1, 1)
        return np.asarray(z if self.offset is None else z + self.offset)

    def _losses(self, z: Array) -> Array:
        """Return the loss at each alpha and row."""
        y = self.y
        if self.kind == "gaussian":
            return ((self.targets.T - z) ** 2).sum(axis=1) / 2
        if self.kind == "multinomial":
            z = z - z.max(axis=1, keepdims=True)
            return np.log(np.exp(z).sum(axis=1)) - z[:, y.astype(int), np.arange(len(y))]
        z = z[:, 0]
        if self.kind == "binomial":
            return np.log1p(np.exp(-abs(z))) + z.clip(min=0) - y * z
        if self.kind == "poisson":
            return np.exp(z) - y * z + (special.xlogy(y, y) - y)
        if self.kind == "gamma":
            return y * np.exp(-z) + z - (np.log(y) + 1)
        if self.kind == "tweedie":
            a, b = 1 - TWEEDIE_POWER, 2 - TWEEDIE_POWER
            return y**b / (a * b) - y * np.exp(a * z) / a + np.exp(b * z) / b
        z = z - z.max(axis=1, keepdims=True)
        return y[:, 1] * (np.log(at_risk(y[:, 0], np.exp(z))) - z)


def at_risk(time: Array, values: Array) -> Array:
    """For each row, sum the last axis of `values` over the rows whose time is no earlier."""
    order = np.argsort(-time)
    last_tied = np.searchsorted(-time[order], -time, side="right") - 1
    return np.cumsum(values[..., order], axis=-1)[..., last_tied]
