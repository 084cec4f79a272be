from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats, Indices

def multiply_rows(
    team: Team, data: Floats, indices: Indices, starts: Indices, rows: Indices, factor: Floats
) -> Floats: ...
