import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.kernels.loss import LossKernel
from sklearn_hyflexa.typing import Floats, Indices

class PartialLikelihood(LossKernel):
    def __init__(
        self,
        targets: Floats,
        weights: Floats,
        firsts: Indices,
        bins: Indices,
        restarts: NDArray[np.bool_],
        is_efron: bool,
    ) -> None: ...
    @property
    def saturated(self) -> float: ...
    def log_hazards(self, z: Floats) -> Floats: ...
    def gaps(self, z: Floats, slopes: Floats) -> Floats: ...
