from typing import Any

from sklearn_hyflexa.kernels.hessian import Hessian
from sklearn_hyflexa.kernels.restricted import Restricted
from sklearn_hyflexa.typing import Floats

class ProximalNewton:
    def __init__(self, is_quadratic: bool) -> None: ...
    @property
    def descent_work(self) -> float: ...
    def solve(
        self,
        problem: Restricted,
        hessian: Hessian,
        x: Floats,
        gradient: Floats,
        state: tuple[Any, ...],
        alphas: Floats,
        tol: float,
        reduction: float,
        max_steps: int,
        max_work: float,
        max_descent_work: float,
    ) -> tuple[float, Floats, Floats, Floats, Floats, Floats, Floats, Floats, Floats, Floats]: ...
