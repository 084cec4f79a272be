from typing import Any

from sklearn_hyflexa.kernels.hessian import Hessian
from sklearn_hyflexa.kernels.run import Run
from sklearn_hyflexa.typing import Floats

class ProximalNewton:
    def __init__(self, is_quadratic: bool) -> None: ...
    @property
    def descent_work(self) -> float: ...
    def solve(
        self,
        run: Run,
        hessian: Hessian,
        x: Floats,
        gradient: Floats,
        state: tuple[Any, ...],
        alphas: Floats,
        history: Floats | None,
        tol: float,
        reduction: float,
        max_steps: int,
        max_work: float,
        max_descent_work: float,
    ) -> tuple[float, tuple[Any, ...]]: ...
