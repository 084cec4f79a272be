"""Progress bars, and scikit-learn's callbacks."""

import threading

import pytest
from numpy.testing import assert_array_equal

from sklearn_hyflexa import HyFLEXALasso, HyFLEXALassoCV, HyFLEXALogistic

needs_callbacks = pytest.mark.skipif(
    not hasattr(HyFLEXALasso, "set_callbacks"), reason="this scikit-learn has no callbacks"
)


@pytest.mark.parametrize(
    ("run", "note"),
    [
        (lambda data, **options: HyFLEXALasso(0.1, **options).fit(*data), "tol 1.0e-04"),
        (lambda data, **options: HyFLEXALasso(**options).path(*data, alphas=9), "alpha 9/9"),
        (lambda data, **options: HyFLEXALassoCV(alphas=9, n_jobs=2, **options).fit(*data), "9/9"),
    ],
    ids=["fit", "path", "cv"],
)
def test_a_bar_is_shown_only_on_request_and_runs_to_its_end(two_targets, capsys, run, note):
    threads = set(threading.enumerate())
    run(two_targets)
    assert capsys.readouterr() == ("", "")
    run(two_targets, verbose=1)
    last_state = capsys.readouterr().err.split("\r")[-1]
    assert "100%" in last_state
    assert note in last_state
    assert not any("tqdm" in type(t).__module__ for t in set(threading.enumerate()) - threads)


def test_a_bar_leaves_the_fit_alone(regression):
    quiet, verbose = (HyFLEXALasso(0.01, verbose=v).fit(*regression) for v in (0, 1))
    assert_array_equal(verbose.coef_, quiet.coef_)


class Recorder:
    """Notes every call, and asks to stop after `patience` iterations."""

    def __init__(self, patience=None):
        self.calls, self.patience = [], patience

    def setup(self, estimator, context):
        self.calls.append("setup")

    def teardown(self, estimator, context):
        self.calls.append("teardown")

    def on_fit_task_begin(self, estimator, context):
        self.calls.append(f"begin {context.task_name}")

    def on_fit_task_end(self, estimator, context):
        self.calls.append(f"end {context.task_name}")
        return self.calls.count("end iteration") == self.patience


@needs_callbacks
def test_callbacks_hear_of_every_iteration(regression):
    recorder = Recorder()
    model = HyFLEXALasso(0.1).set_callbacks(recorder).fit(*regression)
    iterations = ["begin iteration", "end iteration"] * model.n_iter_
    assert recorder.calls == ["setup", "begin fit", *iterations, "end fit", "teardown"]


@needs_callbacks
def test_a_callback_can_stop_a_fit(regression):
    model = HyFLEXALasso(0.01, surrogate="linear").set_callbacks(Recorder(patience=3))
    assert model.fit(*regression).n_iter_ == 3


@needs_callbacks
def test_callbacks_are_torn_down_after_an_error(regression):
    recorder = Recorder()
    with pytest.raises(ValueError, match="alpha"):
        HyFLEXALasso(-1).set_callbacks(recorder).fit(*regression)
    assert recorder.calls[-1] == "teardown"


@needs_callbacks
def test_callbacks_hear_of_every_fold(regression):
    recorder = Recorder()
    HyFLEXALassoCV(alphas=3, l1_ratio=[0.5, 1], n_jobs=2).set_callbacks(recorder).fit(*regression)
    assert recorder.calls.count("begin fold") == recorder.calls.count("end fold") == 10


@needs_callbacks
def test_a_callback_can_stop_a_search(regression):
    class Impatient(Recorder):
        def on_fit_task_end(self, estimator, context):
            super().on_fit_task_end(estimator, context)
            return self.calls.count("end fold") == 2

    recorder = Impatient()
    model = HyFLEXALassoCV(alphas=9, l1_ratio=[1, 0.5]).set_callbacks(recorder).fit(*regression)
    assert recorder.calls.count("begin fold") == 2
    assert model.fold_weights_.tolist() == [0.5, 0.5, 0, 0, 0]
    assert model.alpha_ == model.alphas_[0, model.mse_path_[0, :, :2].mean(axis=1).argmin()]
    assert_array_equal(model.coef_, HyFLEXALasso(model.alpha_).fit(*regression).coef_)


@needs_callbacks
def test_a_callback_can_predict_during_the_fit(two_classes):
    class Scorer(Recorder):
        def on_fit_task_end(self, estimator, context, *, X=None, y=None, fitted_estimator=None):
            probabilities.append(fitted_estimator.predict_proba(X))

    X, y = two_classes[0] * 3 + 1, two_classes[1]
    probabilities = []
    model = HyFLEXALogistic(standardize=True).set_callbacks(Scorer()).fit(X, y)
    assert len(probabilities) == model.n_iter_ + 1
    assert probabilities[0] != pytest.approx(model.predict_proba(X), abs=1e-3)
    assert probabilities[-2] == pytest.approx(model.predict_proba(X), abs=1e-3)
    assert_array_equal(probabilities[-1], model.predict_proba(X))
