"""The loss of counts."""

from __future__ import annotations

import numpy as np
from scipy.special import xlogy

from sklearn_hyflexa.kernels.loss import Entrywise, LossKernel
from sklearn_hyflexa.losses.log_link import LogLinkLoss
from sklearn_hyflexa.typing import Floats


class Poisson(LogLinkLoss):
    """Half the Poisson deviance, ``exp(z) - y * z + y * log(y) - y``, for ``y >= 0``."""

    def conjugate(self, y: Floats, slope: Floats) -> Floats:
        rate = np.maximum(y + slope, 0)
        return np.where(y + slope >= -1e-15 * y, xlogy(rate, rate) - xlogy(y, y) - slope, np.inf)

    def _kernel(self, targets: Floats, weights: Floats) -> LossKernel:
        self._check_targets(targets)
        return Entrywise(targets, weights, "poisson")
