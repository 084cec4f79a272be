from sklearn_hyflexa.kernels.cholesky import Cholesky
from sklearn_hyflexa.kernels.model import Model
from sklearn_hyflexa.typing import Floats

class Descent:
    def __init__(self, model: Model, factor: Cholesky | None) -> None: ...
    @property
    def work(self) -> float: ...
    def solve(self, accuracy: float, max_work: float) -> bool: ...
    def walk(
        self, alphas: Floats, velocity: Floats, accuracy: float, max_work: float
    ) -> Floats: ...
    def correct(
        self,
        alphas: Floats,
        points: Floats,
        gradients: Floats,
        reduction: float,
        accuracy: float,
        max_work: float,
    ) -> Floats: ...
