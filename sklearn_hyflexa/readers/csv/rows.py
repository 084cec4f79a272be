"""The rows of a table as numbers.

``numpy.loadtxt`` reads a block of plain numbers. A block that it refuses is read cell by cell,
which allows for other spellings and finds the cell at fault.
"""

from __future__ import annotations

import csv
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.readers.base import Columns, Options, Ranks, quote
from sklearn_hyflexa.readers.csv.cells import is_missing, is_number, split_lines, to_number
from sklearn_hyflexa.readers.csv.layout import Layout, find_layout
from sklearn_hyflexa.readers.text import BadLine, decode, exchange_blocks, parse_blocks
from sklearn_hyflexa.typing import Floats

CSV_OPTIONS = "target", "exclude", "delimiter", "decimal", "header", "skip_rows"
# A sheet's last row, which would pass for a sample once its label is left out.
_TOTALS = frozenset({"total", "totals", "grand total"})


class _Rows(NamedTuple):
    features: Floats
    targets: NDArray[Any]


def read_csv(path: Path, options: Options, ranks: Ranks) -> Columns:
    """Return this rank's columns in row-major order, with their names and the targets."""
    options.allow_only("a CSV file", *CSV_OPTIONS)
    layout = find_layout(path, options)
    selection = layout.selection
    blocks = parse_blocks(path, _Parser(layout).parse, ranks, layout.start)
    n_rows = sum(ranks.collect(sum(len(block.features) for block in blocks)))
    edges, own = ranks.split(len(selection.features)), selection.own(ranks)

    def cut(block: _Rows) -> list[_Rows]:
        return [_Rows(block.features[:, a:b], block.targets) for a, b in pairwise(edges)]

    matrix, targets, filled = np.empty((n_rows, len(own))), [], 0
    for piece in exchange_blocks(blocks, cut, ranks):
        matrix[filled : filled + len(piece.features)] = piece.features
        filled += len(piece.features)
        targets.append(piece.targets)
    joined = None if selection.target is None else np.concatenate(targets)
    return Columns(matrix, selection.names_of(own), joined)


class _Parser:
    def __init__(self, layout: Layout) -> None:
        self._layout, selection = layout, layout.selection
        self._label = selection.target if layout.has_text_target else None
        has_number_target = selection.target is not None and not layout.has_text_target
        self._numeric: list[Any] = selection.features.tolist()
        self._numeric += [selection.target] * has_number_target
        self._others = set(range(layout.width)).difference(self._numeric)

    def parse(self, data: bytes) -> _Rows:
        """Return the rows in a block."""
        lines = decode(data).replace("\r\n", "\n").rstrip("\x1a").split("\n")
        numbers, labels = self._parse_plain(lines) or self._parse_cells(lines)
        n_features = len(self._layout.selection.features)
        if self._label is not None:
            return _Rows(numbers, np.array(labels, dtype=str))
        return _Rows(numbers[:, :n_features], numbers[:, n_features:].flatten())

    def _parse_plain(self, lines: list[str]) -> tuple[Floats, list[str]] | None:
        layout = self._layout
        labels: list[str] = []
        lines = [line for line in lines if line.strip(layout.delimiter + " ")]
        if not lines or any(line.count('"') % 2 for line in lines):
            return None
        if layout.decimal == ",":
            if layout.delimiter == ",":
                return None
            # Swapped, so that a point is refused and a label can be restored.
            lines = [_swap_marks(line) for line in lines]

        def note(column: int, cell: str) -> float:
            cell = cell.strip()
            if column == self._label:
                labels.append(_swap_marks(cell) if layout.decimal == "," else cell)
                return np.nan if is_missing(cell) else 0.0
            is_stray = cell and column in layout.margins
            return np.nan if is_stray or (column == 0 and cell.lower() in _TOTALS) else 0.0

        with suppress(ValueError):
            table = np.loadtxt(
                lines,
                delimiter=None if layout.delimiter == " " else layout.delimiter,
                comments=None,
                quotechar='"',
                converters={column: partial(note, column) for column in self._others},
                ndmin=2,
                encoding=None,
            )
            is_sound = table.shape == (len(lines), layout.width) and np.isfinite(table).all()
            # Unlike the csv module, loadtxt takes a quote after a space for part of the cell.
            if is_sound and not any('"' in label for label in labels):
                return table.take(self._numeric, axis=1), labels
        return None

    def _parse_cells(self, lines: list[str]) -> tuple[Floats, list[str]]:
        layout, rows, labels = self._layout, [], []
        for index, line in enumerate(lines):
            if not any(cells := self._cells(index, line)):
                continue
            if 0 in self._others and self._label != 0 and cells[0].lower() in _TOTALS:
                raise BadLine(index, f"column 1, has {quote(cells[0])}. Delete the row of totals.")
            row = [
                to_number(cells[j], layout.decimal, layout.is_decimal_known) for j in self._numeric
            ]
            if None in row:
                column = self._numeric[row.index(None)]
                raise BadLine(index, self._fault(column, cells[column]))
            rows.append(row)
            if self._label is not None:
                if is_missing(label := cells[self._label]):
                    raise BadLine(index, self._fault(self._label, label))
                labels.append(label)
        return np.array(rows, dtype=float).reshape(-1, len(self._numeric)), labels

    def _cells(self, index: int, line: str) -> list[str]:
        """Return as many cells as the table has columns."""
        layout = self._layout
        try:
            cells = [cell.strip() for cell in next(split_lines([line + "\n"], layout.delimiter))]
            if line.count('"') % 2:  # which is harmless in a cell such as 5"
                next(split_lines([line], layout.delimiter, strict=True))
        except csv.Error as error:
            cause = f"{quote(line)}, has a quote that is not closed, or a line break in a cell"
            raise BadLine(index, f"{cause} ({error}).") from None
        for column in (*layout.margins, *range(layout.width, len(cells))):
            if column < len(cells) and cells[column]:
                cause = f"has {quote(cells[column])}, outside the table's columns."
                raise BadLine(index, f"column {column + 1}, {cause}")
        return cells + [""] * (layout.width - len(cells))

    def _fault(self, column: int, cell: str) -> str:
        place = self._layout.selection.describe(column)
        if is_missing(cell):
            return f"{place}, has no value{f' ({quote(cell)})' if cell else ''}."
        if is_number(cell):
            return (
                f"{place}, has {quote(cell)}, but the decimal mark is taken to be "
                f"{self._layout.decimal!r}. Use one mark throughout, and pass it as decimal."
            )
        return (
            f"{place}, has {quote(cell)}, which is not a finite number. Name a column of text in "
            "target or exclude, and pass skip_rows for lines above the header."
        )


def _swap_marks(text: str) -> str:
    return text.translate({ord("."): ",", ord(","): "."})
