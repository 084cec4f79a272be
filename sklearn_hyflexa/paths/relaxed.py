"""The relaxed lasso: ``(1 - relax) * fit + relax * refit``.

The refit minimises the loss alone, within the bounds, over the coefficients that are not zero in
the fit.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.designs.storage import as_matrix, make_design
from sklearn_hyflexa.paths import LinearFit
from sklearn_hyflexa.paths.posed import Posed, Solutions
from sklearn_hyflexa.penalties import L1
from sklearn_hyflexa.typing import Floats, Indices

_FAILED = "In the unpenalised refit that relax asks for: "


def relax_fit(
    design: Design, posed: Posed, weights: Floats | None, fit: LinearFit, relax: float
) -> LinearFit:
    """Return the relaxed solution, with the record of the penalised fit."""
    if not relax:
        return fit
    coef, intercept, warning = _refit(design, posed, weights, fit.coef)
    return LinearFit(
        (1 - relax) * fit.coef + relax * coef,
        (1 - relax) * fit.intercept + relax * intercept,
        fit.outcome._replace(warning=fit.outcome.warning or warning),
    )


def refit_path(
    design: Design, posed: Posed, weights: Floats | None, path: Solutions
) -> tuple[Solutions, str | None]:
    """Return the refit at each alpha, and a warning if any fell short."""
    if not len(path.intercepts):
        return path, None
    warnings = []

    def refits() -> Iterator[tuple[Floats, Floats]]:
        support = None
        for coef, _ in path.pairs():
            if support is None or not np.array_equal(support, coef != 0):
                support = coef != 0
                refit, intercept, warning = _refit(design, posed, weights, coef)
                warnings.append(warning)
            yield refit, intercept

    return Solutions.of(refits()), next(filter(None, warnings), None)


def mix(path: Solutions, refits: Solutions, relax: float) -> Solutions:
    """Return the relaxed solutions."""
    return Solutions(*((1 - relax) * a + relax * b for a, b in zip(path, refits, strict=True)))


def _refit(
    design: Design, posed: Posed, weights: Floats | None, coef: Floats
) -> tuple[Floats, Floats, str | None]:
    part, columns = _narrow(design, np.flatnonzero(coef.any(axis=0)))
    support, bounds = coef[:, columns] != 0, posed.model.bounds
    used = support.any(axis=0)
    if bounds is not None or (support != used).any():  # outputs may use different features
        sides = posed.bounds(design.n_columns)
        bounds = tuple(np.where(support, side[:, columns], 0.0) for side in sides)
    model = posed.model._replace(penalty=L1(weights=np.where(used, 0.0, np.inf)), bounds=bounds)
    fit = posed._replace(model=model).fit(part, weights, 0.0, coef[:, columns])
    refit = np.zeros(coef.shape)
    refit[:, columns] = fit.coef
    return refit, fit.intercept, fit.outcome.warning and _FAILED + fit.outcome.warning


def _narrow(design: Design, support: Indices) -> tuple[Design, Indices]:
    """Return a design that has the support, and its columns: a copy, if that spares most of X."""
    columns = support if len(support) else np.zeros(1, dtype=np.intp)
    if 2 * len(columns) <= design.n_columns and (held := design.hold(columns)) is not None:
        matrix, places = held[0].matrix, held[1]
        return make_design(as_matrix(matrix[:, places]), design.team), columns
    return design, np.arange(design.n_columns)
