"""The svmlight reader, against scikit-learn's."""

import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sklearn.datasets import load_svmlight_file

from sklearn_hyflexa.readers import svmlight, text

NUMBERS = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-3, 12)
ROWS = st.tuples(NUMBERS, st.dictionaries(st.integers(0, 2**31 - 2) | st.integers(0, 12), NUMBERS))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(ROWS, min_size=1, max_size=4), st.sampled_from([" ", "\t", "  "]))
def test_a_block_is_parsed_as_scikit_learn_parses_it(rows, gap):
    content = "".join(
        gap.join([f"{target:+}", "qid:3", *(f"{j}:{row[j]}" for j in sorted(row))]) + " # 1:1\r\n"
        for target, row in rows
    ).encode()
    expected, targets = load_svmlight_file(io.BytesIO(content), zero_based=True)
    block = svmlight._parse(content)
    assert_array_equal(block.targets, targets)
    assert_array_equal(block.lengths.cumsum(), expected.indptr[1:])
    assert_array_equal(block.indices, expected.indices)
    assert_array_equal(block.values, expected.data)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        *[
            (line, "not of the form")
            for line in ("1 2", "1:2", "1 2:", "1 :2", "1 2:3:4", "1 2::3", "1 2: 3", "1 2:x")
        ],
        *[(line, "not of the form") for line in ("1 2:3-4", "1 2:3,5", "1,2 3:4", "1 2:.", "x")],
        ("1 2:inf", "NaN or infinite"),
        ("1 -2:1", "negative"),
        ("1 2.5:1", "not whole"),
        ("1 3:1 2:1", "do not increase"),
        ("1 2:1 2:1", "do not increase"),
        ("1 3000000000:1", "index 3000000000, past the limit"),
        ("0.5," * 10**5, r"name it \*.csv"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_line_is_named_briefly(read, monkeypatch, line, cause):
    monkeypatch.setattr(text, "BLOCK_BYTES", 20)
    with pytest.raises(ValueError, match=f"train.svm: line 6, .*{cause}") as caught:
        read("1 1:1\n\n" * 2 + f"# note\n{line}\n1 1:1\n", "train.svm")
    assert len(str(caught.value).partition("train.svm")[2]) < 250


def test_an_index_base_that_the_file_leaves_open_is_warned_of(read):
    content = "1 1:1 2:3\n0 2:5\n"
    with pytest.warns(UserWarning, match="zero_based"):
        assert_array_equal(read(content, n_features=4).matrix.toarray()[0], [1, 3, 0, 0])
    for options, row in [
        ({"n_features": 4, "zero_based": True}, [0, 1, 3, 0]),
        ({"n_features": 4, "zero_based": False}, [1, 3, 0, 0]),
        ({"n_features": 2}, [1, 3]),
        ({}, [1, 3]),
    ]:
        assert_array_equal(read(content, **options).matrix.toarray()[0], row)


@pytest.mark.parametrize("name", ["data", "data.txt", "data.csv"])
def test_the_content_outweighs_the_name(read, name):
    assert_array_equal(read("1 1:1 2:3\n", name).matrix.toarray(), [[1, 3]])
