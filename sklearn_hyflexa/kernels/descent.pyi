from sklearn_hyflexa.kernels.hessian import Hessian
from sklearn_hyflexa.kernels.penalty import BlockPenalty
from sklearn_hyflexa.typing import Floats

class CoordinateDescent:
    def __init__(self, penalty: BlockPenalty, hessian: Hessian) -> None: ...
    @property
    def work(self) -> float: ...
    def minimise(
        self, x: Floats, gradient: Floats, units: Floats, goal: float, max_work: float
    ) -> Floats: ...
