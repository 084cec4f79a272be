"""What a loss must define, and what the solver makes of it."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from sklearn_hyflexa.kernels.held_out import HeldOutLoss
from sklearn_hyflexa.kernels.loss import Callback, Entrywise, LossKernel
from sklearn_hyflexa.strategy import Strategy
from sklearn_hyflexa.typing import Floats

# Central differences over this share of the predictions' size lose about a third of the digits.
_DIFFERENCE = 1e-5


class Loss(Strategy):
    """Base class of the losses, which are smooth in the prediction.

    To write your own, define `value` and `derivative`. Every method works entry by entry on
    arrays of one shape: the targets ``y`` (-1 or 1 in a classifier) and the predictions ``z``.
    A convex loss that also defines `conjugate` gives fits that end on a duality gap; others end
    at a stationary point.
    """

    #: "regression" or "classification", or None for a loss that suits both.
    task: ClassVar[str | None] = None
    #: If this is known, the loss's share of the duality gap is at most this factor times the
    #: chi-squared distance ``sum((slopes - first)**2 / second)`` of the dual point.
    _chi_squared_factor: ClassVar[float | None] = None
    #: Whether the loss of some rows depends on the predictions of others.
    _couples_rows: ClassVar[bool] = False

    def value(self, y: Floats, z: Floats) -> Floats:
        """Return the loss."""
        raise NotImplementedError(f"{type(self).__name__} must define value(y, z).")

    def derivative(self, y: Floats, z: Floats) -> Floats:
        """Return the derivative of the loss in ``z``."""
        raise NotImplementedError(f"{type(self).__name__} must define derivative(y, z).")

    def second_derivative(self, y: Floats, z: Floats) -> Floats:
        """Return the second derivative in ``z``; by default, from differences of the first."""
        step = _DIFFERENCE * (np.abs(z) + (np.median(np.abs(y - z)) or 1.0))
        second: Floats = (self.derivative(y, z + step) - self.derivative(y, z - step)) / (2 * step)
        return second

    def conjugate(self, y: Floats, slope: Floats) -> Floats:
        """Return the largest value of ``slope * z - loss(y, z)``, which may be infinite."""
        raise NotImplementedError(f"{type(self).__name__} defines no conjugate.")

    def mean(self, z: Floats) -> Floats:
        """Return the prediction on the targets' scale; by default, ``z`` itself."""
        return z

    @property
    def _has_dual(self) -> bool:
        return type(self).conjugate is not Loss.conjugate

    def _kernel(self, targets: Floats, weights: Floats) -> LossKernel:
        """Check the targets and the parameters, and return what evaluates the weighted loss."""

        def evaluate(z: Floats) -> tuple[float, Floats, Floats]:
            with np.errstate(over="ignore", invalid="ignore"):  # a line search may try anything
                value = np.asarray(self.value(targets, z))
                if value.shape != z.shape:
                    raise ValueError(
                        f"loss must give one value for each prediction; got shape {value.shape}."
                    )
                return (
                    float((value @ weights).sum()),
                    weights * self.derivative(targets, z),
                    weights * np.maximum(self.second_derivative(targets, z), 0),
                )

        return Callback(targets, weights, evaluate)

    def _held_out(self, targets: Floats, train: Floats, test: Floats) -> HeldOutLoss:
        """Return the loss under the `test` weights."""
        rows = test.nonzero()[0]
        return HeldOutLoss(self._kernel(targets.take(rows, axis=1), test[rows]), rows, len(test))

    def _first_intercept(self, targets: Floats, weights: Floats) -> Floats:
        """Return a guess at the best constant prediction of each output."""
        return np.zeros(len(targets))

    def _first_intercept_beside(self, offset: Floats, targets: Floats, weights: Floats) -> Floats:
        """Return a guess at the best constant to add to each output's offsets."""
        return self._first_intercept(targets, weights) - offset @ weights

    def _gaps(self, targets: Floats, weights: Floats, z: Floats, slopes: Floats) -> Floats:
        """Return the loss's share of the duality gap, less its value, at weighted dual points.

        `z` and `slopes` have one array of the targets' shape for each point.
        """
        kept = slice(None) if weights.all() else weights > 0
        gaps = np.empty(len(z))
        with np.errstate(divide="ignore", invalid="ignore"):
            for point, (prediction, slope) in enumerate(zip(z, slopes, strict=True)):
                conjugates = self.conjugate(targets[:, kept], slope[:, kept] / weights[kept])
                gaps[point] = (conjugates @ weights[kept]).sum() - np.vdot(slope, prediction)
        return gaps


class CompiledLoss(Loss):
    """A loss with a kernel of its own, from which its values and derivatives are read."""

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        is_ours = cls.__module__.startswith(f"{__package__}.")
        if not is_ours and ("value" in vars(cls) or "derivative" in vars(cls)):
            raise TypeError(f"To define a loss in Python, {cls.__name__} must subclass Loss.")

    def value(self, y: Floats, z: Floats) -> Floats:
        kernel, row = self._pose_on(y, z)
        assert isinstance(kernel, Entrywise)
        return kernel.each(row).reshape(np.broadcast(y, z).shape)

    def derivative(self, y: Floats, z: Floats) -> Floats:
        kernel, row = self._pose_on(y, z)
        return kernel(row)[1].reshape(np.broadcast(y, z).shape)

    def second_derivative(self, y: Floats, z: Floats) -> Floats:
        kernel, row = self._pose_on(y, z)
        return kernel(row)[2].reshape(np.broadcast(y, z).shape)

    def _pose_on(self, y: Floats, z: Floats) -> tuple[LossKernel, Floats]:
        """Return the kernel of these targets, and the predictions, as one unweighted output."""
        y, z = (np.array(part, float).reshape(1, -1) for part in np.broadcast_arrays(y, z))
        return self._kernel(y, np.ones(y.size)), z
