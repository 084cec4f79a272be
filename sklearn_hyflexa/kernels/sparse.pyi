from typing import Any

from numpy.typing import NDArray

from sklearn_hyflexa.kernels.matrix import Matrix
from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats, Indices

class SparseMatrix(Matrix):
    def __init__(
        self, values: NDArray[Any], rows: NDArray[Any], starts: Indices, n_rows: int, team: Team
    ) -> None: ...
    def moments(
        self, columns: Indices, shifts: Floats, weights: Floats, vector: Floats
    ) -> Floats: ...
