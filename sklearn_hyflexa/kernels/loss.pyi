from collections.abc import Callable

from sklearn_hyflexa.typing import Floats

NAMES: tuple[str, ...]

class LossKernel:
    def __init__(self, targets: Floats, weights: Floats) -> None: ...
    def __call__(self, z: Floats) -> tuple[float, Floats, Floats]: ...
    @property
    def couples_outputs(self) -> bool: ...
    def reraise(self) -> None: ...

class Entrywise(LossKernel):
    def __init__(
        self, targets: Floats, weights: Floats, name: str, parameter: float = 0, constant: float = 0
    ) -> None: ...
    def each(self, z: Floats) -> Floats: ...

class Softmax(LossKernel): ...

class Callback(LossKernel):
    def __init__(
        self,
        targets: Floats,
        weights: Floats,
        function: Callable[[Floats], tuple[float, Floats, Floats]],
    ) -> None: ...
