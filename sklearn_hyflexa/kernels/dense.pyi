from typing import Any

from numpy.typing import NDArray

from sklearn_hyflexa.kernels.matrix import Matrix
from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats, Indices

class Dense(Matrix):
    def __init__(self, array: NDArray[Any], team: Team) -> None: ...
    def moments(
        self, columns: Indices, shifts: Floats, weights: Floats, vector: Floats
    ) -> Floats: ...

class ColumnMajor(Dense): ...
class RowMajor(Dense): ...
