"""An X of genotype calls at two bits each, perhaps with covariates, and its design."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.kernels.calls import PackedMatrix
from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats, Indices

Subset = TypeVar("Subset", bound="PackedCalls")


class Lines(NamedTuple):
    """C-contiguous arrays with a line for each variant or covariate, over all samples."""

    calls: NDArray[np.uint8]  # as in a .bed file
    fills: Floats  # what a variant's missing calls count as; NaN until its mean has been needed
    covariates: Floats


class PackedCalls:
    """Some `rows` of the samples, or all. `sources` numbers the covariates, then the variants."""

    ndim = 2
    dtype = np.dtype(np.float64)

    def __init__(self, lines: Lines, sources: Indices, rows: Indices | None) -> None:
        self._lines, self._sources, self._rows = lines, sources, rows

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return len(self), len(self._sources)

    @property
    def size(self) -> int:
        """The number of entries."""
        return len(self) * len(self._sources)

    def __len__(self) -> int:
        return self._lines.covariates.shape[1] if self._rows is None else len(self._rows)

    def __getitem__(self: Subset, key: Any) -> Subset:
        """Return a view of some rows, some columns, or both. It always has two dimensions."""
        parts: Any = key if isinstance(key, tuple) else (key,)
        parts = tuple(slice(None) if part is Ellipsis else part for part in parts)
        if not 0 < len(parts) <= 2:
            raise IndexError(f"Genotypes take one or two indices; got {len(parts)}.")
        rows, columns = (*parts, slice(None))[:2]
        if len(parts) == 2 and np.ndim(parts[0]) and np.ndim(parts[1]):
            raise IndexError("Pick rows and columns of Genotypes in turn: X[rows][:, columns].")
        subset = object.__new__(type(self))
        subset.__dict__.update(self.__dict__, _sources=_pick(self._sources, columns))
        if not (isinstance(rows, slice) and rows == slice(None)):
            subset._rows = _pick(np.arange(len(self)) if self._rows is None else self._rows, rows)
        return subset

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("Genotypes cannot become an array without being copied.")
        n_rows, n_columns = self.shape
        columns, out = np.arange(n_columns), np.empty((n_columns, n_rows))
        self._uncentred(columns).pack(
            columns, np.ones(n_columns), np.arange(n_rows), np.ones(n_rows), out
        )
        return np.asarray(out.T, dtype)

    def __matmul__(self, coef: Any) -> Floats:
        """Return the product with a vector or a matrix, reading only the columns that count."""
        coef = np.asarray(coef, np.float64)
        if coef.ndim not in (1, 2) or len(coef) != self.shape[1]:
            raise ValueError(f"Cannot multiply shape {self.shape} by shape {coef.shape}.")
        coefs = np.atleast_2d(coef.T)
        support = np.flatnonzero(coefs.any(axis=0) if len(self) else [])
        product = self._uncentred(support).combine(support, coefs.take(support, axis=1))
        return product[0] if coef.ndim == 1 else product.T

    def __reduce__(self) -> tuple[Any, ...]:
        own = self._trimmed()
        return PackedCalls, (own._lines, own._sources, None)

    def _trimmed(self) -> PackedCalls:
        """Return a copy that stores no other rows or columns."""
        self._kernel(Team()).impute(np.arange(self.shape[1]))
        calls, fills, covariates = self._lines
        used, sources = np.unique(self._sources, return_inverse=True)
        variants = used[used >= len(covariates)] - len(covariates)
        calls, covariates = calls[variants], covariates[used[used < len(covariates)]]
        if (rows := self._rows) is not None:
            whole, calls = calls, np.zeros((len(calls), (len(rows) + 3) // 4), np.uint8)
            for k in range(4):
                bytes_, places = np.divmod(rows[k::4], 4)
                codes = whole.take(bytes_, axis=1) >> (2 * places).astype(np.uint8) & 3
                calls[:, : len(bytes_)] |= codes << 2 * k
            covariates = covariates.take(rows, axis=1)
        return PackedCalls(Lines(calls, fills[variants], covariates), sources, None)

    def _kernel(self, team: Team) -> PackedMatrix:
        return PackedMatrix(*self._lines, self._sources, self._rows, team)

    def _uncentred(self, columns: Indices) -> PackedMatrix:
        """Return a kernel that is ready to read these columns."""
        kernel = self._kernel(Team())
        kernel.impute(columns)
        kernel.centre(np.zeros(self.shape[1]))
        return kernel


def _pick(numbers: Indices, index: Any) -> Indices:
    picked = np.array(numbers[index], np.intp, ndmin=1)
    if picked.ndim != 1:
        raise IndexError("An index of Genotypes must be a number, a slice or a 1-D array.")
    return picked


def join_columns(parts: Sequence[PackedCalls]) -> PackedCalls:
    """Return a copy of these matrices side by side, which is packed for their rows alone."""
    owns = [part._trimmed() for part in parts]
    n_covariates = sum(len(own._lines.covariates) for own in owns)
    sources, covariate, variant = [], 0, n_covariates
    for own in owns:
        count = len(own._lines.covariates)
        sources.append(own._sources + np.where(own._sources < count, covariate, variant - count))
        covariate, variant = covariate + count, variant + len(own._lines.calls)
    lines = map(np.concatenate, zip(*(own._lines for own in owns), strict=True))
    return PackedCalls(Lines(*lines), np.concatenate(sources), None)


class PackedDesign(LocalDesign):
    """Reads the calls in place, those of the working set too."""

    kernel: PackedMatrix

    def __init__(self, matrix: PackedCalls, team: Team) -> None:
        # Without its files, a part of it can be sent to a rank that does not have them.
        super().__init__(PackedCalls(matrix._lines, matrix._sources, matrix._rows), team)
        self.kernel = matrix._kernel(team)

    def _moments(self, centre: bool, weights: Floats, vector: Floats) -> tuple[Floats, Floats]:
        """One pass over the file finds the fills, the origins and the moments."""
        columns, origins = np.arange(self.n_columns), np.zeros(self.n_columns)
        row = int(weights.argmax()) if centre else -1
        return origins, self.kernel.moments(columns, origins, weights, vector, row)
