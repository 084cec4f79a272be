from sklearn_hyflexa.kernels.penalty import BlockPenalty
from sklearn_hyflexa.typing import Floats, Indices

class Screen:
    rank: int
    def __init__(
        self, reaches: Floats, metric: Floats, n_outputs: int, n_variables: int
    ) -> None: ...
    def remember(self, slopes: Floats, gradient: Floats) -> None: ...
    def suspects(
        self,
        penalty: BlockPenalty,
        blocks: Indices,
        x: Floats,
        slopes: Floats,
        alphas: Floats,
        doubt: float,
    ) -> Indices: ...

def restless(
    penalty: BlockPenalty, alpha: float, blocks: Indices, x: Floats, gradient: Floats
) -> tuple[Indices, Floats]: ...
