"""Cox models under MPI. The test runs this module on two ranks."""

import numpy as np
from numpy.testing import assert_allclose
from sklearn.base import clone

from sklearn_hyflexa import HyFLEXACox, HyFLEXACoxCV
from tests.backends.job.tools import GATHERED, LOCAL, shard
from tests.backends.test_mpi_jobs import launch
from tests.survival import make_study


def test_two_ranks_find_the_serial_model():
    output = launch(2, "-m", __name__)
    assert output.count("agrees") == 4, output


if __name__ == "__main__":
    from mpi4py import MPI

    study = make_study("strata entry weights offset", p=8)
    search = HyFLEXACoxCV(alphas=[2, 0.1, 0.02], cv=2, relax=[0, 1], tol=1e-8)
    for model, backend, X in (
        (search, GATHERED, shard(study.X, MPI.COMM_WORLD)),
        (HyFLEXACox(0.2, tol=1e-6), LOCAL, study.X),
    ):
        serial = clone(model).fit(study.X, study.y, **study.options)
        model.set_params(backend=backend).fit(X, study.y, **study.options)
        assert np.any(model.coef_)
        assert_allclose(
            *(m.predict_survival_function(study.X, strata=study.strata) for m in (model, serial)),
            atol=1e-3,
        )
        print("agrees", flush=True)
