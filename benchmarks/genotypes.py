"""The Lasso path of a simulated genetic study, from PLINK's files, on two threads.

    python -m benchmarks.genotypes race SAMPLES VARIANTS
    python -m benchmarks.genotypes large SAMPLES VARIANTS [--folder FOLDER]

The path has ten unpenalised covariates, and 50 alphas down to a tenth of the largest. `race` times
it against adelie, each from its own file format, whose writing is off the clock. `large` never
holds the calls in memory; it reports the passes over the file and, on Linux, the peak memory.
"""

from __future__ import annotations

import argparse
import re
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sklearn_hyflexa import HyFLEXALasso, RegularizationPath
from sklearn_hyflexa.designs import Genotypes
from sklearn_hyflexa.designs.packed import PackedDesign
from sklearn_hyflexa.typing import Floats

N_COVARIATES, N_CAUSES, N_ALPHAS, DEPTH, N_THREADS = 10, 300, 50, 0.1, 2
RUN, N_HAPLOTYPES, MISSING_SHARE, MISSING = 50, 40, 0.005, -9
CHUNK = 1000  # variants that are handled at once
# A .bed file's two bits for 0, 1 and 2 copies of the first allele, and for a missing call.
CODES = np.array([0b11, 0b10, 0b00, 0b01], np.uint8)


class Study(NamedTuple):
    bed: Path
    covariates: Floats
    y: Floats


def simulate_calls(n: int, p: int, rng: np.random.Generator) -> NDArray[np.int8]:
    """Return a line a variant. Each person has two haplotypes in a run, so neighbours correlate."""
    calls = np.empty((p, n), np.int8)
    for start in range(0, p, RUN):
        run = calls[start : start + RUN]
        liability = rng.normal(rng.standard_normal(N_HAPLOTYPES), 0.5, (len(run), N_HAPLOTYPES))
        carriers = rng.integers(1, N_HAPLOTYPES // 2 + 1, (len(run), 1))
        haplotypes = (liability.argsort(1).argsort(1) < carriers).astype(np.int8)
        run[:] = sum(haplotypes[:, rng.integers(N_HAPLOTYPES, size=n)] for _ in range(2))
        run.flat[rng.integers(run.size, size=int(MISSING_SHARE * run.size))] = MISSING
    return calls


def imputed(calls: NDArray[np.int8]) -> Floats:
    known = calls >= 0
    means = (calls * known).sum(1) / np.maximum(known.sum(1), 1)
    return np.where(known, calls, means[:, None])


def pack(calls: NDArray[np.int8]) -> NDArray[np.uint8]:
    codes = np.pad(CODES[np.where(calls < 0, 3, calls)], [(0, 0), (0, -calls.shape[1] % 4)])
    return np.asarray(sum(codes[:, k::4] << 2 * k for k in range(4)), np.uint8)


def write_plink(bed: Path, n: int, p: int, chunks: Iterable[NDArray[np.uint8]]) -> None:
    with bed.open("wb") as stream:
        stream.write(b"\x6c\x1b\x01")
        stream.writelines(chunk.tobytes() for chunk in chunks)
    bed.with_suffix(".bim").write_text("".join(f"1\tv{j}\t0\t{j + 1}\tA\tG\n" for j in range(p)))
    bed.with_suffix(".fam").write_text("".join(f"f{i} p{i} 0 0 0 -9\n" for i in range(n)))


def make_study(bed: Path, genetic: Floats, rng: np.random.Generator) -> Study:
    """Add covariates, and noise as large as the genetic part of the trait."""
    covariates = rng.standard_normal((len(genetic), N_COVARIATES))
    noise = rng.standard_normal(len(genetic))
    return Study(bed, covariates, genetic / genetic.std() + noise + 0.3 * covariates.sum(1))


def penalty_weights(n_columns: int) -> Floats:
    return (np.arange(n_columns) >= N_COVARIATES).astype(np.float64)


def our_path(study: Study, **grid: Any) -> RegularizationPath:
    X = Genotypes(study.bed, study.covariates)
    model = HyFLEXALasso(weights=penalty_weights(X.shape[1]), n_jobs=N_THREADS)
    return model.path(X, study.y, **grid)


def race(folder: Path, n: int, p: int, rng: np.random.Generator) -> None:
    import adelie

    calls, bed, snpdat = simulate_calls(n, p, rng), folder / "study.bed", str(folder / "snpdat")
    chunks = np.split(calls, range(CHUNK, p, CHUNK))
    write_plink(bed, n, p, map(pack, chunks))
    adelie.io.snp_unphased(snpdat).write(calls.T, n_threads=N_THREADS)
    causes = imputed(calls[rng.choice(p, min(N_CAUSES, p), replace=False)])
    study = make_study(bed, rng.standard_normal(len(causes)) @ causes, rng)
    base = np.c_[np.ones(n), study.covariates]
    residual = study.y - base @ np.linalg.lstsq(base, study.y, rcond=None)[0]
    largest = max(abs(imputed(chunk) @ residual).max() for chunk in chunks) / n
    alphas = largest * np.geomspace(1, DEPTH, N_ALPHAS)

    def objectives(coefs: Any, intercepts: Floats) -> Floats:
        coefs = sparse.csr_array(coefs)
        fixed, effects = coefs[:, :N_COVARIATES].toarray(), coefs[:, N_COVARIATES:]
        used = np.unique(effects.indices)
        effects = effects[:, used].toarray()
        z = effects @ imputed(calls[used]) + fixed @ study.covariates.T + intercepts[:, None]
        return np.asarray(((study.y - z) ** 2).mean(1) / 2 + alphas * abs(effects).sum(1))

    start = perf_counter()
    parts = [
        adelie.matrix.dense(np.asfortranarray(study.covariates)),
        adelie.matrix.snp_unphased(adelie.io.snp_unphased(snpdat), n_threads=N_THREADS),
    ]
    state = adelie.grpnet(
        adelie.matrix.concatenate(parts, axis=1, n_threads=N_THREADS),
        adelie.glm.gaussian(study.y),
        lmda_path=alphas,
        penalty=penalty_weights(N_COVARIATES + p),
        n_threads=N_THREADS,
        progress_bar=False,
        early_exit=False,
    )
    middle = perf_counter()
    path = our_path(study, alphas=alphas)
    theirs, ours = middle - start, perf_counter() - middle
    ratios = objectives(path.sparse_coefs, path.intercepts) / objectives(
        state.betas, state.intercepts
    )
    print(f"adelie {theirs:.2f} s, ours {ours:.2f} s, ratio {theirs / ours:.1f}")
    print(f"Our objective is at most {ratios.max() - 1:.1e} above adelie's, as a share of it.")


def large(folder: Path, n: int, p: int, rng: np.random.Generator) -> None:
    """To be quick, every chunk has the same variants, but deals the people out anew, in fours."""
    pool, bed = pack(simulate_calls(n, CHUNK, rng)), folder / "study.bed"
    chunks: Iterator[Any] = (
        pool[: p - first].take(np.r_[rng.permutation(n // 4), n // 4 : pool.shape[1]], axis=1)
        for first in range(0, p, CHUNK)
    )
    write_plink(bed, n, p, chunks)
    causes = Genotypes(bed)[:, rng.choice(p, min(N_CAUSES, p), replace=False)]
    study = make_study(bed, causes @ rng.standard_normal(causes.shape[1]), rng)
    print(f"{bed.stat().st_size / 1e9:.2f} GB of .bed, or {8 * n * p / 1e9:.0f} GB as float64")
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh_process:
        print(fresh_process.submit(measure, study).result())


def measure(study: Study) -> str:
    """Count as passes the columns that the design's products read, over all there are."""
    shares: list[float] = []

    def counting(name: str, share: Callable[[Any, Any], float]) -> Any:
        method = getattr(PackedDesign, name)

        def counted(design: Any, first: Any, *others: Any) -> Any:
            shares.append(share(design, first))
            return method(design, first, *others)

        return patch.object(PackedDesign, name, counted)

    with (
        counting("_moments", lambda *_: 1.0),
        counting("correlate", lambda design, columns: len(columns) / design.n_columns),
        watching_memory() as sizes,
    ):
        start = perf_counter()
        path = our_path(study, alphas=N_ALPHAS, eps=DEPTH)
        seconds = perf_counter() - start
    return (
        f"{seconds:.1f} s for {len(path.alphas)} alphas, the last with "
        f"{path.sparse_coefs[[-1]].nnz} nonzero coefficients\n"
        f"{sum(shares):.1f} passes: {shares.count(1)} whole, and the rest on screened columns\n"
        f"{max(sizes) / 1e6:.0f} MB at most apart from mapped files, of which "
        f"{sizes[0] / 1e6:.0f} MB before the file was opened"
    )


@contextmanager
def watching_memory() -> Iterator[list[int]]:
    """Yield a list that gets the process's resident anonymous bytes every 5 ms."""

    def resident() -> int:
        return 1024 * int(re.findall(r"RssAnon:\s*(\d+)", Path("/proc/self/status").read_text())[0])

    def watch() -> None:
        while not is_over.wait(0.005):
            sizes.append(resident())

    sizes, is_over = [resident()], threading.Event()
    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield sizes
    finally:
        is_over.set()
        watcher.join()


def main() -> None:
    modes = {"race": race, "large": large}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("mode", choices=modes)
    parser.add_argument("samples", type=int)
    parser.add_argument("variants", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--folder", help="where to keep the files meanwhile")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        rng = np.random.default_rng(options.seed)
        modes[options.mode](Path(folder), options.samples, options.variants, rng)


if __name__ == "__main__":
    main()
