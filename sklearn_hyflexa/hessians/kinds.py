"""The ways to store a Hessian, and what each costs. kernels/hessian.pyx has their interface.

Work is counted in entries of a single-precision array that are read in a row.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from math import inf
from typing import Any, NamedTuple

from sklearn_hyflexa.kernels.dense_hessian import DenseColumns
from sklearn_hyflexa.kernels.gram import DenseGram, SparseGram
from sklearn_hyflexa.kernels.hessian import Hessian
from sklearn_hyflexa.kernels.sparse_hessian import SparseColumns
from sklearn_hyflexa.typing import Floats

# The work of a visit to a variable; of an entry that is read through an index; and of a
# multiply-add in a product of single-precision matrices.
_VISIT_COST, _GATHER_COST, _PRODUCT_COST = 120, 7, 0.12
# A Gram matrix and its Cholesky factor, with room to grow, take this many bytes an entry.
_GRAM_BYTES = 20
# Scattered writes to a matrix of this many entries miss the cache, and cost double.
_CACHED_ENTRIES = 500_000
# With this many rows for each line, a Hessian from a sample of them is right to within a half.
_ROWS_PER_LINE, _LEAST_SAMPLE = 16, 2400
# Least squares on such a Hessian takes about this many passes over the rows, and on the true, none.
_PASSES_FROM_A_SAMPLE = 14
# A predicted start is only as good as the Hessian, so a path takes this many times the rows.
_CARE_ON_A_PATH = 6
# With no more rows than the first, double precision costs little, and spares ill-conditioned
# problems. A run of alphas needs it below the second tolerance, as it takes no fresh gradient.
_FEW_ROWS, _SINGLE_TOL = 300, 3e-6


class Shape(NamedTuple):
    """A working set, and the loss's Hessian in each of its rows."""

    n_rows: int
    n_columns: int
    n_entries: int
    n_lines: int  # that are expected to move: columns if outputs share a Hessian, else variables
    width: int  # the outputs that each have their own curvature
    span: int  # those that share one
    has_intercept: bool
    inverse_weights: Floats | None  # of the rows, if their outputs are coupled
    is_quadratic: bool
    n_alphas: int
    tol: float
    widest_block: int = 1  # in lines
    keeps_factor: bool = False  # whether one Cholesky factor can serve many Newton steps
    is_all_of_few: bool = False  # whether it is the whole of a small X

    @property
    def line_entries(self) -> float:
        """The entries that the lines have between them."""
        return self.n_entries * self.n_lines / self.n_columns

    @property
    def is_tall(self) -> bool:
        """Whether a sample of the rows would give the Hessian."""
        return self.n_rows >= _ROWS_PER_LINE * self.n_lines

    def arguments(self) -> tuple[Any, ...]:
        """Return what every Hessian is made from."""
        return self.n_rows, self.width, self.span, self.has_intercept, self.inverse_weights

    def is_single(self) -> bool:
        """Say whether single precision should be tried."""
        is_final = self.is_quadratic and (self.n_alphas > 1 or self.is_all_of_few)
        return self.n_rows > _FEW_ROWS and not (is_final and self.tol < _SINGLE_TOL)


class Kind(ABC):
    """One way to store the Hessian of a working set."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape

    @abstractmethod
    def n_bytes(self) -> float:
        """Return the memory that it takes."""

    @abstractmethod
    def sweep_work(self) -> float:
        """Return the work of one sweep of coordinate descent."""

    @abstractmethod
    def make(self) -> Hessian:
        """Return an empty Hessian of this kind."""

    def is_served_by(self, made: Kind | None) -> bool:
        """Say whether the Hessian that was made for an earlier working set will do."""
        if made is None or type(made) is not type(self):
            return False
        return self.shape.is_single() or not made.shape.is_single()


class DenseColumnsKind(Kind):
    """The weighted columns themselves."""

    def n_bytes(self) -> float:
        return (4 if self.shape.is_single() else 8) * self.shape.n_rows * self.shape.n_lines

    def sweep_work(self) -> float:
        return self.shape.span * (self.n_bytes() / 2 + _VISIT_COST * self.shape.n_lines)

    def make(self) -> Hessian:
        single = self.shape.is_single()
        return DenseColumns(*self.shape.arguments(), False, single=single, sample_size=inf)


class SparseColumnsKind(Kind):
    """The weighted columns' stored entries."""

    def n_bytes(self) -> float:
        return 12 * self.shape.line_entries

    def sweep_work(self) -> float:
        shape = self.shape
        n_reads = 2 * shape.line_entries * (1 if shape.inverse_weights is None else 2)
        return shape.span * (_GATHER_COST * n_reads + _VISIT_COST * shape.n_lines)

    def make(self) -> Hessian:
        return SparseColumns(*self.shape.arguments(), False)


class GramKind(Kind):
    """The matrix, whose sweeps read no row of X, and which allows Newton steps."""

    def n_bytes(self) -> float:
        return _GRAM_BYTES * self.shape.n_lines**2

    def sweep_work(self) -> float:
        return self.shape.span * self.shape.n_lines * (self.shape.n_lines + _VISIT_COST)

    @abstractmethod
    def price(self) -> float:
        """Return the work of building it."""

    def is_sampled(self) -> bool:
        """Say whether it is built from only some of the rows."""
        return False


class DenseGramKind(GramKind):
    """A tall one reads a sample of the rows, unless a run of alphas repays them all."""

    def price(self) -> float:
        shape = self.shape
        n_products = min(shape.n_rows, 2 * self._sample_size()) * shape.n_lines**2 / 2
        return _PRODUCT_COST * n_products * (1 if shape.is_single() else 2)

    def make(self) -> Hessian:
        options = {"single": self.shape.is_single(), "sample_size": self._sample_size()}
        return DenseGram(*self.shape.arguments(), self._is_eager(), **options)

    def is_sampled(self) -> bool:
        return 2 * self._sample_size() < self.shape.n_rows

    def is_served_by(self, made: Kind | None) -> bool:
        if not (isinstance(made, DenseGramKind) and super().is_served_by(made)):
            return False
        n_wanted = min(self._sample_size(), self.shape.n_rows)
        return n_wanted <= 2 * made._sample_size() and self._is_eager() == made._is_eager()

    def _is_eager(self) -> bool:
        """A tall one takes all lines at once, since each addition would read the rows again."""
        shape = self.shape
        return shape.is_quadratic or (shape.width == 1 and shape.is_tall)

    def _sample_size(self) -> float:
        shape = self.shape
        # A pass over the rows costs as much as their Gram matrix does for every 30 lines.
        n_passes = 1.5 + shape.n_lines / 30
        if shape.is_quadratic and (shape.n_alphas > 1 or n_passes < _PASSES_FROM_A_SAMPLE):
            return inf
        affordable = shape.n_rows * (4 if shape.is_quadratic else 0.5) / n_passes
        care = _CARE_ON_A_PATH if shape.n_alphas > 1 else 1
        return care * max(affordable, _ROWS_PER_LINE * shape.n_lines, _LEAST_SAMPLE)


class SparseGramKind(GramKind):
    """From the rows' outer products, for all the working set's variables."""

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape._replace(n_lines=shape.n_columns * shape.width))

    def n_bytes(self) -> float:
        return 2 * super().n_bytes() + 8 * self.shape.n_entries

    def price(self) -> float:
        shape, n_entries = self.shape, self.shape.line_entries
        n_products = n_entries * (1 + n_entries / shape.n_rows)  # twice that of even rows
        misses = 1 + min(shape.n_lines**2 / _CACHED_ENTRIES, 1)
        return _GATHER_COST * misses * (4 * (shape.n_entries + shape.n_lines**2) + n_products)

    def make(self) -> Hessian:
        return SparseGram(*self.shape.arguments(), True, single=False, sample_size=inf)
