from sklearn_hyflexa.typing import Floats, Indices

def count_pairs(
    ranks: Indices, changes: Floats, events: Floats, n_ranks: int
) -> tuple[float, float]: ...
