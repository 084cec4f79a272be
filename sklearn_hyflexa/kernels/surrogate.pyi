from sklearn_hyflexa.kernels.hessian import Hessian
from sklearn_hyflexa.kernels.penalty import BlockPenalty

class Surrogate:
    def __init__(self, penalty: BlockPenalty, hessian: Hessian) -> None: ...
