from typing import Any

from sklearn_hyflexa.kernels.hessian import Hessian

class DenseHessian(Hessian):
    def __init__(self, *arguments: Any, single: bool, sample_size: float) -> None: ...

class DenseColumns(DenseHessian): ...
