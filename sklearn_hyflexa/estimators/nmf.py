"""Nonnegative matrix factorisation."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import check_is_fitted

from sklearn_hyflexa.backends import ColumnShard, runner_for
from sklearn_hyflexa.backends.base import Runner
from sklearn_hyflexa.checks import check_number
from sklearn_hyflexa.designs.storage import as_matrix
from sklearn_hyflexa.estimators.base import BaseHyFLEXA, warn_unconverged
from sklearn_hyflexa.estimators.callbacks import Task, run_with_callbacks
from sklearn_hyflexa.estimators.docstrings import document
from sklearn_hyflexa.estimators.nmf_start import read_start
from sklearn_hyflexa.estimators.progress import fit_observer
from sklearn_hyflexa.estimators.validation import feature_names_of
from sklearn_hyflexa.problems.factorisation.model import Factorisation, Factors, encode, factorise
from sklearn_hyflexa.typing import Floats

if TYPE_CHECKING:
    from typing_extensions import Self


@document
@dataclass(eq=False, repr=False)
class HyFLEXANMF(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseHyFLEXA):
    """Nonnegative matrix factorisation, ``X = W @ H``, with optional l1 and l2 penalties.

    Minimises scikit-learn's objective over nonnegative W and H::

        |X - W @ H|^2 / 2 + alpha_W * n_features * penalty(W) + alpha_H * n_samples * penalty(H)

    where ``penalty(A) = l1_ratio * sum(A) + (1 - l1_ratio) * |A|^2 / 2``. The blocks are the rows
    of W and the columns of H. The problem is not convex, so a fit ends at a stationary point,
    which depends on `init`.

    Parameters
    ----------
    n_components : int, None or "auto", default="auto"
        The number of components. "auto" reads it from a custom start, and otherwise, like None,
        is the number of features.
    init : {"nndsvd", "nndsvda", "nndsvdar", "random", "custom"}, default=None
        The start: the nonnegative parts of the singular vectors, with their zeros kept, set to the
        mean of X, or set to small random values; random factors; or the W and H given to `fit`.
        None is "nndsvda", or "random" if there are more components than X has rows or columns.
    alpha_W : float, default=0.0
        The strength of the penalty on W.
    alpha_H : float or "same", default="same"
        The strength of the penalty on H. "same" is `alpha_W`.
    l1_ratio : float, default=0.0
        The l1 term's share of the penalty, in [0, 1].
    $solver_options

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_features)
        H. Its zeros are exact.
    n_components_ : int
        The number of components.
    reconstruction_err_ : float
        The Frobenius norm of ``X - W @ H``, to within about 1e-8 times that of X.
    $fit_attributes

    Notes
    -----
    `stationarity_` is how far a pass of coordinate descent over each factor would move ``W @ H``,
    relative to the norm of X.

    The "joint" surrogate updates every block that is not zero, so the sampling and the greediness
    choose only among the others. "newton" and "exact" are the same here.

    The fit is in float64, on a copy of a float32 X; the factors are returned in X's precision.

    Examples
    --------
    >>> from sklearn_hyflexa import HyFLEXANMF
    >>> model = HyFLEXANMF(n_components=2, random_state=0)
    >>> W = model.fit_transform([[1, 2, 0], [2, 4, 0], [0, 0, 3]])
    >>> model.inverse_transform(W).round(2).tolist()
    [[1.0, 2.0, 0.0], [2.0, 4.0, 0.0], [0.0, 0.0, 3.0]]
    """

    n_components: int | str | None = "auto"
    _: KW_ONLY
    init: str | None = None
    alpha_W: float = 0.0
    alpha_H: float | str = "same"
    l1_ratio: float = 0.0

    def fit(self, X: Any, y: Any = None, W: Any = None, H: Any = None) -> Self:
        """Learn the components. The arguments are those of `fit_transform`.

        Returns
        -------
        self
            The fitted estimator.
        """
        warn_unconverged([self._fit(X, W, H).outcome.warning])
        return self

    @document
    def fit_transform(self, X: Any, y: Any = None, W: Any = None, H: Any = None) -> NDArray[Any]:
        """Learn the components, and return each sample's weights on them.

        Parameters
        ----------
        $X
        y : None
            Accepted for the sake of pipelines.
        W : array-like of shape (n_samples, n_components), default=None
            The first W, for ``init="custom"``. It is not changed.
        H : array-like of shape (n_components, n_features), default=None
            The first H, likewise.

        Returns
        -------
        ndarray of shape (n_samples, n_components)
            W.
        """
        factors = self._fit(X, W, H)
        warn_unconverged([factors.outcome.warning])
        return factors.W.astype(self.components_.dtype, copy=False)

    @document
    def transform(self, X: Any) -> NDArray[Any]:
        """Return each sample's best weights on the fitted components.

        Parameters
        ----------
        $X

        Returns
        -------
        ndarray of shape (n_samples, n_components)
            W.
        """
        check_is_fitted(self)
        runner = runner_for(self.backend if isinstance(X, ColumnShard) else "joblib")
        with runner.together():
            matrix = self._check_nonnegative(X, runner)
            self._check_features(X, matrix)
            model, tol = self._model(self.n_components_), check_number("tol", self.tol)
            W = runner.run(
                matrix, lambda design: encode(design, model, self.components_, tol), self.n_jobs
            )
        return W.astype(_precision(matrix), copy=False)

    def inverse_transform(self, X: Any) -> NDArray[Any]:
        """Return the data that some weights stand for.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_components)
            W, as `transform` returns it.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            ``W @ H``.
        """
        check_is_fitted(self)
        W = check_array(X, accept_sparse=True, input_name="X")
        if W.shape[1] != self.n_components_:
            raise ValueError(
                f"X has {W.shape[1]} columns, but there are {self.n_components_} components."
            )
        return np.asarray(W @ self.components_)

    def _fit(self, X: Any, W: Any, H: Any) -> Factors:
        runner = runner_for(self.backend)
        with runner.together():
            matrix, names = self._check_nonnegative(X, runner), feature_names_of(X)
            n_components, start = read_start(self.init, self.n_components, matrix.shape, W, H)
            self._require_agreement(runner, X=matrix.shape, W=W, H=H)
            model, method = self._model(n_components), self._method()

            def describe(W: Floats, H: Floats) -> dict[str, Any]:
                return {
                    "components_": H.astype(_precision(matrix), order="C"),
                    "n_components_": len(H),
                    "n_features_in_": H.shape[1],
                    **({} if names is None else {"feature_names_in_": names}),
                }

            def solve(task: Task | None) -> Factors:
                with self._progress_bar(runner) as bar:
                    observer = fit_observer(bar, task, describe)
                    W, H, misfit, outcome = factors = runner.run(
                        matrix,
                        lambda design: factorise(design, model, method, start, observer),
                        self.n_jobs,
                    )
                self._store(describe(W, H) | {"reconstruction_err_": misfit}, [outcome])
                return factors

            return run_with_callbacks(self, runner, solve, {"X": X, "y": None, "metadata": {}})

    def _check_nonnegative(self, X: Any, runner: Runner) -> Any:
        """Return X as the kernels read it, or the shard that it is, if no entry is negative."""
        X = self._check_matrix(X, runner)
        local = X._matrix() if isinstance(X, ColumnShard) else (X := as_matrix(X))
        entries: Any = local.data if sparse.issparse(local) else local
        if np.min(entries, initial=0) < 0:
            raise ValueError("Negative values in data passed to HyFLEXANMF (input X).")
        return X

    def _model(self, n_components: int) -> Factorisation:
        alpha_W = check_number("alpha_W", self.alpha_W)
        is_same = isinstance(self.alpha_H, str) and self.alpha_H == "same"
        alpha_H = alpha_W if is_same else check_number("alpha_H", self.alpha_H)
        l1_ratio = check_number("l1_ratio", self.l1_ratio, 0, 1, "[]")
        return Factorisation(n_components, alpha_W, alpha_H, l1_ratio)

    @property
    def _n_features_out(self) -> int:
        return len(self.components_)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.positive_only = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _precision(X: Any) -> Any:
    """Return the dtype of the factors. A shard's own may differ between ranks."""
    return np.float64 if isinstance(X, ColumnShard) or X.dtype != np.float32 else X.dtype
