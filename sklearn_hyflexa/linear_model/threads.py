"""How many threads a drop-in fit takes."""

from __future__ import annotations

from functools import cache
from typing import Any

from joblib import effective_n_jobs
from threadpoolctl import ThreadpoolController

# A fit on fewer entries, times its folds, is over before another thread could help.
_LEAST_ENTRIES = 100_000


def count_threads(n_jobs: int | None, n_entries: int) -> int | None:
    """Return `n_jobs`, or by default as many as BLAS may use, which scikit-learn's solvers get.

    So the same limits hold: OMP_NUM_THREADS, threadpoolctl's, and joblib's in its workers.
    """
    if n_jobs is not None or n_entries < _LEAST_ENTRIES:
        return n_jobs
    allowed = min((library.num_threads or 1 for library in _blas_libraries()), default=1)
    return int(max(allowed, effective_n_jobs(None)))


@cache
def _blas_libraries() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
