"""A table as people save it gives the clean result, or an error that names the cell."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from sklearn_hyflexa.readers import text

CLEAN = "âge,dose,y\n31,0.5,1234.5\n45,-1.25,2\n52,1e-3,-7\n"
TABLE = np.array([[31, 0.5, 1234.5], [45, -1.25, 2], [52, 1e-3, -7]])
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
QUOTED = "".join('"' + line.replace(";", '","') + '"\n' for line in GERMAN.splitlines())


def zipped(content):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", content)
        archive.writestr("__MACOSX/._table.csv", "")
    return stream.getvalue()


DIALECTS = {
    "clean": CLEAN,
    "no final newline": CLEAN.rstrip(),
    "decimal commas": GERMAN,
    "decimal commas and thousands": GERMAN.replace("1234", "1.234"),
    "decimal commas in quotes": QUOTED,
    "semicolons and points": CLEAN.replace(",", ";"),
    "thousands in quotes": CLEAN.replace("1234.5", '"1,234.5"'),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "minus sign": CLEAN.replace("-1", "\N{MINUS SIGN}1"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "margins": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "title": "Trial of 2024\n" + CLEAN,
    "padded titles": "Trial;;\nYear: 2024;;\n;;\n" + GERMAN,
    "title with a number": "Year,2024\n" + CLEAN,
    "title that spans the table": "Doses, ages, outcomes\n\n" + CLEAN,
    "Excel's hint": "sep=;\n" + GERMAN,
    "savetxt": "# " + CLEAN,
    "index": pd.DataFrame(TABLE, columns=["âge", "dose", "y"]).to_csv(),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    **{module.__name__: module.compress(CLEAN.encode()) for module in (gzip, bz2, lzma)},
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
    "zip": zipped(CLEAN),
}


@pytest.mark.parametrize("block_bytes", [7, 2**20])
@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_gives_the_clean_result(read, monkeypatch, dialect, block_bytes):
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    matrix, names, targets = read(DIALECTS[dialect], "table.csv", target="y")
    assert_array_equal(np.c_[matrix, targets], TABLE)
    assert names == ["âge", "dose"]
    assert_array_equal(read(DIALECTS[dialect], "table.csv").matrix, TABLE)


@pytest.mark.parametrize(
    ("content", "options", "matrix", "names"),
    [
        ("1,2\n3,4\n", {}, [[1, 2], [3, 4]], None),
        ("Title\n\n1;2,5\n3;4\n", {}, [[1, 2.5], [3, 4]], None),
        ("x\n1.5\n2\n", {}, [[1.5], [2]], ["x"]),
        ("x\n1,5\n2,5\n", {"delimiter": ";"}, [[1.5], [2.5]], ["x"]),
        ("900,902\n3,4\n", {"header": True}, [[3, 4]], ["900", "902"]),
        ("octane,900,902\n88,3,4\n", {"target": "octane"}, [[3, 4]], ["900", "902"]),
        ("0,1,2\n3,4,5\n", {"header": False, "target": -1}, [[0, 1], [3, 4]], None),
        ("7,8\na,b\n1,2\n", {"skip_rows": 1}, [[1, 2]], ["a", "b"]),
        ("a;b\n1.234;2\n", {"decimal": ","}, [[1234, 2]], ["a", "b"]),
        ("a;b\n1.234;2\n", {"decimal": "."}, [[1.234, 2]], ["a", "b"]),
        ("a;b\n1,234;2\n", {}, [[1.234, 2]], ["a", "b"]),
        ('"a, b","c\nd"\nTRUE,False\n', {}, [[1, 0]], ["a, b", "c\nd"]),
        ('id,a\n"Doe, J",1\n5",2\n', {"exclude": ["id"]}, [[1], [2]], ["a"]),
        ("a,b\n1,2\n", {"feature_names": ["c", "d"]}, [[1, 2]], ["c", "d"]),
    ],
)
def test_headers_and_options(read, content, options, matrix, names):
    columns = read(content, "table.txt", **options)
    assert_array_equal(columns.matrix, matrix)
    assert columns.names == names


@pytest.mark.parametrize("first", ["1,5", "+1,5", "\N{MINUS SIGN}1,5"])
def test_a_target_may_hold_labels(read, first):
    columns = read(f'a;kind\n{first};"St. Ives, UK"\n2; none\n', target="kind")
    assert columns.targets.tolist() == ["St. Ives, UK", "none"]
    assert_array_equal(abs(columns.matrix), [[1.5], [2]])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("T\n\na,b\n1,2\n\n3,x\n5,6\n", {}, r"line 6, column 2 \('b'\), has 'x'"),
        ("a,b\n1,2\n3,\n5,6\n", {}, r"line 3, column 2 \('b'\), has no value"),
        ("a,b\n1,2\n3\n5,6\n", {}, r"line 3, column 2 \('b'\), has no value"),
        ("a,b\nNA,NA\n1,2\n", {}, r"line 2, column 1 \('a'\), has no value \('NA'\)"),
        ("a,b\n1,2\n3,1e999\n5,6\n", {}, "line 3, column 2 .*not a finite number"),
        ("a,b\n1,2\n3,1_0\n5,6\n", {}, "line 3, column 2 .*not a finite number"),
        ("a,b\n1,2\n3,4,5\n6,7\n", {}, "line 3, column 3, has '5', outside"),
        ("a,b\nkg,cm\n1,2\n", {}, "line 2, column 1 .*'kg'"),
        ("id,a\nx,1\ny,2\n", {}, "line 2, column 1 .*exclude"),
        ("id,a\nx,1\nTotal,1\n", {"exclude": [0]}, "line 3, column 1, has 'Total'"),
        ("a,y\n1,no\n2,\n3,yes\n", {"target": "y"}, r"line 3, column 2 \('y'\), has no value"),
        ("a;b\n1.234;2\n", {}, r"line 2, column 1 \('a'\), has '1.234'.*decimal="),
        ("a\tb\n1\t2,345\n", {}, r"line 2, column 2 \('b'\), has '2,345'.*decimal="),
        ("a;b\n1,5;2\n3;4.5\n", {}, "line 3, column 2 .*decimal mark"),
        ("a;b\n" + "1;2\n" * 1200 + "3;4.567\n", {}, "line 1202, column 2 .*decimal mark"),
        ("x\n1,5\n2,5\n", {}, "line 2, column 1, has '1,5'.*delimiter"),
        ("y,900,902\n1,2,3\n4,5,6\n", {}, "line 1, column 1, has 'y'.*header="),
        ("0,1,2\n5,6,7\n", {}, "line 1, .*header="),
        ("a,b\n1,2,3\n4,5,6\n", {}, "line 1 has 2 cells and line 2 has 3"),
        ("a,b,c\n1,2\n4,5\n", {}, r"line 2, column 3 \('c'\), has no value"),
        ("a,,c\n1,2,3\n", {}, "line 1, column 2, has no name"),
        (",b\n1.5,2\n", {}, "line 1, column 1, has no name"),
        ("1\n2,3,4\n5,6,7\n", {}, "line 1, column 2, has no value|line 2, column 1"),
        ('a,b\n1,2\n3,"4\n5,6\n', {}, "line 3, .*quote"),
        ("a,dose\n1,2\n", {"target": "Dose"}, "'Dose', which is not a column.*'dose'"),
        ("a,a\n1,2\n", {"target": "a"}, "2 columns have that name"),
        ("1,2\n", {"target": "a"}, "no names"),
        ("1,2\n", {"target": 2}, "2 columns, but target has 2"),
        ("a,b\n1,2\n", {"target": 0, "exclude": [1]}, "no columns of features"),
        ("a,b\n1,2\n", {"n_features": 3}, "2 columns, but n_features is 3"),
        ("a,b\n1,2\n", {"zero_based": True}, "zero_based does not apply"),
        ("a,b\n", {}, "no rows"),
        ("", {}, "no rows"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_is_ambiguous_or_no_number_is_named(read, content, options, message):
    with pytest.raises(ValueError, match=rf"table\.csv: .*({message})"):
        read(content, "table.csv", **options)


def test_a_table_wider_than_a_cell_may_be_long(read):
    expected = np.random.default_rng(0).standard_normal((3, 8000))
    frame = pd.DataFrame(expected).add_prefix("x")
    columns = read("A title; of sorts\n" + frame.to_csv(index=False), "wide.csv")
    assert_array_equal(columns.matrix, expected)
    assert columns.names == list(frame.columns)
