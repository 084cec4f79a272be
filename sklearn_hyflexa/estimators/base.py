"""What every estimator shares: the solver's options, the record of a fit, a versioned pickle."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import MISSING, dataclass, fields
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning

from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.outcome import Outcome
from sklearn_hyflexa.backends.base import Runner
from sklearn_hyflexa.backends.echoes import muted_echoes
from sklearn_hyflexa.backends.shard import ColumnShard
from sklearn_hyflexa.estimators.callbacks import CallbackSupportMixin
from sklearn_hyflexa.estimators.progress import Bar, progress_bar
from sklearn_hyflexa.estimators.validation import check_features, check_matrix, seed_from

# Raise this when an attribute changes its meaning, and convert older states in `__setstate__`.
PICKLE_FORMAT = 1
# MPI ranks may differ in these: either they leave the result alone, or the leader's is used.
_LOCAL_PARAMETERS = frozenset({"backend", "n_jobs", "verbose", "random_state", "cv"})
_REPORTS = {
    "n_iter_": "n_iter",
    "objective_": "objective",
    "dual_gap_": "gap",
    "stationarity_": "stationarity",
    "history_": "history",
}


# A dataclass writes the constructor that scikit-learn asks for: one that only stores.
@dataclass(eq=False, repr=False, kw_only=True)
class BaseHyFLEXA(CallbackSupportMixin, BaseEstimator):
    """An estimator that runs the HyFLEXA loop."""

    sampling: Any = "auto"
    block_fraction: float = 0.5
    greediness: float | str = "auto"
    surrogate: Any = "joint"
    step: Any = "line_search"
    tol: float = 1e-4
    max_iter: int | None = None
    backend: Any = "joblib"
    n_jobs: int | None = None
    random_state: Any = None
    verbose: int = 0

    def _method(self) -> Method:
        return Method.from_options(
            sampling=self.sampling,
            block_fraction=self.block_fraction,
            greediness=self.greediness,
            surrogate=self.surrogate,
            step=self.step,
            tol=self.tol,
            max_iter=self.max_iter,
            seed=seed_from(self.random_state),
        )

    def _progress_bar(self, runner: Runner, n_parts: int = 1) -> AbstractContextManager[Bar | None]:
        return progress_bar(type(self).__name__, self.verbose, runner, n_parts)

    def _check_matrix(self, X: Any, runner: Runner) -> Any:
        if isinstance(X, ColumnShard) and not runner.is_collective:
            raise ValueError('X is a ColumnShard, which can be used only with backend="mpi".')
        return check_matrix(X)

    def _check_features(self, X: Any, matrix: Any) -> None:
        check_features(self, X, matrix)

    def _store(self, attributes: dict[str, Any], outcomes: Sequence[Outcome]) -> None:
        """Keep a solution, with the record of its one fit, or of a fit for each output."""
        reports: dict[str, Any] = {}
        for name, field in _REPORTS.items():
            values = [getattr(outcome, field) for outcome in outcomes]
            if len(values) == 1:
                reports[name] = values[0]
            else:
                reports[name] = values if name == "history_" else np.array(values)
        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(attributes, **reports)

    def _require_agreement(self, runner: Runner, **arguments: Any) -> None:
        """Refuse parameters or arguments that differ between processes."""
        if runner.is_collective:
            parameters = self.get_params(deep=False)
            shared = {
                name: parameters[name] for name in sorted(parameters.keys() - _LOCAL_PARAMETERS)
            }
            runner.require_same(**{**shared, **arguments})

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_pickle_format": PICKLE_FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("_pickle_format")
        if version > PICKLE_FORMAT:
            raise ValueError(
                f"This {type(self).__name__} was pickled in format {version}, but the installed "
                f"sklearn_hyflexa reads formats up to {PICKLE_FORMAT}. Upgrade it."
            )
        # A parameter that is newer than the pickle takes its default.
        defaults = {f.name: f.default for f in fields(self) if f.default is not MISSING}
        super().__setstate__(defaults | state)


def warn_unconverged(messages: Iterable[str | None]) -> None:
    """Issue the solver's warnings, as from the line that called the estimator's method.

    Every MPI rank warns, so that a program which reacts to a warning does so on all of them.
    Only rank 0 prints.
    """
    for message in messages:
        if message is not None:
            with muted_echoes():
                warnings.warn(message, ConvergenceWarning, stacklevel=3)
