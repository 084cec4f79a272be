"""Run glmnet in an R process that loads a job once and then times each call on it."""

from __future__ import annotations

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..problem import Array, Timed
from .job import Job, Solution

PATH, SERIAL_SEARCH, FORKED_SEARCH = 0, 1, 2  # the calls that glmnet.R knows


def find_rscript() -> str | None:
    """Return the program that RSCRIPT names, or else the Rscript on the path."""
    return shutil.which(os.environ.get("RSCRIPT", "Rscript"))


def glmnet_version() -> str | None:
    """Return the version of glmnet, if R has it."""
    if (rscript := find_rscript()) is None:
        return None
    command = [rscript, "-e", "cat(format(packageVersion('glmnet')))"]
    return subprocess.run(command, capture_output=True, text=True).stdout or None


class Glmnet:
    """A session with R. `modified_newton` selects glmnet's bound on the logistic Hessian."""

    def __init__(self, cores: int, *, modified_newton: bool = False) -> None:
        self._cores = cores
        self._newton = "modified.Newton" if modified_newton else "Newton"
        # The best time of each way to search. Each is tried once, and then the faster is repeated.
        self._searches = dict.fromkeys([FORKED_SEARCH] * (cores > 1) + [SERIAL_SEARCH], 0.0)

    def prepare(self, job: Job) -> None:
        """Start R, hand it the job and warm it up."""
        family = "mgaussian" if job.kind == "gaussian" and job.n_outputs > 1 else job.kind
        grouping = "grouped" if job.shared_support else "ungrouped"
        words = [family, repr(job.l1_ratio), grouping, self._newton, str(self._cores)]
        self._process = subprocess.Popen(
            [find_rscript(), Path(__file__).with_name("glmnet.R"), *words],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": str(self._cores)},
        )
        v = np.ones(job.X.shape[1]) if job.weights is None else job.weights
        if job.is_dense:
            self._send(job.X.shape, [], job.X.ravel("F"))
        else:
            X = job.X.tocsc()
            self._send(X.shape, X.indptr, X.indices, X.data)
        # glmnet rescales the penalty weights to a mean of one.
        self._send(job.y.ravel("F"), job.alphas * v.mean(), v, job.shares)
        self._send([] if job.offset is None else job.offset, job.folds + 1 if job.n_folds else [])
        self._receive()

    def solve(self, job: Job, tol: float) -> Timed:
        """Time the path, or the search if the job has folds."""
        call = min(self._searches, key=self._searches.__getitem__) if job.n_folds else PATH
        self._send([call, 1e-7 * tol])
        if error := "".join(chr(int(code)) for code in self._receive()):
            raise RuntimeError(error)
        seconds = float(self._receive()[0])
        if job.n_folds:
            self._searches[call] = min(self._searches[call] or seconds, seconds)
            return Timed(seconds)
        outputs = []
        for _ in range(job.n_outputs):
            starts, columns, values = (self._receive() for _ in range(3))
            parts = (values, columns.astype(int), starts.astype(int))
            outputs.append(sparse.csr_matrix(parts, shape=(len(starts) - 1, job.X.shape[1])))
        return Timed(seconds, Solution(sparse.hstack(outputs, format="csr"), self._receive()))

    def _send(self, *arrays: ArrayLike) -> None:
        for values in arrays:
            array = np.asarray(values, float)
            self._process.stdin.write(np.float64(array.size).tobytes())
            self._process.stdin.write(array.tobytes())
        self._process.stdin.flush()

    def _receive(self) -> Array:
        if not (header := self._process.stdout.read(8)):
            raise RuntimeError("R has stopped")
        return np.frombuffer(self._process.stdout.read(8 * int(np.frombuffer(header)[0])))
