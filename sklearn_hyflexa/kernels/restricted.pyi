import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.kernels.held_out import HeldOutLoss
from sklearn_hyflexa.kernels.intercept import Intercept
from sklearn_hyflexa.kernels.loss import LossKernel
from sklearn_hyflexa.kernels.matrix import Matrix
from sklearn_hyflexa.kernels.penalty import BlockPenalty
from sklearn_hyflexa.typing import Floats, Indices

class Restricted:
    def __init__(
        self,
        matrix: Matrix,
        places: Indices,
        scales: Floats,
        loss: LossKernel,
        held_out: HeldOutLoss | None,
        intercept: Intercept,
        offset: Floats | None,
        penalty: BlockPenalty,
        naturals: Floats,
        is_free: NDArray[np.uint8],
        has_gap: bool,
        strictness: float,
    ) -> None: ...
    @property
    def error(self) -> float: ...
