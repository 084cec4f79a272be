"""Models pickled by earlier versions still load, and predict the same.

``python -m tests.estimators.test_pickles`` stores a pickle of each estimator, and each object that
one may hold, that has none in the current format. Those already stored are never rewritten.
"""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from sklearn_hyflexa import HyFLEXACoxCV, HyFLEXALasso, algorithm, backends, losses, penalties
from sklearn_hyflexa.estimators.base import PICKLE_FORMAT
from tests.estimators.catalogue import ESTIMATORS, SEARCHES, SHORT_GRID, SURVIVAL

FOLDER = Path(__file__).with_name("pickles")
X = np.array([[np.cos(row * column) for column in (1, 2, 3)] for row in range(12)])
Y = 9 * (X[:, 0] + X[:, 1] / 2 > 0)
TIMES = np.column_stack([Y + np.arange(12) % 11, np.arange(12) % 4 > 0])
# A model's pickle names the module of each such object among its parameters.
OPTIONS = [
    option
    for module in (algorithm, backends, losses, penalties)
    for option in map(vars(module).get, module.__all__)
    if hasattr(option, "get_params")
]


def fit(model):
    return model.fit(X, TIMES if type(model) in SURVIVAL else Y)


def outputs(model):
    if type(model) in SURVIVAL:
        return model.predict_survival_function(X)
    return getattr(model, "decision_function", model.predict)(X)


def file_for(cls):
    return FOLDER / f"{cls.__name__}-{PICKLE_FORMAT}.pickle"


@SHORT_GRID
@pytest.mark.parametrize("file", sorted(FOLDER.glob("*.pickle")), ids=lambda file: file.stem)
def test_a_stored_model_predicts_the_same_and_can_be_refitted(file):
    model, expected = pickle.loads(file.read_bytes())
    assert_allclose(outputs(model), expected, atol=1e-12)
    assert_allclose(outputs(fit(clone(model))), expected, atol=1e-2)


@SHORT_GRID
@pytest.mark.parametrize("file", sorted(FOLDER.glob("*.pickle")), ids=lambda file: file.stem)
def test_a_stored_model_has_every_parameter_and_attribute_of_a_new_one(file):
    model, _ = pickle.loads(file.read_bytes())
    twin = clone(model)
    assert repr(model) == repr(twin)
    assert model.relax == 0
    assert vars(model).keys() == vars(fit(twin)).keys()
    assert_allclose(getattr(model, "fold_weights_", 0), getattr(twin, "fold_weights_", 0))


@pytest.mark.parametrize("cls", ESTIMATORS + SURVIVAL)
def test_every_estimator_is_stored_in_the_current_format(cls):
    assert file_for(cls).exists()


@pytest.mark.parametrize("file", sorted(FOLDER.glob("options/*")), ids=lambda file: file.stem)
def test_stored_options_and_paths_load_whole(file):
    options, path, coefs = pickle.loads(file.read_bytes())
    for option in options:
        assert option == type(option)()
    assert_allclose(path.coefs, coefs)


def stored_options():
    files = FOLDER.glob("options/*")
    return {type(option) for file in files for option in pickle.loads(file.read_bytes())[0]}


def test_every_option_is_stored():
    assert stored_options() == set(OPTIONS)


def test_a_pickle_from_a_later_version_is_refused(monkeypatch):
    with monkeypatch.context() as future:
        future.setattr("sklearn_hyflexa.estimators.base.PICKLE_FORMAT", PICKLE_FORMAT + 1)
        pickled = pickle.dumps(HyFLEXALasso())
    with pytest.raises(ValueError, match="Upgrade"):
        pickle.loads(pickled)


def test_a_pickle_does_not_hold_the_data():
    small, large = (HyFLEXALasso().fit(np.tile(X, (n, 1)), np.tile(Y, n)) for n in (1, 1000))
    assert len(pickle.dumps(large)) < 2 * len(pickle.dumps(small))


def store(value, file):
    if not file.exists():
        file.parent.mkdir(exist_ok=True, parents=True)
        # Every NumPy that we support knows this module's old name; only the later know the new.
        file.write_bytes(pickle.dumps(value, protocol=3).replace(b"numpy._core.", b"numpy.core."))


if __name__ == "__main__":
    for cls in ESTIMATORS + SURVIVAL:
        search = {"alphas": [1, 0.1], "cv": 2} if cls in (*SEARCHES, HyFLEXACoxCV) else {}
        model = fit(cls(tol=1e-8, **search))
        store((model, outputs(model)), file_for(cls))
    if new := [cls for cls in OPTIONS if cls not in stored_options()]:
        path = HyFLEXALasso().path(X, Y, alphas=3)
        file = FOLDER / "options" / f"{new[0].__name__}-{PICKLE_FORMAT}.pickle"
        store(([cls() for cls in new], path, path.sparse_coefs.toarray()), file)
