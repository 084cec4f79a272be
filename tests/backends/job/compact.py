"""Genotypes and arrays of bytes are shared out as they are stored."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_hyflexa import HyFLEXALasso, HyFLEXALassoCV, HyFLEXALogistic
from sklearn_hyflexa.backends import ColumnShard
from sklearn_hyflexa.designs import Genotypes
from tests.backends.job.tools import GATHERED, LOCAL, X, assert_fits_as_serial, labels, on_ranks, y
from tests.designs.plink_files import write_study

LASSO = HyFLEXALasso(0.2, tol=1e-10)


@on_ranks(1, 3)
def check_genotypes_that_every_rank_has(comm):
    path = Path(f"copy{comm.rank}.bed")
    whole = np.c_[X[:, :2], write_study(path, 40, 30)]
    data = Genotypes(path, X[:, :2])
    for backend in GATHERED, LOCAL:
        fitted = assert_fits_as_serial(comm, LASSO, data, y, backend, whole)
    assert fitted.feature_names_in_.tolist() == data.feature_names.tolist()
    assert_allclose(fitted.predict(data), whole @ fitted.coef_ + fitted.intercept_)
    logistic = HyFLEXALogistic(0.05, tol=1e-10)
    assert_fits_as_serial(comm, logistic, data[:4:-1], labels[:4:-1], whole=whole[:4:-1])
    search = HyFLEXALassoCV(alphas=[0.5, 0.2, 0.001], cv=3, tol=1e-10)
    assert_fits_as_serial(comm, search, data, y, whole=whole)
    if comm.size > 1:
        with pytest.raises(ValueError, match="X differs between MPI ranks"):
            HyFLEXALasso(backend="mpi").fit(data[np.roll(np.arange(40), comm.rank)], y)


@on_ranks(2)
def check_a_file_of_genotypes_for_each_rank(comm):
    path, rows = Path(f"chr{comm.rank}.bed"), np.arange(40) + 3 * comm.rank
    whole = np.hstack(comm.allgather(write_study(path, 43 + comm.rank, 12)[rows]))
    bim = path.with_suffix(".bim")
    bim.write_text(bim.read_text().replace("sid", f"chr{comm.rank}:"))
    data = ColumnShard(Genotypes(path)[rows])
    for suffix in ".bed", ".bim", ".fam":  # so that no other rank can open them
        path.with_suffix(suffix).unlink()
    fitted = assert_fits_as_serial(comm, LASSO, data, y, whole=whole)
    assert fitted.feature_names_in_[[0, 12]].tolist() == ["chr0:1", "chr1:1"]
    assert_allclose(fitted.predict(data[:5]), whole[:5] @ fitted.coef_ + fitted.intercept_)
    beside_floats = ColumnShard(whole[:, :12], feature_names=list("abcdefghijkl"))
    assert_fits_as_serial(comm, LASSO, data if comm.rank else beside_floats, y, whole=whole)


@on_ranks(2)
def check_bytes_of_either_sign(comm):
    parts = (30 * X[:, :12]).astype(np.int8), (128 + 30 * X[:, 12:]).astype(np.uint8)
    assert_fits_as_serial(comm, LASSO, parts[0], y, whole=parts[0] * 1.0)
    assert_fits_as_serial(
        comm, LASSO, ColumnShard(parts[comm.rank]), y, whole=np.hstack(parts) * 1.0
    )
