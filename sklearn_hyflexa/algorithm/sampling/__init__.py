"""Step S.2: the rules that draw a random set of blocks.

The method converges under any rule that gives every block a chance (assumption A6 of the paper).
"""

from sklearn_hyflexa.algorithm.sampling.base import Sampling
from sklearn_hyflexa.algorithm.sampling.by_size import DoublyUniform, Nice, Uniform
from sklearn_hyflexa.algorithm.sampling.importance import Importance
from sklearn_hyflexa.algorithm.sampling.partitions import Full, Nonoverlapping, Sequential

__all__ = [
    "DoublyUniform",
    "Full",
    "Importance",
    "Nice",
    "Nonoverlapping",
    "Sampling",
    "Sequential",
    "Uniform",
]
