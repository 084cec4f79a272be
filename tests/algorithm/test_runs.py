"""Paths whose alphas are solved in runs, for losses that are not quadratic."""

import numpy as np
import pytest

from sklearn_hyflexa import HyFLEXAClassifier, HyFLEXALogistic, HyFLEXARegressor
from sklearn_hyflexa.paths.path import Path
from sklearn_hyflexa.penalties import Group
from sklearn_hyflexa.subproblems.proximal_newton import ProximalNewtonSolver
from tests.oracles import Reference, correlated_regression

GROUPS = np.arange(120) // 4
ROW_WEIGHTS = np.arange(60) % 4.0


def labels():
    X, y = correlated_regression(60, 120)
    return X + 1, y > 1


def counts():
    X, y = correlated_regression(60, 120)
    return X, np.random.default_rng(0).poisson(np.exp(y / 3))


@pytest.fixture
def runs(monkeypatch):
    """The alphas at which a run began."""
    alphas, collect = [], Path.collect

    def noted(path, outcome):
        alphas.append(path._problem.term.alpha)
        return collect(path, outcome)

    monkeypatch.setattr(Path, "collect", noted)
    return alphas


def assert_certified(path, tol, X, y, **definition):
    assert (path.dual_gaps <= tol * path.objectives).all()
    for at in (1, len(path.alphas) // 2, -1):
        reference = Reference(X, y, path.alphas[at], **definition)
        objective = reference.objective(path.coefs[at], path.intercepts[at])
        assert path.objectives[at] == pytest.approx(objective + constant(reference), rel=1e-10)
        assert objective - reference.optimum() <= path.dual_gaps[at] + 1e-12


def constant(reference):
    """What the Poisson deviance has beside the terms in z."""
    if reference.loss != "poisson":
        return 0
    y = reference.targets[:, 0]
    return reference.shares @ (y * np.log(np.maximum(y, 1)) - y)


@pytest.mark.parametrize("tol", [1e-3, 1e-8])
@pytest.mark.parametrize(
    ("model", "problem", "definition"),
    [
        (HyFLEXALogistic(), labels, {}),
        (HyFLEXALogistic(), labels, {"sample_weight": ROW_WEIGHTS}),
        (HyFLEXALogistic(l1_ratio=0.5), labels, {"l1_ratio": 0.5}),
        (HyFLEXALogistic(fit_intercept=False), labels, {"fit_intercept": False}),
        (HyFLEXALogistic(positive=True), labels, {"positive": True}),
        (
            HyFLEXAClassifier(penalty=Group(GROUPS, weights=np.ones(30))),
            labels,
            {"groups": GROUPS},
        ),
        (HyFLEXARegressor(loss="poisson"), counts, {"loss": "poisson"}),
    ],
)
def test_a_few_runs_are_certified_at_every_alpha(runs, model, problem, definition, tol):
    X, y = problem()
    weights = definition.get("sample_weight")
    path = model.set_params(tol=tol).path(X, y, alphas=60, eps=0.03, sample_weight=weights)
    assert_certified(path, tol, X, y, **{"loss": "logistic", **definition})
    assert len(runs) < 10


def test_steps_too_long_to_extrapolate_still_reach_the_optimum():
    X, y = correlated_regression(40, 6)
    y = np.random.default_rng(0).poisson(np.exp(y - y.max() + 12))
    model = HyFLEXARegressor(loss="poisson", tol=1e-6)
    top = model.path(X, y, alphas=1).alphas[0]
    path = model.path(X, y, alphas=top * np.array([1, 0.999, 0.998, 1e-2, 1e-4, 1e-6]))
    assert (path.dual_gaps <= 1e-6 * path.objectives).all()
    for alpha, coef, intercept in zip(path.alphas, path.coefs, path.intercepts, strict=True):
        assert Reference(X, y, alpha, "poisson").kkt_violation(coef, intercept) <= 1e-6 * top


def test_solutions_ahead_that_go_astray_are_solved_afresh(runs, monkeypatch):
    def astray(solver, subproblem):
        solution = solve(solver, subproblem)
        solution.points.x[1:] = solution.points.gradients[1:] = 1e3
        return solution

    solve = ProximalNewtonSolver.solve
    monkeypatch.setattr(ProximalNewtonSolver, "solve", astray)
    X, y = counts()
    path = HyFLEXARegressor(loss="poisson", tol=1e-6).path(X, y, alphas=5, eps=0.1)
    assert runs == path.alphas.tolist()
    assert_certified(path, 1e-6, X, y, loss="poisson")
