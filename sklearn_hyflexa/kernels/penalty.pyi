from sklearn_hyflexa.typing import Floats, Indices

class BlockPenalty:
    alpha: float
    def __init__(
        self,
        starts: Indices,
        weights: Floats,
        bounds: tuple[Floats, Floats] | None,
        l1: float,
        group: float,
        ridge: float,
        knee: float,
        taper: float,
    ) -> None: ...
    def convex_part(self) -> BlockPenalty: ...
    def concave_gradient(self, blocks: Indices, x: Floats) -> Floats: ...
    def value(self, blocks: Indices, x: Floats) -> float: ...
    def change(self, blocks: Indices, x: Floats, y: Floats) -> float: ...
    def violations(self, blocks: Indices, x: Floats, g: Floats) -> Floats: ...
    def respond(
        self, blocks: Indices, x: Floats, g: Floats, curvatures: Floats
    ) -> tuple[Floats, Floats]: ...
    def feasible_scale(self, blocks: Indices, x: Floats, g: Floats) -> float: ...
    def gap(self, blocks: Indices, x: Floats, g: Floats, scale: float) -> float: ...
    def along_path(
        self,
        alphas: Floats,
        blocks: Indices,
        solutions: Floats,
        suspects: Indices,
        places: Indices,
        gradients: Floats,
    ) -> Floats: ...
