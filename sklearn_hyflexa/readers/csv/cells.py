"""The cells of a line, and the numbers in them."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterable
from typing import Any

_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "?"})
_TRUTHS = {"true": 1.0, "false": 0.0}
# Spaces of any width, and apostrophes, group digits whatever the decimal mark is.
_GROUPING = " \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'\u2019"
_OTHER_MARK = {".": ",", ",": "."}
_PLAIN = {
    mark: re.compile(rf"[+-]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][+-]?\d+)?", re.ASCII)
    for mark in _OTHER_MARK
}
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}([{other}{_GROUPING}])\d{{3}}(\1\d{{3}})*([{mark}]\d*)?", re.ASCII
    )
    for mark, other in _OTHER_MARK.items()
}


def split_lines(lines: Iterable[str], delimiter: str, strict: bool = False) -> Any:
    """Return a ``csv.reader``. A space as the delimiter stands for any run of blanks."""
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def to_number(cell: str, decimal: str, is_grouped: bool = True) -> float | None:
    """Return the finite number in a stripped cell, or None.

    If `is_grouped`, the mark that is not `decimal` may separate thousands.
    """
    cell = cell.replace("\N{MINUS SIGN}", "-")
    if not _PLAIN[decimal].fullmatch(cell):
        match = _GROUPED[decimal].fullmatch(cell)
        if match is None or not (is_grouped or match[1] in _GROUPING):
            return _TRUTHS.get(cell.lower())
        cell = cell.replace(match[1], "")
    number = float(cell.replace(",", "."))
    return number if math.isfinite(number) else None


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty, or says that it has no value."""
    return cell.lower() in _MISSING
