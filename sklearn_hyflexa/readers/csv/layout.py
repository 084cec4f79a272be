"""Telling a table's delimiter, header and decimal mark from its first lines.

What the lines leave open is an error that names the option which settles it.
"""

from __future__ import annotations

import csv
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from sklearn_hyflexa.readers.base import Options, quote
from sklearn_hyflexa.readers.csv.cells import is_missing, is_number, split_lines, to_number
from sklearn_hyflexa.readers.selection import Selection
from sklearn_hyflexa.readers.text import decode, open_text

# A comma or a space may also be part of a number, so they come last.
_DELIMITERS = "\t;|, "
# The sample ends at either size, but has room for a few of the longest lines.
_SAMPLE_LINES, _SAMPLE_BYTES, _LONG_LINES = 1000, 2**16, 4
_ASK_HEADER = "Pass header=True or False, and skip_rows for any lines above the table."


class Layout(NamedTuple):
    """How to read the rows, which begin at byte `start`."""

    start: int
    delimiter: str
    width: int
    selection: Selection
    decimal: str
    is_decimal_known: bool  # rather than assumed, for want of any fraction in the first lines
    has_text_target: bool
    margins: list[int]  # columns without a name or a value, as around a table in a sheet


class _Row(NamedTuple):
    line: int
    last_line: int
    cells: list[str]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def find_layout(path: Path, options: Options) -> Layout:
    """Return the layout of the table in a file."""
    lines, offsets = _sample(path, options.skip_rows)
    delimiter, rows = _split(lines, options)
    width = _usual_width(rows)
    if not width:
        raise ValueError("it has no rows of numbers.")
    body = [row for row in rows if len(row.cells) == width and any(map(is_number, row.cells))]
    body = body[len(body) // 2 :]  # which is clear of titles and header
    numeric = [j for j in range(width) if 2 * sum(is_number(r.at(j)) for r in body) >= len(body)]
    header, rows = _find_header(rows, numeric, delimiter, options)
    if not rows:
        raise ValueError("it has no rows below its header.")
    names = None if header is None else _names(header, width)
    if names is not None:
        width = len(names)
    unnamed = [j for j in range(width) if names is None or not names[j]]
    margins = [j for j in unnamed if not any(row.at(j) for row in rows)]
    if names is None:  # where an empty column between others is one of missing values
        used = sorted(set(unnamed) - set(margins))
        margins = [j for j in margins if not used[0] < j < used[-1]]
    has_index = names is not None and not names[0] and _are_labels([row.at(0) for row in rows])
    selection = Selection(width, names, options, margins + [0] * has_index)
    if header is not None and (lost := set(unnamed) & set(selection.features.tolist())):
        raise ValueError(
            f"line {header.line}, column {min(lost) + 1}, has no name. Give it one, or pass "
            f"exclude=[{min(lost)}]."
        )
    target = selection.target
    cells = [] if target is None else [r.at(target) for r in rows if not is_missing(r.at(target))]
    has_text_target = 2 * sum(map(is_number, cells)) < len(cells)
    columns = selection.features.tolist() + ([] if target is None or has_text_target else [target])
    decimal = options.decimal or _find_decimal(rows, columns, delimiter, selection)
    return Layout(
        start=offsets[rows[0].line - 1 - options.skip_rows],
        delimiter=delimiter,
        width=width,
        selection=selection,
        decimal=decimal or ("," if delimiter == ";" else "."),
        is_decimal_known=decimal is not None,
        has_text_target=has_text_target,
        margins=margins,
    )


def _sample(path: Path, skip_rows: int) -> tuple[list[str], list[int]]:
    """Return the first lines, and the offset at which each starts."""
    with open_text(path) as stream:
        offsets = [sum(len(line) for _, line in zip(range(skip_rows), stream, strict=False))]
        lines, longest = [], 0
        for line in stream:
            lines.append(decode(line).rstrip("\r\n") + "\n")
            offsets.append(offsets[-1] + len(line))
            longest = max(longest, len(line))
            enough = max(_SAMPLE_BYTES, _LONG_LINES * longest)
            if len(lines) == _SAMPLE_LINES or offsets[-1] - offsets[0] > enough:
                break
    return lines, offsets


def _split(lines: list[str], options: Options) -> tuple[str, list[_Row]]:
    """Return the first delimiter that parts most rows of numbers, and the rows that have cells."""
    candidates = options.delimiter or _DELIMITERS
    # A table of one column is read with a delimiter that leaves its lines whole.
    for delimiter in (*(d for d in candidates if any(d in line for line in lines)), candidates[0]):
        reader, rows, line = split_lines(lines, delimiter), [], options.skip_rows + 1
        try:
            for cells in reader:
                last_line = options.skip_rows + reader.line_num
                if any(cells := [cell.strip() for cell in cells]):
                    rows.append(_Row(line, last_line, cells))
                line = last_line + 1
        except csv.Error:  # a cell too long, as a whole line is with the wrong delimiter
            rows = []
        if _usual_width(rows) > 1:
            break
    return delimiter, rows


def _usual_width(rows: list[_Row]) -> int:
    """Return the length of row that accounts for most cells, among the rows with a number."""
    counts = Counter(len(row.cells) for row in rows if any(map(is_number, row.cells)))
    return max(counts, key=lambda width: width * counts[width], default=0)


def _find_header(
    rows: list[_Row], numeric: list[int], delimiter: str, options: Options
) -> tuple[_Row | None, list[_Row]]:
    """Return the header, if there is one, and the rows of data. Titles are in neither."""
    named = {column for column in options.set_aside if isinstance(column, str)}

    def is_full(row: _Row) -> bool:
        filled = sum(bool(row.at(j)) for j in numeric) + (not row.at(0) and numeric[:1] == [0])
        return len(row.cells) > max(numeric, default=0) and 2 * filled > len(numeric)

    def is_text(row: _Row) -> bool:
        cells = [row.at(j) for j in numeric]
        return is_full(row) and not any(map(is_number, cells)) and not all(map(is_missing, cells))

    first = next((i for i, row in enumerate(rows) if is_full(row)), 0)
    # Text that happens to span the table is a title if it is set off from a header below.
    while first + 1 < len(rows) and is_text(rows[first + 1]):
        title, below = rows[first : first + 2]
        is_set_off = below.line > title.last_line + 1 or title.at(0).startswith("#")
        is_unnamed = not named <= set(title.cells) and named <= set(below.cells)
        if not (is_unnamed or (is_set_off and not all(map(is_number, title.cells)))):
            break
        first += 1
    row, has_header = rows[first], options.header
    if has_header == "auto":
        has_header = is_text(row) or bool(named and named <= set(row.cells))
        if not has_header:
            _require_data(row, rows[first - 1] if first else None, numeric, delimiter, options)
    if has_header:
        return row, rows[first + 1 :]
    # Without a header to mark the table's top, only a line without numbers can be a title.
    top = next((i for i in range(first) if any(map(is_number, rows[i].cells))), first)
    return None, rows[top:]


def _require_data(
    row: _Row, above: _Row | None, numeric: list[int], delimiter: str, options: Options
) -> None:
    """Refuse a first row that may as well be a header, or may have one that does not fit."""
    for j in numeric:
        if not is_number(row.at(j)):
            raise ValueError(
                f"line {row.line}, column {j + 1}, has {quote(row.at(j))} beside numbers, so the "
                f"line may be a header or faulty data. {_ASK_HEADER}"
            )
    if len(row.cells) > 2 and row.cells == [str(j) for j in range(len(row.cells))]:
        raise ValueError(f"line {row.line}, 0, 1, 2, ..., may be a header or data. {_ASK_HEADER}")
    if above is None or above.last_line + 1 < row.line or above.at(0).startswith("#"):
        return
    n_cells = sum(map(bool, above.cells))
    if n_cells > 1:
        raise ValueError(
            f"line {above.line} has {n_cells} cells and line {row.line} has {len(row.cells)}, so "
            f"a name or a value may be missing. If it is a title, pass skip_rows={above.last_line}."
        )
    whole = delimiter.join(row.cells)
    if options.delimiter is None and len(above.cells) == 1 < len(row.cells) and is_number(whole):
        raise ValueError(
            f"line {row.line}, column 1, has {quote(whole)}, which may be one number or several. "
            f"Pass delimiter=';' for one, or delimiter={delimiter!r}."
        )


def _names(header: _Row, width: int) -> list[str]:
    names = header.cells + [""] * (width - len(header.cells))
    names[0] = names[0].removeprefix("# ")  # as numpy.savetxt writes it
    return names


def _are_labels(cells: list[str]) -> bool:
    """Tell whether a column may be the row labels that pandas and R write under no name."""
    return all(cell.isdigit() or not is_number(cell) for cell in cells)


def _find_decimal(
    rows: list[_Row], columns: list[int], delimiter: str, selection: Selection
) -> str | None:
    """Return the mark of the first number that can be read in only one way."""
    doubt = None
    for row in rows:
        for j in columns:
            if "." in (cell := row.at(j)) or "," in cell:
                with_point, with_comma = to_number(cell, "."), to_number(cell, ",")
                if (with_point is None) != (with_comma is None):
                    return "." if with_comma is None else ","
                # Semicolons go with decimal commas, and the other delimiters with points.
                if with_point is not None and ("," in cell) != (delimiter == ";"):
                    doubt = doubt or f"line {row.line}, {selection.describe(j)}, has {quote(cell)}"
    if doubt:
        raise ValueError(
            f"{doubt}, whose mark may be decimal or separate thousands. Pass decimal='.' or ','."
        )
    return None
