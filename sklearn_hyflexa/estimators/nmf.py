"""Nonnegative matrix factorisation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import check_is_fitted, validate_data

from sklearn_hyflexa.algorithm.factorisation.model import Factorisation, Factors, encode, factorise
from sklearn_hyflexa.algorithm.outcome import Progress
from sklearn_hyflexa.backends import ColumnShard, JoblibBackend, resolve_backend
from sklearn_hyflexa.checks import check_number
from sklearn_hyflexa.designs.storage import as_matrix
from sklearn_hyflexa.estimators.base import BaseHyFLEXA, warn_unconverged
from sklearn_hyflexa.estimators.callbacks import Task, run_with_callbacks
from sklearn_hyflexa.estimators.data import Data, Targets
from sklearn_hyflexa.estimators.docstrings import document
from sklearn_hyflexa.estimators.progress import Bar, progress_bar
from sklearn_hyflexa.estimators.validation import check_matrix, feature_names_of
from sklearn_hyflexa.typing import Floats

if TYPE_CHECKING:
    from typing_extensions import Self

_INITS = ("nndsvd", "nndsvda", "nndsvdar", "random", "custom")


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
        backend = resolve_backend(self.backend) if isinstance(X, ColumnShard) else JoblibBackend()
        with backend.together():
            matrix = _check_data(X, backend.is_collective)
            named = matrix if feature_names_of(X) is None else X
            validate_data(self, named, reset=False, skip_check_array=True)
            model, tol = self._model(self.n_components_), check_number("tol", self.tol)
            W = backend.run(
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
        backend = resolve_backend(self.backend)
        with backend.together():
            matrix, names = _check_data(X, backend.is_collective), feature_names_of(X)
            data = Data(matrix, X, Targets(None, None, None), None, names)  # type: ignore[arg-type]
            n_components, start = self._start(matrix.shape, W, H)
            self._require_agreement(backend, X=matrix.shape, W=W, H=H)
            model, method = self._model(n_components), self._method()
            with progress_bar(self, backend) as bar:

                def solve(task: Task | None) -> Factors:
                    observer = _observer(data, bar, task)
                    factors = backend.run(
                        matrix,
                        lambda design: factorise(design, model, method, start, observer),
                        self.n_jobs,
                    )
                    self._store(data, factors)
                    return factors

                return run_with_callbacks(self, data, backend, solve)

    def _model(self, n_components: int) -> Factorisation:
        alpha_W = check_number("alpha_W", self.alpha_W)
        is_same = isinstance(self.alpha_H, str) and self.alpha_H == "same"
        alpha_H = alpha_W if is_same else check_number("alpha_H", self.alpha_H)
        l1_ratio = check_number("l1_ratio", self.l1_ratio, 0, 1, "[]")
        return Factorisation(n_components, alpha_W, alpha_H, l1_ratio)

    def _start(
        self, shape: tuple[int, int], W: Any, H: Any
    ) -> tuple[int, str | tuple[Floats, Floats]]:
        """Return the number of components, and the start's name or its factors."""
        init = self.init
        if not (init is None or (isinstance(init, str) and init in _INITS)):
            raise ValueError(f"init must be None or one of {_INITS}; got {init!r}.")
        if init == "custom":
            W, H = _check_factor("W", W), _check_factor("H", H)
            count = self._count_components(shape[1], len(H))
            if (W.shape, H.shape) != ((shape[0], count), (count, shape[1])):
                raise ValueError(
                    f"W and H must have the shapes {shape[0], count} and {count, shape[1]}; "
                    f"got {W.shape} and {H.shape}."
                )
            return count, (W, H)
        if W is not None or H is not None:
            raise ValueError(f'W and H are used only with init="custom"; got init={init!r}.')
        count = self._count_components(shape[1], shape[1])
        if count <= min(shape):
            return count, init or "nndsvda"
        if init not in (None, "random"):
            raise ValueError(f"init={init!r} needs n_components <= {min(shape)}; got {count}.")
        return count, "random"

    def _count_components(self, n_features: int, automatic: int) -> int:
        count = self.n_components
        if count is None:
            return n_features
        if isinstance(count, str) and count == "auto":
            return automatic
        if isinstance(count, bool) or not isinstance(count, int | Integral) or count < 1:
            raise ValueError(
                f'n_components must be a positive integer, None or "auto"; got {count!r}.'
            )
        return int(count)

    def _store(self, data: Data, factors: Factors) -> None:
        outcome = factors.outcome
        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(
            _transformer_attributes(data, factors.H),
            reconstruction_err_=factors.misfit,
            n_iter_=outcome.n_iter,
            objective_=outcome.objective,
            dual_gap_=outcome.gap,
            stationarity_=outcome.stationarity,
            history_=outcome.history,
        )

    @property
    def _n_features_out(self) -> int:
        return len(self.components_)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.positive_only = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _check_data(X: Any, is_collective: bool) -> Any:
    """Return X as the kernels read it, or the shard that it is, if no entry is negative."""
    if isinstance(X, ColumnShard):
        if not is_collective:
            raise ValueError('X is a ColumnShard, which can be used only with backend="mpi".')
        local = X.matrix()
    else:
        local = X = as_matrix(check_matrix(X))
    entries: Any = local.data if sparse.issparse(local) else local
    if entries.min(initial=0) < 0:
        raise ValueError("Negative values in data passed to HyFLEXANMF (input X).")
    return X


def _check_factor(name: str, factor: Any) -> Floats:
    if factor is None:
        raise ValueError(f'init="custom" needs {name} to be passed to fit.')
    array: Floats = check_array(factor, dtype=np.float64, ensure_non_negative=True, input_name=name)
    return array


def _precision(X: Any) -> Any:
    """Return the dtype of the factors. A shard's own may differ between ranks."""
    return np.float64 if isinstance(X, ColumnShard) else X.dtype


def _transformer_attributes(data: Data, H: Floats) -> dict[str, Any]:
    """Return the attributes that `transform` needs."""
    names = {} if data.feature_names is None else {"feature_names_in_": data.feature_names}
    components = H.astype(_precision(data.X), order="C")
    return dict(components_=components, n_components_=len(H), n_features_in_=H.shape[1], **names)


def _observer(
    data: Data, bar: Bar | None, task: Task | None
) -> Callable[[Progress, Floats], bool] | None:
    """Return what reports each iteration to the bar and the callbacks, if there are any."""

    def observe(progress: Progress, H: Floats) -> bool:
        if bar is not None:
            bar.show_fit(0, progress)
        if task is None:
            return False
        return task.subtask("iteration").end(lambda: _transformer_attributes(data, H))

    return None if bar is None and task is None else observe
