"""Reads where a caller wants a factorisation to start, and with how many components."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.utils import check_array

from sklearn_hyflexa.checks import check_count
from sklearn_hyflexa.typing import Floats

_INITS = ("nndsvd", "nndsvda", "nndsvdar", "random", "custom")


def read_start(
    init: Any, n_components: Any, shape: tuple[int, int], W: Any, H: Any
) -> tuple[int, str | tuple[Floats, Floats]]:
    """Return the number of components, and the start's name or its factors."""
    if not (init is None or (isinstance(init, str) and init in _INITS)):
        raise ValueError(f"init must be None or one of {_INITS}; got {init!r}.")
    if init == "custom":
        W, H = _check_factor("W", W), _check_factor("H", H)
        count = _count_components(n_components, shape[1], automatic=len(H))
        if (W.shape, H.shape) != ((shape[0], count), (count, shape[1])):
            raise ValueError(
                f"W and H must have the shapes {shape[0], count} and {count, shape[1]}; "
                f"got {W.shape} and {H.shape}."
            )
        return count, (W, H)
    if W is not None or H is not None:
        raise ValueError(f'W and H are used only with init="custom"; got init={init!r}.')
    count = _count_components(n_components, shape[1], automatic=shape[1])
    if count <= min(shape):
        return count, init or "nndsvda"
    if init not in (None, "random"):
        raise ValueError(f"init={init!r} needs n_components <= {min(shape)}; got {count}.")
    return count, "random"


def _count_components(n_components: Any, n_features: int, automatic: int) -> int:
    if n_components is None:
        return n_features
    if isinstance(n_components, str) and n_components == "auto":
        return automatic
    return check_count("n_components", n_components, others='None, "auto"')


def _check_factor(name: str, factor: Any) -> Floats:
    if factor is None:
        raise ValueError(f'init="custom" needs {name} to be passed to fit.')
    array: Floats = check_array(factor, dtype=np.float64, ensure_non_negative=True, input_name=name)
    return array
