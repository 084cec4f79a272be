from sklearn_hyflexa.typing import Floats

def summarize(
    origins: Floats, moments: Floats, centre: bool, single: bool
) -> tuple[tuple[Floats, Floats, Floats, Floats], int, bool]: ...
