import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats, Indices

def gram_of_rows(
    values: NDArray[np.float32],
    columns: NDArray[np.int32],
    starts: Indices,
    weights: Floats,
    size: int,
    team: Team,
) -> tuple[Floats, Floats]: ...
