"""How coefficients are cut into blocks, and lined up in the solver's vector x."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np

from sklearn_hyflexa.kernels.layout import expand, nonzero_blocks
from sklearn_hyflexa.typing import Floats, Indices


class Layout:
    """Block b has the columns ``order[starts[b]:starts[b + 1]]``, each with `width` outputs.

    x lists the blocks in turn, a block its columns, and a column its outputs.
    """

    def __init__(self, order: Indices | None, starts: Indices, width: int) -> None:
        self.order, self.starts, self.width = order, starts, width
        self.n_blocks, self.n_columns = len(starts) - 1, int(starts[-1])
        self.size = self.n_columns * width
        self.is_scalar = self.size == self.n_blocks
        self.all_blocks = (
            starts[:-1] if self.n_blocks == self.n_columns else np.arange(self.n_blocks)
        )
        self.variable_starts = starts if width == 1 else starts * width

    @classmethod
    def of(cls, groups: Any, n_columns: int, width: int) -> Layout:
        """Read `groups`: None, a size, one label a column, or lists of column indices."""
        if groups is None:
            return cls(None, np.arange(n_columns + 1), width)
        if isinstance(groups, Integral) and not isinstance(groups, bool):
            if groups < 1 or n_columns % int(groups):
                raise ValueError(
                    f"groups={groups} must be a positive size that divides n_features={n_columns}."
                )
            return cls(None, np.arange(0, n_columns + 1, int(groups)), width)
        if isinstance(groups, str | dict | set) or not hasattr(groups, "__len__"):
            raise ValueError(
                f"groups must be a size, one label a column, or lists of columns; got {groups!r}."
            )
        read = _read_lists if _holds_lists(groups, n_columns) else _read_labels
        order, sizes = read(groups, n_columns)
        is_sorted = (order[1:] > order[:-1]).all()
        return cls(None if is_sorted else order, np.concatenate([[0], np.cumsum(sizes)]), width)

    def columns(self, blocks: Indices) -> Indices:
        """Return the columns of X that these blocks have, block by block."""
        positions = self.positions(blocks)
        return positions if self.order is None else self.order[positions]

    def positions(self, blocks: Indices) -> Indices:
        """Return where the blocks' columns are in `order`."""
        return blocks if self.n_columns == self.n_blocks else expand(blocks, self.starts)

    def variables(self, blocks: Indices) -> Indices:
        """Return the places in x that these blocks have."""
        return blocks if self.is_scalar else expand(blocks, self.variable_starts)

    def support(self, x: Floats) -> Indices:
        """Return the blocks in which x is not all zero."""
        return nonzero_blocks(x, self.variable_starts)

    def sizes(self, blocks: Indices) -> Indices:
        """Return each block's number of variables."""
        return self.variable_starts[blocks + 1] - self.variable_starts[blocks]

    def reduce(self, operation: np.ufunc, blocks: Indices, values: Any) -> Any:
        """Combine values, one for each variable of these blocks, into one a block."""
        if self.is_scalar or not len(blocks):
            return values
        sizes = self.sizes(blocks)
        return operation.reduceat(values, np.cumsum(sizes) - sizes)

    def lengths(self, blocks: Indices, values: Floats) -> Floats:
        """Return each block's Euclidean norm, given values for the variables of these blocks."""
        lengths: Floats = np.sqrt(self.reduce(np.add, blocks, values * values))
        return lengths

    def repeat(self, blocks: Indices, values: Any) -> Any:
        """Repeat values, one a block, for each variable."""
        return values if self.is_scalar else np.repeat(values, self.sizes(blocks))

    def flatten(self, coef: Floats) -> Floats:
        """Line up an array of one entry a column, or one row of them an output, as x is."""
        ordered = coef if self.order is None else coef[..., self.order]
        return ordered.repeat(self.width) if ordered.ndim == 1 else ordered.T.flatten()

    def unflatten(self, x: Floats) -> Floats:
        """Return x as a new array with one row an output."""
        coef = np.empty((self.width, self.n_columns))
        coef[:, slice(None) if self.order is None else self.order] = x.reshape(-1, self.width).T
        return coef


def _holds_lists(groups: Any, n_columns: int) -> bool:
    """Tuples could be labels too: they are columns if they list each column once."""
    first = next(iter(groups), None)
    if not isinstance(first, tuple):
        return isinstance(first, list | np.ndarray | range | set)
    if len(groups) != n_columns:
        return True
    return all(isinstance(group, tuple) and len(group) == 1 for group in groups) and (
        {group[0] for group in groups} == set(range(n_columns))
    )


def _read_lists(groups: Any, n_columns: int) -> tuple[Indices, Indices]:
    members = [np.asarray(sorted(group) if isinstance(group, set) else group) for group in groups]
    if any(group.ndim != 1 or group.dtype.kind not in "iu" or not group.size for group in members):
        raise ValueError("groups must list at least one column, by integer index, in each group.")
    order = np.concatenate(members).astype(np.intp)
    if order.min() < 0 or order.max() >= n_columns:
        raise ValueError(f"groups must hold column indices below n_features={n_columns}.")
    counts = np.bincount(order, minlength=n_columns)
    if (counts != 1).any():
        column = np.argmax(counts != 1)
        raise ValueError(
            f"groups must hold each column once; column {column} is there {counts[column]} times."
        )
    return order, np.array([len(group) for group in members])


def _read_labels(groups: Any, n_columns: int) -> tuple[Indices, Indices]:
    labels = groups.tolist() if isinstance(groups, np.ndarray) else list(groups)
    if len(labels) != n_columns:
        raise ValueError(f"groups has {len(labels)} labels, but X has n_features={n_columns}.")
    try:
        distinct = list(dict.fromkeys(labels))
    except TypeError as error:
        raise ValueError(f"groups must hold hashable labels: {error}.") from error
    if any(label != label for label in distinct):
        raise ValueError("groups must not hold NaN.")
    try:
        distinct = sorted(distinct)
    except TypeError:  # labels of several types
        distinct = sorted(distinct, key=lambda label: (type(label).__name__, str(label)))
    numbers = {label: number for number, label in enumerate(distinct)}
    blocks = np.array([numbers[label] for label in labels])
    return np.argsort(blocks, kind="stable"), np.bincount(blocks)
