"""`load_columns` gives each rank its share of a file, or all ranks an error."""

import codecs
import gzip
import io
import os
import signal
import tracemalloc
from pathlib import Path
from unittest.mock import patch

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.datasets import dump_svmlight_file

from sklearn_hyflexa import HyFLEXALasso
from sklearn_hyflexa.backends import MPIBackend, load_columns
from sklearn_hyflexa.backends.mpi import reading
from sklearn_hyflexa.readers import npy, svmlight, text
from tests.backends.job.tools import NAMES, X, assert_fits_as_serial, on_ranks, y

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


@on_ranks(2, 3)
def check_tables_are_shared_out_with_their_names(comm):
    frame = pd.DataFrame(X, columns=NAMES).assign(y=y)
    frame.to_parquet(stream := io.BytesIO())
    german = ("Title\r\n" + frame.to_csv(sep=";", decimal=",", lineterminator="\r\n")).encode()
    contents = stream.getvalue(), german, gzip.compress(german)
    with h5py.File(io.BytesIO(), "w") as file, patch.object(text, "BLOCK_BYTES", 700):
        dataset = file.create_dataset("table", data=frame.to_numpy(), chunks=(16, 5))
        dataset.attrs["feature_names"] = list(frame.columns)
        for source in (*contents, frame, dataset):
            source = written(comm, source) if isinstance(source, bytes) else source
            shard, targets = load_columns(source, target="y")
            assert_array_equal(joined(comm, shard), X)
            assert_array_equal(targets, y)
            assert_array_equal(shard.feature_names, np.split(np.array(NAMES), comm.size)[comm.rank])
    model = HyFLEXALasso(0.1, backend="mpi").fit(shard, targets)
    assert list(model.feature_names_in_) == NAMES


@on_ranks(2, 3)
def check_a_table_with_fewer_columns_than_ranks(comm):
    frame = pd.DataFrame({"a": [1.0, 2.0], "y": ["no", "yes"]})
    frame.to_parquet(stream := io.BytesIO())
    for source in (frame.to_csv().encode(), stream.getvalue(), frame):
        source = written(comm, source) if isinstance(source, bytes) else source
        shard, targets = load_columns(source, target="y")
        assert_array_equal(joined(comm, shard), [[1], [2]])
        assert list(targets) == ["no", "yes"]


@on_ranks(2, 3)
def check_sparse_files_are_shared_out_by_their_entries(comm):
    rng, width = np.random.default_rng(0), 200_000
    places = rng.integers(0, 50, 30_000), (width * rng.random(30_000) ** 3).astype(int)
    matrix = sparse.csr_matrix((np.ones(30_000), places), (50, width))
    dump_svmlight_file(matrix, np.zeros(50), stream := io.BytesIO())
    contents = [stream.getvalue()]
    for form in ("csc", "csr", "coo"):
        sparse.save_npz(stream := io.BytesIO(), matrix.asformat(form))
        contents.append(stream.getvalue())
    for content in contents:
        with patch.object(text, "BLOCK_BYTES", 50_000):
            loaded = load_columns(written(comm, content), n_features=width)
        parts = comm.allgather((loaded[0] if isinstance(loaded, tuple) else loaded).local)
        assert (sparse.hstack(parts) != matrix).nnz == 0
        work = [part.nnz + part.shape[1] for part in parts]
        assert max(work) < 1.01 * min(work)


@on_ranks(2, 3)
def check_each_byte_is_parsed_once_in_the_job(comm):
    name = written(comm, TEXT * 50)
    spy = patch.object(svmlight, "_parse", wraps=svmlight._parse)
    with patch.object(text, "BLOCK_BYTES", 100), spy as parse:
        load_columns(name)
    parsed = comm.allgather(sum(len(call.args[0]) for call in parse.call_args_list))
    assert sum(parsed) == len(TEXT) * 50
    assert min(parsed) > 0.7 * max(parsed)


@on_ranks(2)
def check_ranks_that_read_different_data(comm):
    names = written(comm, TEXT, "first"), written(comm, TEXT.replace(b"7", b"8"), "second")
    for source in (names[comm.rank], X + comm.rank):
        with pytest.raises(ValueError, match="differs between ranks"):
            load_columns(source)


@on_ranks(2)
def check_a_loaded_shard_belongs_to_its_communicator(comm):
    name = written(comm, as_npy(X))
    alone, reverse, same = comm.Split(comm.rank), comm.Split(0, -comm.rank), comm.Dup()
    for loading, fitting in (comm, alone), (alone, comm), (comm, reverse):
        shard = load_columns(name, comm=loading)
        for data, target in (shard, y), (shard[:30], y[:30]):
            with pytest.raises(ValueError, match="same comm"):
                HyFLEXALasso(backend=MPIBackend(fitting)).fit(data, target)
    shards = load_columns(name), load_columns(name)
    with pytest.raises(ValueError, match="different calls of load_columns"):
        HyFLEXALasso(backend="mpi").fit(shards[comm.rank], y)
    assert_fits_as_serial(comm, HyFLEXALasso(0.1), shards[0], y, MPIBackend(same))
    for own in (alone, reverse, same):
        own.Free()


@on_ranks(1, 2)
def check_ctrl_c_on_one_rank_stops_a_load_on_all(comm):
    name, parse, calls = written(comm, TEXT * 500), svmlight._parse, []

    def interrupted(data):
        calls.append(data)
        if len(calls) == 3 and comm.rank == comm.size - 1:
            signal.raise_signal(signal.SIGINT)
        return parse(data)

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background has none
    with (
        patch.object(text, "BLOCK_BYTES", 100),
        patch.object(reading, "_SILENCE_SECONDS", 0),
        patch.object(svmlight, "_parse", interrupted),
        pytest.raises(KeyboardInterrupt),
    ):
        load_columns(name)
    assert len(calls) == 3


@on_ranks(2)
def check_a_named_pipe_and_an_open_index_base(comm):
    if comm.rank == 0:
        os.mkfifo("fifo")
    name = written(comm, b"1 1:1 2:3\n0 2:5\n")
    with pytest.raises(ValueError, match="fifo: it is a pipe"):
        load_columns("fifo")
    with pytest.warns(UserWarning, match="zero_based"):
        load_columns(name, n_features=4)
