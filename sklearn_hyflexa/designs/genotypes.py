"""PLINK's files as an X."""

from __future__ import annotations

import os
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import check_array

from sklearn_hyflexa.designs.packed import Lines, PackedCalls
from sklearn_hyflexa.designs.plink import read_fileset
from sklearn_hyflexa.typing import Floats


class Genotypes(PackedCalls):
    """A matrix of genotypes that is read in place from PLINK's files, at two bits a call.

    Pass it as ``X``, with either backend. It has a row for each sample of the ``.fam`` file. Its
    columns are the covariates, then the variants of the ``.bim`` file, as counts of that file's
    first allele. A missing call counts as its variant's mean over the whole file, and as zero if
    the variant has no calls.

    ``X[rows]`` and ``X[:, columns]`` are views that read nothing, ``X @ coef`` reads the columns
    whose coefficient is not zero, and ``numpy.asarray(X)`` unpacks all entries to float64. A pickle
    holds the files' path, and not the calls.

    Parameters
    ----------
    bed_path : str or path-like
        The ``.bed`` file. The ``.bim`` and ``.fam`` files lie beside it, under the same name. It is
        memory-mapped, and must not change while it is in use.
    covariates : array-like of shape (n_samples, n_covariates), default=None
        Further columns, with their rows in the order of the ``.fam`` file. They are penalised like
        any other, unless the estimator's ``weights`` are zero for them.

    Attributes
    ----------
    shape : tuple of int
        The numbers of samples, and of covariates and variants.
    feature_names : ndarray of shape (n_features,)
        The covariates' names, then the variants' IDs; an estimator's ``feature_names_in_``.
        Covariates that are not in a data frame are named "covariate0", "covariate1" and so on.
    counted_alleles : ndarray of shape (n_features,)
        The allele that each column counts; an empty string for a covariate.
    sample_ids : ndarray of shape (n_samples, 2)
        Each row's family ID and individual ID.

    Raises
    ------
    ValueError
        If a file is malformed or cut short, or the files and the covariates do not match.
    """

    def __init__(self, bed_path: str | os.PathLike[str], covariates: Any = None) -> None:
        self._path = Path(bed_path).expanduser().absolute()
        if self._path.suffix.lower() != ".bed":
            raise ValueError(f"bed_path must name a .bed file; got {os.fspath(bed_path)!r}.")
        self._files = read_fileset(self._path)
        lines, self._covariate_names = _read_covariates(covariates, len(self._files.sample_ids))
        super().__init__(self._join(lines), np.arange(len(lines) + len(self._files.calls)), None)

    @property
    def feature_names(self) -> NDArray[np.object_]:
        """The covariates' names, then the variants' IDs."""
        return np.concatenate([self._covariate_names, self._files.variant_ids])[self._sources]

    @property
    def counted_alleles(self) -> NDArray[np.object_]:
        """The allele that each column counts."""
        blanks = np.full(len(self._covariate_names), "", object)
        return np.concatenate([blanks, self._files.counted_alleles])[self._sources]

    @property
    def sample_ids(self) -> NDArray[np.object_]:
        """Each row's family ID and individual ID."""
        ids = self._files.sample_ids
        return ids.copy() if self._rows is None else ids[self._rows]

    def __repr__(self) -> str:
        return f"<Genotypes of shape {self.shape} from {str(self._path)!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        state = {name: getattr(self, name) for name in _PICKLED}
        state |= {"covariates": self._lines.covariates, "checksum": self._checksum()}
        return object.__new__, (type(self),), state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({name: state[name] for name in _PICKLED})
        self._files = read_fileset(self._path)
        if self._checksum() != state["checksum"]:
            raise ValueError(
                f"The samples or variants of {self._path} have changed since it was pickled."
            )
        self._lines = self._join(state["covariates"])

    def _join(self, covariates: Floats) -> Lines:
        calls = self._files.calls
        return Lines(calls, np.full(len(calls), np.nan), np.require(covariates, None, ["C", "A"]))

    def _checksum(self) -> int:
        labels = ("\t".join(part.ravel().tolist()) for part in self._files[1:])
        return zlib.crc32("\n".join(labels).encode())


_PICKLED = "_path", "_covariate_names", "_sources", "_rows"


def _read_covariates(covariates: Any, n_samples: int) -> tuple[Floats, NDArray[np.object_]]:
    """Return a copy with a line for each covariate, and their names."""
    if covariates is None:
        return np.empty((0, n_samples)), np.empty(0, object)
    try:
        values = check_array(
            covariates, dtype=np.float64, ensure_2d=False, ensure_all_finite=False,
            ensure_min_features=0,
        )  # fmt: skip
    except (TypeError, ValueError) as error:
        raise ValueError(f"covariates must be a dense table of numbers. {error}") from error
    if len(values) != n_samples:
        raise ValueError(
            f"covariates has {len(values)} rows, but the .fam file lists {n_samples} samples."
        )
    lines = np.array(values.T, order="C", ndmin=2)
    given = getattr(covariates, "column_names", getattr(covariates, "columns", None))
    given = [getattr(covariates, "name", None)] * len(lines) if given is None else given
    names = [name if isinstance(name, str) else f"covariate{j}" for j, name in enumerate(given)]
    for line, row in np.argwhere(~np.isfinite(lines))[:1]:
        raise ValueError(
            f"covariates must be finite, but {names[line]!r} is {lines[line, row]} in row {row}."
        )
    return lines, np.array(names, object)
