"""Checks on what the caller passes. Ordinary arrays take a short way round scikit-learn's."""

from __future__ import annotations

import re
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import assert_all_finite, check_array, column_or_1d
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import validate_data

from sklearn_hyflexa.backends.shard import ColumnShard
from sklearn_hyflexa.checks import check_number
from sklearn_hyflexa.designs import Genotypes
from sklearn_hyflexa.typing import Floats, Indices

_REAL_KINDS = "biuf"
# A grid finer than this tells no models apart, and its path would fill the memory.
_MOST_ALPHAS = 100_000


def check_matrix(X: Any) -> Any:
    """Return X as a real array, sparse matrix, shard or genotypes, without reading its entries.

    The solver checks the entries in its first pass, and converts only what it cannot read.
    """
    if isinstance(X, ColumnShard):
        return X
    if isinstance(X, Genotypes):
        if not X.size:
            raise ValueError(f"X must not be empty; got shape {X.shape}.")
        return X
    if type(X) is not np.ndarray and sparse.issparse(X):
        # check_array may convert it, which is not safe until its indices have been checked.
        if X.ndim != 2 or 0 in X.shape or X.dtype.kind not in _REAL_KINDS:
            raise ValueError(f"X must be 2-D, real and not empty; got {X.shape} of {X.dtype}.")
        return X
    if type(X) is np.ndarray and X.ndim == 2 and X.size and X.dtype.kind in _REAL_KINDS:
        return X
    try:
        return _convert("X", X, accept_sparse=True, dtype="numeric", ensure_all_finite=False)
    except (TypeError, ValueError) as error:
        for name in getattr(X, "columns", ()):
            if not _is_numeric(X[name]):
                raise ValueError(f"X must hold numbers, but column {name!r} does not.") from error
        raise


class naming_columns:
    """A context in which an error about X's "column 3" gets that column's name instead."""

    def __init__(self, names: NDArray[np.object_] | None) -> None:
        self._names = names

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if (names := self._names) is not None and type(error) is ValueError:
            pattern = r"(?<=, in column )\d+(?=\.)"
            error.args = (re.sub(pattern, lambda at: repr(names[int(at[0])]), str(error)),)


def feature_names_of(X: Any) -> NDArray[np.object_] | None:
    """Return the names of a frame's columns, by scikit-learn's rules, or of all ranks' shards."""
    if isinstance(X, ColumnShard):
        return X._all_names()
    if isinstance(X, Genotypes):
        return X.feature_names
    if isinstance(X, np.ndarray) or sparse.issparse(X):
        return None
    recorder = BaseEstimator()
    validate_data(recorder, X, skip_check_array=True)
    return getattr(recorder, "feature_names_in_", None)


def check_features(estimator: BaseEstimator, X: Any, matrix: Any) -> None:
    """Compare the names of X's columns, and the number in its `matrix`, with the fit's."""
    names, fitted = feature_names_of(X), getattr(estimator, "feature_names_in_", None)
    if not isinstance(X, ColumnShard | Genotypes):  # whose names scikit-learn cannot see
        validate_data(estimator, matrix if names is None else X, reset=False, skip_check_array=True)
    elif X.shape[1] != estimator.n_features_in_:
        where = " over all ranks" if isinstance(X, ColumnShard) else ""
        raise ValueError(
            f"X has {X.shape[1]} features{where}, but {estimator.n_features_in_} are expected."
        )
    elif names is not None and fitted is not None and len(odd := np.flatnonzero(names != fitted)):
        raise ValueError(
            "The feature names of X must be those of the fit, in that order, but column "
            f"{odd[0]} is {names[odd[0]]!r}, and was {fitted[odd[0]]!r}."
        )


def check_response(y: Any, n_samples: int) -> Floats:
    """Return the y of a regression as a finite float64 array. A single column becomes 1-D."""
    is_plain = type(y) is np.ndarray and y.ndim == 1 and y.dtype == np.float64
    if not (is_plain and np.isfinite(y).all()):
        y = _convert("y", y, ensure_2d=False, dtype=np.float64)
    _check_length("y", y, n_samples)
    response: Floats = y[:, 0] if y.shape[1:] == (1,) else y
    return response


def check_labels(y: Any, n_samples: int) -> tuple[NDArray[Any], Indices]:
    """Return the sorted classes in y, and each sample's place among them."""
    if not (type(y) is np.ndarray and y.ndim == 1 and y.dtype.kind in _REAL_KINDS):
        y = column_or_1d(_convert("y", y, ensure_2d=False, dtype=None), warn=True)
    _check_length("y", y, n_samples)
    if y.dtype.kind not in "biuU" and not (y.dtype.kind == "f" and _are_whole(y)):
        assert_all_finite(y, input_name="y")
        try:
            check_classification_targets(y)
        except (TypeError, ValueError) as error:
            raise ValueError(f"y must hold class labels of one type. {error}") from error
    classes = np.unique(y)
    if len(classes) < 2:
        raise ValueError(f"y must hold at least two classes, but has one class: {classes[0]}.")
    return classes, classes.searchsorted(y)


def check_sample_weight(sample_weight: Any, n_samples: int) -> Floats | None:
    """Return the weights as a float64 array, or None if there are none."""
    if sample_weight is None:
        return None
    if isinstance(sample_weight, Real):
        sample_weight = np.full(n_samples, sample_weight)
    weights: Floats = _convert(
        "sample_weight", sample_weight, ensure_2d=False, dtype=np.float64, order="C"
    )
    if weights.ndim != 1:
        raise ValueError(f"sample_weight must be 1-D; got shape {weights.shape}.")
    _check_length("sample_weight", weights, n_samples)
    if weights.min() < 0:
        raise ValueError("sample_weight must not be negative.")
    if not weights.any():
        raise ValueError("sample_weight must not be zero for every sample.")
    return weights


def check_offset(offset: Any, n_samples: int, n_outputs: int) -> Floats | None:
    """Return the offset as a finite float64 array with one row an output, if there is one."""
    if offset is None:
        return None
    values = _convert("offset", offset, ensure_2d=False, dtype=np.float64)
    _check_length("offset", values, n_samples)
    if values.size != n_samples * n_outputs:
        shape = (n_samples,) if n_outputs == 1 else (n_samples, n_outputs)
        raise ValueError(f"offset must have the shape {shape} of the scores; got {values.shape}.")
    return np.array(values.T, order="C", ndmin=2)


def check_shares(argument: str, value: Any) -> list[float]:
    """Return a number in [0, 1], or each of a list of them."""
    values = list(value) if np.ndim(value) else [value]
    if not values:
        raise ValueError(f"{argument} must be a number or a list of them, but is empty.")
    return [check_number(argument, share, 0, 1, "[]") for share in values]


def check_grid(alphas: Any, eps: Any) -> tuple[int | Floats, float | None]:
    """Return a number of alphas or a decreasing array of them, and the grid's depth."""
    depth = None if eps is None else check_number("eps", eps, 0.0, 1.0, "(]")
    if isinstance(alphas, Integral) and not isinstance(alphas, bool) and int(alphas) > 0:
        if int(alphas) > _MOST_ALPHAS:
            raise ValueError(f"alphas, as a count, must be at most {_MOST_ALPHAS}; got {alphas}.")
        return int(alphas), depth
    if np.ndim(alphas) != 1:
        raise ValueError(f"alphas must be a positive count or a 1-D array; got {alphas!r}.")
    is_plain = type(alphas) is np.ndarray and alphas.size and alphas.dtype == np.float64
    values = alphas
    if not (is_plain and np.isfinite(alphas).all()):
        values = _convert("alphas", alphas, ensure_2d=False, dtype=np.float64)
    if values.min() < 0:
        raise ValueError("alphas must not be negative.")
    return np.sort(values)[::-1].copy(), depth


def seed_from(random_state: Any) -> int | None:
    """Return the seed that `random_state` stands for. A generator is advanced."""
    if random_state is None:
        return None
    if isinstance(random_state, int | np.integer) and random_state >= 0:
        return int(random_state)
    if isinstance(random_state, np.random.RandomState | np.random.Generator):
        return int.from_bytes(random_state.bytes(4), "little")
    raise ValueError(
        "random_state must be None, a nonnegative integer, a RandomState or a Generator; "
        f"got {random_state!r}."
    )


def _convert(argument: str, value: Any, **options: Any) -> Any:
    """Call `check_array`, not all of whose messages say which argument is at fault."""
    try:
        if value is None or np.isscalar(value) or getattr(value, "shape", None) == ():
            raise ValueError(f"Expected array-like (array or non-string sequence), got {value!r}.")
        return check_array(value, input_name=argument, **options)
    except ValueError as error:
        raise ValueError(f"Invalid {argument}. {error}") from error


def _check_length(argument: str, values: NDArray[Any], n_samples: int) -> None:
    if len(values) != n_samples:
        raise ValueError(
            f"X and {argument} have inconsistent numbers of samples: {n_samples} and {len(values)}."
        )


def _is_numeric(column: Any) -> bool:
    try:
        np.asarray(column, dtype=np.float64)
    except (TypeError, ValueError):
        return False
    return True


def _are_whole(values: Floats) -> bool:
    return bool(np.isfinite(values).all() and (values == np.rint(values)).all())
