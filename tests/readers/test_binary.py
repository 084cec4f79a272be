"""Files that NumPy, SciPy, pyarrow, h5py and Zarr wrote, and arrays that can be sliced."""

import gzip
import io
import os
import sys
from decimal import Decimal

import h5py
import numpy as np
import pandas as pd
import polars as pl
import pytest
import zarr
from numpy.testing import assert_array_equal
from scipy import sparse

from sklearn_hyflexa.readers import arrays, npz, parquet

X = np.random.default_rng(0).integers(-1, 3, (11, 7)) * 0.5
NAMES = list("abcdefg")
FRAME = pd.DataFrame(X, columns=NAMES)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(arrays, "_TILE_ENTRIES", 13)
    monkeypatch.setattr(npz, "_CHUNK_ENTRIES", 5)
    monkeypatch.setattr(parquet, "_BATCH_ENTRIES", 30)


def saved(save, *arguments, **options):
    save(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


def broken_npz(**changes):
    return saved(np.savez, **{**np.load(io.BytesIO(NPZ)), **changes})


NPY, NPZ = saved(np.save, X), saved(sparse.save_npz, sparse.csr_matrix(X))
PARQUET = saved(FRAME.to_parquet)


@pytest.mark.parametrize("compressed", [True, False])
@pytest.mark.parametrize("form", ["csc", "csr", "coo", "bsr", "dia"])
def test_a_sparse_npz_file_in_any_format(read, form, compressed):
    content = saved(sparse.save_npz, sparse.coo_array(X).asformat(form), compressed=compressed)
    assert_array_equal(read(content).matrix.toarray(), X)


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, bool, np.float32])
def test_compact_types_stay_compact(read, dtype):
    array = abs(2 * X).astype(dtype)
    frame = pd.DataFrame(array, columns=NAMES)
    for source in (array, saved(np.save, array), saved(np.savez, array), saved(frame.to_parquet)):
        assert_array_equal(read(source).matrix, array, strict=True)


def test_a_parquet_file_of_mixed_types_with_an_index(read):
    frame = pd.DataFrame(
        {
            "id": ["p", "q", "r"],
            "a.b": np.int8([1, 2, 3]),
            "a": [True, False, True],
            "price": [Decimal("1.5"), Decimal("2.25"), Decimal(3)],
            "kind": pd.Categorical(["no", "yes", "no"]),
        },
        index=[7, 3, 5],
    )
    content = saved(frame.to_parquet, row_group_size=2)
    matrix, names, targets = read(content, target="kind", exclude=["id"])
    assert_array_equal(matrix, [[1, 1, 1.5], [2, 0, 2.25], [3, 1, 3]])
    assert (names, list(targets)) == (["a.b", "a", "price"], ["no", "yes", "no"])
    with pytest.raises(ValueError, match=r"column 1 \('id'\) holds .*exclude"):
        read(content)


def test_datasets_and_frames(read, tmp_path):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("group/x", data=X, chunks=(4, 3)).attrs["feature_names"] = NAMES
    stored = zarr.open(str(tmp_path / "x"), mode="w", shape=X.shape, chunks=(3, 2), dtype=float)
    stored[:], stored.attrs["feature_names"] = X, NAMES
    with h5py.File(tmp_path / "x.h5") as file:
        frames = FRAME, pl.DataFrame(X, schema=NAMES)
        for source in (file["group/x"], tmp_path / "x.h5", stored, tmp_path / "x", *frames):
            matrix, names, targets = read(source, target="c", exclude=[-2])
            assert_array_equal(matrix, X[:, [0, 1, 3, 4, 6]])
            assert_array_equal(targets, X[:, 2])
            assert names == list("abdeg")
    assert_array_equal(read(sparse.coo_array(X), target=0).matrix.toarray(), X[:, 1:])


def test_a_masked_entry_is_not_read_as_its_filler(read):
    assert_array_equal(read(np.ma.masked_equal([[1, -999]], -999)).matrix, [[1, np.nan]])


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (NPY[:-8], "truncated"),
        (NPY[:40], "truncated"),
        (b"", "truncated"),
        (NPY.replace(b"(11, 7), }" + b" " * 12, b"(11000000000000, 7), }"), "truncated"),
        (gzip.compress(NPY[:-8]), "truncated"),
        (gzip.compress(NPY)[:-8] + b"\0" * 8, "CRC"),
        (saved(np.save, np.array([[None]])), "real numbers"),
        (NPZ[:-30], "truncated"),
        (broken_npz(indices=sparse.csr_matrix(X).indices + 1), "indices do not fit"),
        (broken_npz(indptr=np.arange(12)[::-1]), "indices do not fit"),
        (broken_npz(shape=[11, 2**40]), "past the limit"),
        (saved(np.savez, X=X, y=X), "X.npy, y.npy"),
        (PARQUET[:-20], "Parquet"),
        (gzip.compress(PARQUET), "Unpack"),
        (saved(FRAME.mask(FRAME.index.to_series() == 4, axis=0).to_parquet), r"row 5, .*'a'"),
        (b"\x7fELF\2\1\1\0\0\0", "none of the formats"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_file_is_named_with_the_cause(read, source, cause):
    name = "broken" if source else "broken.npy"
    with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
        read(source, name)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (X[0], {}, "2-D"),
        (X + 1j, {}, "real numbers"),
        (FRAME.assign(g="1"), {}, r"row 1, column 7 \('g'\), has '1'"),
        ([[1.0]], {}, "path must be"),
        (X, {"feature_names": ["a"]}, "feature_names has 1"),
        (X, {"delimiter": ","}, "delimiter does not apply"),
        (NPY, {"target": 0}, "target does not apply"),
        (X, {"exclude": "id"}, "exclude must be"),
        (X, {"target": 1.0}, "name or position"),
        (X, {"header": 3}, "header must be"),
        (X, {"decimal": ";"}, "decimal must be"),
        (X, {"delimiter": ", "}, "delimiter must be"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_arguments(read, source, options, message):
    with pytest.raises(ValueError, match=message):
        read(source, **options)


def test_a_pipe_or_a_folder_is_refused_without_waiting(read, tmp_path):
    os.mkfifo(tmp_path / "fifo")
    with pytest.raises(ValueError, match="fifo: it is a pipe"):
        read(tmp_path / "fifo")
    with pytest.raises(ValueError, match="it is a folder"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("module", "content", "remedy"),
    [("pyarrow", PARQUET, r"sklearn_hyflexa\[arrow\]"), ("h5py", b"\x89HDF\r\n\x1a\n", "h5py")],
    ids=["pyarrow", "h5py"],
)
def test_a_missing_library_is_named(read, monkeypatch, module, content, remedy):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"pip install .*{remedy}"):
        read(content)
