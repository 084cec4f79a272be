import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats

def solve_rows(
    team: Team,
    rows: Floats,
    targets: Floats,
    gram: Floats,
    l1: float,
    ridges: Floats,
    max_passes: int,
    reduction: float,
) -> tuple[float, NDArray[np.bool_]]: ...
