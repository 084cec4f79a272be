"""What a reader is asked for, what it returns, and what it needs from the other processes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from importlib import import_module
from numbers import Integral
from typing import Any, Literal, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.checks import check_count
from sklearn_hyflexa.typing import Floats, Indices, Matrix

Item = TypeVar("Item")

#: Sparse indices are 32-bit.
MOST_LINES = 2**31 - 1
_QUOTED_CHARACTERS = 60
_KEPT_TYPES = tuple(map(np.dtype, (np.float32, np.int8, np.uint8, np.bool_)))


class Ranks(Protocol):
    """The processes that read together. All make each call but `split` and `is_shared`."""

    rank: int
    size: int

    def split(self, n_columns: int, counts: Indices | None = None) -> Indices:
        """Return where each rank's columns start, then where the last end.

        `counts` has the entries in each column of a sparse matrix.
        """

    def collect(self, value: Item) -> list[Item]:
        """Return every rank's value, in rank order."""

    def add(self, terms: Floats) -> Floats:
        """Return the sum of every rank's array."""

    def exchange(self, values: Sequence[Item]) -> list[Item]:
        """Send ``values[r]`` to rank r, and return what each rank sent here."""

    def agree(self, value: object) -> bool:
        """Tell whether every rank has the same value."""

    def watch(self, items: Iterable[Item]) -> Iterator[Item]:
        """Yield this rank's items, and stop promptly on an error or Ctrl-C on any rank."""

    def complete(self, steps: Iterable[object]) -> None:
        """Take this rank's steps, under `watch`."""

    def is_shared(self, error: BaseException) -> bool:
        """Tell whether `error` is already being raised on every rank."""


class Columns(NamedTuple):
    """One rank's columns, with their names and the targets where the source has them."""

    matrix: Matrix
    names: Sequence[Any] | None = None
    targets: NDArray[Any] | None = None


@dataclass(frozen=True)
class Options:
    """The options of `load_columns`."""

    n_features: int | None = None
    zero_based: bool | Literal["auto"] = "auto"
    target: str | int | None = None
    exclude: Sequence[str | int] | None = None
    feature_names: Sequence[str] | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | Literal["auto"] = "auto"
    skip_rows: int = 0

    def __post_init__(self) -> None:
        if self.n_features is not None:
            check_count("n_features", self.n_features, others="None")
        check_count("skip_rows", self.skip_rows, least=0)
        for name in ("zero_based", "header"):
            if (value := getattr(self, name)) not in (True, False, "auto"):
                raise ValueError(f'{name} must be True, False or "auto"; got {value!r}.')
        for name in ("exclude", "feature_names"):
            if (value := getattr(self, name)) is not None:
                if isinstance(value, str | bytes) or not isinstance(value, Iterable):
                    raise ValueError(f"{name} must be None or a list; got {value!r}.")
                object.__setattr__(self, name, list(value))
        for column in self.set_aside:
            if isinstance(column, bool) or not isinstance(column, str | Integral):
                raise ValueError(
                    f"target and exclude take a column's name or position; got {column!r}."
                )
        if self.decimal not in (None, ".", ","):
            raise ValueError(f'decimal must be None, "." or ","; got {self.decimal!r}.')
        if self.delimiter is not None and not (
            isinstance(self.delimiter, str)
            and len(self.delimiter) == 1
            and self.delimiter not in '0123456789+-."\r\n'
        ):
            raise ValueError(
                f"delimiter must be None or one character that is no part of a number; "
                f"got {self.delimiter!r}."
            )

    @property
    def set_aside(self) -> list[str | int]:
        """The columns that are not features."""
        return [*([] if self.target is None else [self.target]), *(self.exclude or [])]

    def given(self) -> list[str]:
        """Return the names of the options that do not have their defaults."""
        return [field.name for field in fields(self) if getattr(self, field.name) != field.default]

    def allow_only(self, kind: str, *names: str) -> None:
        """Refuse the options that mean nothing for this kind of source."""
        for name in self.given():
            if name not in ("n_features", "feature_names", *names):
                raise ValueError(f"it is {kind}, to which {name} does not apply.")


def storage_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Return the type in which to hold such entries: their own if it is compact, else float64."""
    if dtype.kind not in "biuf":
        raise ValueError(f"it must hold real numbers, not {dtype}.")
    native = dtype.newbyteorder("=")
    return native if native in _KEPT_TYPES else np.dtype(np.float64)


def import_optional(module: str, purpose: str, requirement: str) -> Any:
    """Return a module that only some formats need."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"Reading {purpose} needs {module.partition('.')[0]}: run `pip install {requirement}`."
        ) from error


def quote(text: object) -> str:
    """Return the start of `text`, in quotes, for a message."""
    text = str(text)
    return repr(text[:_QUOTED_CHARACTERS] + "..." * (len(text) > _QUOTED_CHARACTERS))
