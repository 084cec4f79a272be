from enum import IntEnum
from typing import Any

from numpy.typing import NDArray

from sklearn_hyflexa.typing import Indices

class Structure(IntEnum):
    CANONICAL = 0
    UNSORTED = 1
    BROKEN = 2

def inspect_structure(indices: NDArray[Any], starts: Indices, length: int) -> Structure: ...
