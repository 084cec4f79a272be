import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.kernels.matrix import Matrix
from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats, Indices

class PackedMatrix(Matrix):
    def __init__(
        self,
        calls: NDArray[np.uint8],
        fills: Floats,
        covariates: Floats,
        sources: Indices,
        rows: Indices | None,
        team: Team,
        portable: bool = False,
    ) -> None: ...
    def impute(self, columns: Indices) -> None: ...
    def moments(
        self, columns: Indices, shifts: Floats, weights: Floats, vector: Floats, origin: int = -1
    ) -> Floats: ...
