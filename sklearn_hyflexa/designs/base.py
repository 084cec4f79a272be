"""All that the solver knows about X."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats, Indices

if TYPE_CHECKING:
    from sklearn_hyflexa.designs.local import LocalDesign


class Summary(NamedTuple):
    """What the first pass over X finds, one entry a column."""

    means: Floats
    scales: Floats  # one unless standardised; zero for a column that holds no information
    norms: Floats  # weights @ ((X - means) * scales)**2
    products: Floats  # vector @ ((X - means) * scales)


class Design(ABC):
    """The matrix ``A = X - means``, which is never formed.

    `prepare` comes first, and fixes the means. Indices of columns are distinct, in any order.
    Vectors are the rows of C-contiguous float64 arrays.
    """

    n_rows: int
    n_columns: int
    n_entries: int  # stored ones, which measure the cost of a scan
    team: Team  # this process's threads
    #: Whether all columns are in this process, so that several threads may use them at once.
    is_local: bool = False

    @property
    def is_sparse(self) -> bool:
        """Whether some entries are not stored."""
        return self.n_entries < self.n_rows * self.n_columns

    @abstractmethod
    def summarize(
        self, weights: Floats, vector: Floats, centre: bool, standardize: bool
    ) -> Summary:
        """Check and summarise X in one pass.

        The row `weights` sum to one. If the columns are centred, `vector` sums to zero.
        """

    @abstractmethod
    def prepare(self, weights: Floats, vector: Floats, centre: bool, standardize: bool) -> Summary:
        """Summarise X, and adopt its means."""

    @abstractmethod
    def correlate(self, columns: Indices, vectors: Floats) -> Floats:
        """Return ``vectors @ A[:, columns]``."""

    @abstractmethod
    def combine(self, columns: Indices, coefs: Floats) -> Floats:
        """Return ``coefs @ A[:, columns].T``."""

    @abstractmethod
    def norms(self, columns: Indices, weights: Floats) -> Floats:
        """Return ``weights @ A[:, columns]**2``."""

    @abstractmethod
    def extract(self, columns: Indices) -> Floats:
        """Return ``A[:, columns].T`` as a dense array."""

    @abstractmethod
    def count_entries(self, columns: Indices) -> int:
        """Return the number of entries stored in these columns."""

    @abstractmethod
    def hold(self, columns: Indices) -> tuple[LocalDesign, Indices] | None:
        """Return a design whose kernel reads these columns fast, and their places in it.

        It serves until the next call. None means that they do not fit in this process's memory.
        """

    @abstractmethod
    def owners(self) -> Indices:
        """Return the number of the worker that each column belongs to."""
