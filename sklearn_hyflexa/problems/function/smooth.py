"""The caller's function and its gradient, seen on the solver's vector."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from sklearn_hyflexa.penalties.layout import Layout
from sklearn_hyflexa.typing import Floats, Indices


class Smooth:
    """Calls `fun` and `jac` on arrays of the caller's shape, and checks what they return.

    A `jac` of None means that `fun` returns the gradient too.
    """

    def __init__(
        self,
        fun: Callable[[Floats], Any],
        jac: Callable[[Floats], Any] | None,
        layout: Layout,
        shape: tuple[int, ...],
    ) -> None:
        self._fun, self._jac, self._layout, self._shape = fun, jac, layout, shape
        #: Where each of the solver's variables is in the caller's flattened array.
        self.places: Indices = self.flatten(np.arange(layout.size))
        self.n_values = self.n_gradients = 0

    def flatten(self, array: Any) -> Any:
        """Return an array of the caller's shape as a new vector."""
        return self._layout.flatten(array.reshape(self._layout.width, -1))

    def unflatten(self, x: Floats) -> Floats:
        """Return a vector as a new array of the caller's shape."""
        return self._layout.unflatten(x).reshape(self._shape)

    def evaluate(self, x: Floats) -> Evaluation:
        """Return F at x, which must not change afterwards."""
        self.n_values += 1
        result = self._fun(self.unflatten(x))
        if self._jac is not None:
            return Evaluation(_check_value(result), lambda: self.gradient(x))
        if not (isinstance(result, tuple | list) and len(result) == 2):
            raise ValueError("With jac=True, fun must return the pair (value, gradient).")
        gradient = self._check_gradient(result[1])
        return Evaluation(_check_value(result[0]), lambda: gradient)

    def gradient(self, x: Floats) -> Floats:
        """Return the gradient of F at x."""
        if self._jac is None:
            return self.evaluate(x).gradient
        return self._check_gradient(self._jac(self.unflatten(x)))

    def _check_gradient(self, gradient: Any) -> Floats:
        self.n_gradients += 1
        array = np.asarray(gradient)
        shapes = [self._shape, (self._layout.size,)] + [()] * (self._layout.size == 1)
        if array.shape not in shapes or array.dtype.kind not in "iuf":
            raise ValueError(
                f"jac must give a real array of the shape of x0, {self._shape}; "
                f"got {array.shape} of {array.dtype}."
            )
        vector: Floats = self.flatten(array.astype(np.float64, copy=False))
        return vector


class Evaluation:
    """F at one point, infinite where it is not defined. The gradient is found on first use."""

    def __init__(self, value: float, find_gradient: Callable[[], Floats]) -> None:
        self.value = value if np.isfinite(value) else np.inf
        self._find_gradient = find_gradient
        self._gradient: Floats | None = None

    @property
    def gradient(self) -> Floats:
        """The gradient of F."""
        if self._gradient is None:
            self._gradient = self._find_gradient()
        return self._gradient


def _check_value(value: Any) -> float:
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "iuf":
        raise ValueError(f"fun must return one real number; got {value!r}.")
    return float(array.item())
