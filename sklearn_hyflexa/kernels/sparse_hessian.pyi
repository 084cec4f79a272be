from typing import Any

from sklearn_hyflexa.kernels.hessian import Hessian

class SparseColumns(Hessian):
    def __init__(self, *arguments: Any) -> None: ...
