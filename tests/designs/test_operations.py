"""Each column operation against NumPy, in every storage and instruction set."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from sklearn_hyflexa.backends.threads import working_team
from sklearn_hyflexa.designs.storage import as_matrix, make_design
from sklearn_hyflexa.kernels.team import Team
from tests.reliability.layouts import LAYOUTS

STORES = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "strided": LAYOUTS["strided"],
    "reversed": LAYOUTS["reversed rows"],
    "csc": sparse.csc_array,
    "csc64": LAYOUTS["int64 indices"],
}
each_store = pytest.mark.parametrize("store", STORES)
each_precision = pytest.mark.parametrize("dtype", [np.float64, np.float32])


def random_matrix(shape, dtype):
    """Half zeros, but for one full column, which a sparse design treats like a dense one."""
    rng = np.random.default_rng(0)
    X = (2 + rng.standard_normal(shape)) * (rng.uniform(size=shape) < 0.5)
    X[:, 0], X[0] = 5 + rng.standard_normal(len(X)), 9
    return X.astype(dtype)


def assert_close(actual, expected):
    assert_allclose(actual, expected, rtol=0, atol=1e-11 * np.abs(expected).max(initial=1))


def check_against_numpy(X, store, team, n_vectors, *, centre=True, standardize=True):
    rng = np.random.default_rng(1)
    n_rows, n_columns = X.shape
    design = make_design(as_matrix(STORES[store](X)), team)
    weights, vectors = rng.dirichlet(np.full(n_rows, 5)), rng.standard_normal((n_vectors, n_rows))
    vector = vectors[0] - centre * vectors[0].mean()
    summary = design.prepare(weights, vector, centre, standardize)

    means = weights @ X
    spreads = np.sqrt(weights @ (X - means) ** 2) if standardize else 1
    A = (X - centre * means) / spreads
    assert_close(summary.means, centre * means)
    assert_close(summary.scales, np.ones(n_columns) / spreads)
    assert_close(summary.norms, weights @ A**2)
    assert_close(summary.products, vector @ A)

    # Row-major kernels pick a few columns out of each row, and read many in place.
    A = A * spreads
    for count in (0, 1, n_columns // 6, n_columns - 1, n_columns):
        columns = rng.permutation(n_columns)[:count]
        part, coefs = A[:, columns], rng.standard_normal((n_vectors, count))
        coefs[:, 3:9] = 0
        assert_close(design.correlate(columns, vectors), vectors @ part)
        assert_close(design.combine(columns, coefs), coefs @ part.T)
        assert_close(design.norms(columns, vectors[0] ** 2), vectors[0] ** 2 @ part**2)
        assert_close(design.extract(columns), part.T)

        rows = np.sort(rng.permutation(n_rows)[: n_rows // 2])
        factors, row_factors = rng.uniform(size=count), rng.uniform(size=len(rows))
        packed = np.empty((count, len(rows)), np.float32)
        design.kernel.pack(columns, factors, rows, row_factors, packed)
        assert_allclose(packed.T, row_factors[:, None] * part[rows] * factors, 1e-6, 1e-9)


@each_store
@each_precision
def test_lengths_that_do_not_fill_a_register_or_a_tile(variant, store, dtype):
    for n_rows, n_columns, n_vectors in [
        (2, 1, 1),
        (7, 3, 2),
        (9, 17, 3),
        (32, 8, 4),
        (75, 43, 19),
    ]:
        check_against_numpy(random_matrix((n_rows, n_columns), dtype), store, Team(), n_vectors)


@each_store
@pytest.mark.parametrize(("shape", "dtype"), [((4501, 37), np.float64), ((37, 4501), np.float32)])
def test_matrices_that_threads_cut_into_many_tasks(store, shape, dtype):
    with working_team(3) as team:
        check_against_numpy(random_matrix(shape, dtype), store, team, n_vectors=2)


@each_store
@pytest.mark.parametrize(("centre", "standardize"), [(True, False), (False, True), (False, False)])
def test_centring_and_scaling_are_optional(store, centre, standardize):
    X = random_matrix((21, 13), np.float64)
    check_against_numpy(X, store, Team(), 1, centre=centre, standardize=standardize)


@each_store
def test_a_column_that_is_constant_on_the_weighted_rows_has_no_scale(store):
    X = np.array([[0, 0.1, 7, 1], [0, 0.1, 7, 2], [0, 0.1, 0, 3], [0, 0.1, 7, 4]])
    design = make_design(as_matrix(STORES[store](X)), Team())
    summary = design.prepare(np.array([0.2, 0.7, 0, 0.1]), np.zeros(4), True, False)
    assert summary.scales.tolist() == [0, 0, 0, 1]
