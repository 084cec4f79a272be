"""Products with packed calls and with bytes are those of the float64 matrix, to rounding."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_hyflexa.backends.threads import working_team
from sklearn_hyflexa.designs import Genotypes
from sklearn_hyflexa.designs.storage import make_design
from sklearn_hyflexa.kernels.calls import PackedMatrix
from sklearn_hyflexa.kernels.integers import IntegerColumnMajor, IntegerRowMajor
from sklearn_hyflexa.kernels.team import Team
from tests.designs.plink_files import write_study

ROWS = {
    "all": lambda n: slice(None),
    "most": lambda n: np.flatnonzero(np.arange(n) % 5 != 1),
    "run": lambda n: slice(n // 3, None),
    "resampled": lambda n: np.random.default_rng(0).integers(n, size=n),
    "few": lambda n: np.arange(n)[::-7],
}


def assert_operations_match(kernel, dense, counts=(1, 2, 3, 7, 13, 50)):
    rng, (n, p) = np.random.default_rng(0), dense.shape
    means, weights, vector = dense.mean(axis=0), rng.random(n), rng.standard_normal(n)
    A, rounding = dense - means, 2e-15 * n * max(abs(dense).max(), 1)
    expected = [weights @ A, weights @ A**2, vector @ A]
    moments = kernel.moments(np.arange(p), means, weights, vector)
    assert_allclose(moments, expected, rtol=1e-13, atol=rounding)
    kernel.centre(means)
    for columns in rng.permutation(p), rng.permutation(p)[: p // 6 + 1]:
        for count in counts:
            vectors, coefs = rng.normal(size=(count, n)), rng.normal(size=(count, len(columns)))
            coefs[:, 1::3] = 0
            products = kernel.correlate(columns, vectors), kernel.combine(columns, coefs)
            assert_allclose(products[0], vectors @ A[:, columns], rtol=0, atol=rounding)
            assert_allclose(products[1], coefs @ A[:, columns].T, rtol=0, atol=rounding * p / n)
    for rows in np.arange(n), np.arange(n // 3, n), np.arange(0, n, 2), np.arange(0, n, 9):
        for dtype in np.float32, np.float64:
            factors, out = rng.random(len(columns)), np.empty((len(columns), len(rows)), dtype)
            kernel.pack(columns, factors, rows, weights[rows], out)
            expected = (weights[rows, None] * A[rows][:, columns] * factors).T
            assert_allclose(out, expected, rtol=4 * np.finfo(dtype).eps, atol=1e-15)


@pytest.fixture(scope="module", params=[(3, 5), (37, 300), (1090, 270), (16_501, 9)], ids=str)
def study(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "study.bed"
    calls = write_study(path, *request.param)
    covariates = np.random.default_rng(0).normal(3, 1, (len(calls), 2))
    return path, covariates, np.c_[covariates, calls]


@pytest.mark.parametrize("portable", [False, True])
@pytest.mark.parametrize("choice", ROWS)
def test_packed_calls(study, choice, portable):
    path, covariates, dense = study
    rows = ROWS[choice](len(dense))
    X = Genotypes(path, covariates)[rows]
    assert_operations_match(
        PackedMatrix(*X._lines, X._sources, X._rows, Team(), portable), dense[rows]
    )


def test_threads_do_not_change_a_product(tmp_path):
    dense = write_study(tmp_path / "study.bed", 300, 4500)
    vectors, columns = np.random.default_rng(0).normal(size=(5, 300)), np.arange(4500)
    products = []
    for size in 1, 3:
        with working_team(size) as team:
            design = make_design(Genotypes(tmp_path / "study.bed"), team)
            design.prepare(np.full(300, 1 / 300), np.zeros(300), True, False)
            products.append(design.correlate(columns, vectors))
    assert_array_equal(*products)
    assert_allclose(products[0], vectors @ (dense - dense.mean(axis=0)), atol=1e-12)


@pytest.mark.parametrize("choice", ROWS)
def test_the_summary_leaves_out_variants_that_are_constant_in_the_rows(study, choice):
    path, covariates, dense = study
    rows = ROWS[choice](len(dense))
    dense, design = dense[rows], make_design(Genotypes(path, covariates)[rows], Team())
    summary = design.prepare(np.full(len(dense), 1 / len(dense)), np.zeros(len(dense)), True, True)
    varies = np.ptp(dense, axis=0) > 0
    assert_array_equal(summary.scales > 0, varies)
    assert_allclose(summary.scales[varies], 1 / dense.std(axis=0)[varies], rtol=1e-11)
    assert_allclose(summary.means, dense.mean(axis=0), rtol=1e-12, atol=1e-15)


@pytest.mark.parametrize("portable", [False, True])
@pytest.mark.parametrize("layout", ["C", "F", "strided"])
@pytest.mark.parametrize("dtype", [np.int8, np.uint8, bool])
@pytest.mark.parametrize("shape", [(3, 5), (1030, 41), (41, 1030)], ids=str)
def test_bytes(shape, dtype, layout, portable):
    values = np.random.default_rng(0).integers(2 if dtype is bool else 256, size=shape)
    matrix = values.astype(dtype, order="F" if layout == "F" else "C")
    matrix = matrix[::-1, ::2] if layout == "strided" else matrix
    kernel = (IntegerColumnMajor if layout == "F" else IntegerRowMajor)(matrix, Team(), portable)
    assert_operations_match(kernel, matrix.astype(np.float64), (1, 7))
