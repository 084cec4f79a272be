from typing import Any

from numpy.typing import NDArray

from sklearn_hyflexa.kernels.dense import ColumnMajor, RowMajor
from sklearn_hyflexa.kernels.team import Team

class IntegerColumnMajor(ColumnMajor):
    def __init__(self, array: NDArray[Any], team: Team, portable: bool = False) -> None: ...

class IntegerRowMajor(RowMajor):
    def __init__(self, array: NDArray[Any], team: Team, portable: bool = False) -> None: ...
