from typing import Any

from numpy.typing import NDArray

from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats, Indices

class Compressed:
    @property
    def values(self) -> memoryview: ...
    @property
    def rows(self) -> memoryview: ...
    @property
    def starts(self) -> memoryview: ...
    @property
    def sums(self) -> Floats: ...
    @property
    def squares(self) -> Floats: ...

class SparseColumns:
    def __init__(
        self, values: NDArray[Any], rows: NDArray[Any], starts: Indices, n_rows: int, team: Team
    ) -> None: ...
    def correlate(
        self, columns: Indices, shifts: Floats, offsets: Floats, scales: Floats, vectors: Floats
    ) -> Floats: ...
    def moments(
        self, columns: Indices, shifts: Floats, weights: Floats, vector: Floats
    ) -> Floats: ...
    def combine(self, columns: Indices, shifts: Floats, coefs: Floats) -> Floats: ...
    def pack(
        self,
        columns: Indices,
        means: Floats,
        factors: Floats,
        rows: Indices | None,
        row_factors: Floats,
        out: NDArray[Any],
    ) -> None: ...
    def compress(
        self,
        columns: Indices,
        shifts: Floats,
        factors: Floats,
        row_factors: Floats,
        starts: Indices,
    ) -> Compressed: ...
