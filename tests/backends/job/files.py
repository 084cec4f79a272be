"""`load_columns` gives each rank its share of a file, or all ranks an error."""

import codecs
import gzip
import io
import tracemalloc
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.datasets import dump_svmlight_file

from sklearn_hyflexa import HyFLEXALasso
from sklearn_hyflexa.backends import load_columns
from sklearn_hyflexa.readers import npy, text
from tests.backends.job.tools import X, assert_fits_as_serial, on_ranks, y

TEXT = b"1.5 1:1 3:-2\n-1 2:0.5\n2\n0 1:4 2:1e1 5:7\n"
MATRIX = [[1, 0, -2, 0, 0], [0, 0.5, 0, 0, 0], [0, 0, 0, 0, 0], [4, 10, 0, 0, 7]]


def written(comm, content, name="data"):
    comm.Barrier()
    if comm.rank == 0:
        Path(name).write_bytes(content)
    comm.Barrier()
    return name


def as_npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def joined(comm, shard):
    return np.hstack([sparse.coo_array(part).toarray() for part in comm.allgather(shard.local)])


@on_ranks(1, 2, 4)
def check_npy_files_in_either_order(comm):
    arrays = [X, np.asfortranarray(X), np.float32(X), X.astype(">f8"), X > 0, X[:, :1]]
    contents = [*map(as_npy, arrays), gzip.compress(as_npy(X))]
    for array, content in zip([*arrays, X], contents, strict=True):
        with patch.object(npy, "_READ_BYTES", 1000):
            shard = load_columns(written(comm, content))
        assert_array_equal(joined(comm, shard), array)
        assert shard.shape == array.shape
        assert abs(shard.local.shape[1] - array.shape[1] / comm.size) < 1


@on_ranks(1, 2, 3)
def check_ordinary_svmlight_files_give_the_same_data(comm):
    contents = [
        TEXT,
        TEXT.rstrip(),
        TEXT.replace(b"\n", b"\r\n"),
        codecs.BOM_UTF8 + TEXT,
        TEXT.decode().encode("utf-16"),
        "# café\n\n".encode("latin-1") + TEXT.replace(b"\n", b" # 9:9\n"),
        gzip.compress(TEXT),
        b"1.5 0:1 2:-2\n-1 1:0.5\n2\n0 0:4 1:1e1 4:7\n",
    ]
    for content in contents:
        with patch.object(text, "BLOCK_BYTES", 12):
            shard, targets = load_columns(written(comm, content))
        assert_array_equal(joined(comm, shard), MATRIX)
        assert_array_equal(targets, [1.5, -1, 2, 0])
    shard, _ = load_columns(written(comm, TEXT), n_features=8, zero_based=True)
    assert_array_equal(joined(comm, shard), np.pad(MATRIX, [(0, 0), (1, 2)]))


@on_ranks(1, 3)
def check_a_broken_file_is_named_with_the_cause(comm):
    causes = {
        "line 5, '1 2:x'": TEXT + b"1 2:x\n",
        "line 2.*NaN": TEXT.replace(b"0.5", b"nan"),
        "line 1.*not of the form": b"a,b,c\n1,2,3\n",
        "no entries": b"",
        "ended before": gzip.compress(TEXT)[:-12],
        "truncated": as_npy(X)[:-8],
        "2-D": as_npy(y),
        "real numbers": as_npy(X + 1j),
    }
    for cause, content in causes.items():
        with pytest.raises(ValueError, match=f"broken: .*{cause}"):
            load_columns(written(comm, content, "broken"))
    name = written(comm, TEXT)
    with pytest.raises(FileNotFoundError, match="absent"):
        load_columns("absent" if comm.rank == comm.size - 1 else name)


@on_ranks(2)
def check_a_fit_on_a_loaded_file_or_a_memmap(comm):
    dump_svmlight_file(X, y, stream := io.BytesIO())
    assert_fits_as_serial(comm, HyFLEXALasso(0.1), *load_columns(written(comm, stream.getvalue())))
    mapped = np.load(written(comm, as_npy(X), "mapped.npy"), mmap_mode="r")
    assert_fits_as_serial(comm, HyFLEXALasso(0.1), mapped, y)


@on_ranks(4)
def check_loading_takes_memory_in_proportion_to_the_share(comm):
    name = written(comm, as_npy(np.ones((1000, 2000))))
    tracemalloc.start()
    shard = load_columns(name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * shard.local.nbytes
