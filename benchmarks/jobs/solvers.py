"""How each solver does a job. `tol` multiplies the solver's default tolerance.

The seconds are those of the user's call alone: the path, or the search with its refit.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.model_selection import PredefinedSplit

from ..problem import Array, Entrant, Matrix, Timed
from .glmnet import Glmnet
from .job import TWEEDIE_POWER, VARIANCE_POWERS, Job, Solution


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = perf_counter()
    value = call()
    return perf_counter() - start, value


def answer(seconds: float, coefs: Matrix, intercepts: Array) -> Timed:
    return Timed(seconds, Solution(sparse.csr_array(coefs), np.asarray(intercepts)))


def hyflexa(job: Job, tol: float, cores: int) -> Timed:
    """Use the estimator that a user would pick for the job."""
    import sklearn_hyflexa as h

    options: dict[str, Any] = {"l1_ratio": job.l1_ratio, "weights": job.weights}
    groups = job.groups if job.groups is not None else 1 if job.shared_support else None
    if job.kind in ("poisson", "gamma", "tweedie"):
        loss = h.losses.Tweedie(TWEEDIE_POWER) if job.kind == "tweedie" else job.kind
        name, options = "Regressor", {"loss": loss, "penalty": h.penalties.L1(**options)}
    elif job.kind == "gaussian" and groups is None:
        name = "Lasso"
    else:
        name = {"gaussian": "GroupLasso", "cox": "Cox"}.get(job.kind, "Logistic")
        options |= {"groups": groups} | ({"ties": "breslow"} if job.kind == "cox" else {})
    options |= {"tol": 1e-4 * tol, "n_jobs": cores, "random_state": 0}
    data = {"sample_weight": job.sample_weight}
    if job.offset is not None:
        data["offset"] = job.offset
    if job.n_folds:
        make = getattr(h, f"HyFLEXA{name}CV")
        model = make(alphas=job.alphas, cv=PredefinedSplit(job.folds), **options)
        return Timed(timed(lambda: model.fit(job.X, job.y, **data))[0])
    model = getattr(h, f"HyFLEXA{name}")(**options)
    seconds, path = timed(lambda: model.path(job.X, job.y, alphas=job.alphas, **data))
    rows = [sparse.csr_matrix(row.reshape((1, -1))) for row in path.sparse_coefs]
    return answer(seconds, sparse.vstack(rows), path.intercepts)


def adelie(job: Job, tol: float, threads: int = 1) -> Timed:
    """Fit folds one after another on the job's grid; scoring them is left off the clock."""
    import adelie as peer

    if job.n_folds:
        parts = (job.on_rows(np.flatnonzero(job.folds != k)) for k in range(-1, job.n_folds))
        return Timed(sum(adelie(part, tol, threads).seconds for part in parts))
    y, p, width = job.y, job.X.shape[1], job.n_outputs
    if job.kind == "cox":
        glm = peer.glm.cox(np.zeros(len(y)), y[:, 0].copy(), y[:, 1].copy(), tie_method="breslow")
    elif width > 1:
        make = peer.glm.multinomial if job.kind == "multinomial" else peer.glm.multigaussian
        glm = make(np.ascontiguousarray(job.targets), weights=job.shares)
    else:
        glm = getattr(peer.glm, job.kind)(y, weights=job.shares)
    labels = np.arange(p) if job.groups is None else job.groups
    starts = np.flatnonzero(np.diff(labels, prepend=-1))

    def call() -> Any:
        if job.is_dense:
            X = peer.matrix.dense(np.asfortranarray(job.X), method="naive", n_threads=threads)
        else:
            X = peer.matrix.sparse(sparse.csc_matrix(job.X), method="naive", n_threads=threads)
        return peer.grpnet(
            X,
            glm,
            lmda_path=job.alphas / width,
            groups=starts,
            alpha=job.l1_ratio,
            offsets=job.offset,
            penalty=np.ones(len(starts)) if job.weights is None else job.weights,
            intercept=job.kind != "cox",
            tol=1e-7 * tol,
            irls_tol=1e-7 * tol,
            n_threads=threads,
            progress_bar=False,
            early_exit=False,
        )

    seconds, state = timed(call)
    by_output = np.arange(p * width).reshape(p, width).T.ravel()
    return answer(seconds, state.betas[:, by_output], state.intercepts)


def sklearn(job: Job, tol: float, cores: int) -> Timed:
    """Use scikit-learn's elastic net, for one output or several."""
    from sklearn import linear_model

    X, y = job.X, job.y
    options = {
        "l1_ratio": job.l1_ratio,
        "alphas": job.alphas,
        "tol": 1e-4 * tol,
        "max_iter": 100_000,
    }
    if job.n_folds:
        make = linear_model.ElasticNetCV if y.ndim == 1 else linear_model.MultiTaskElasticNetCV
        model = make(cv=PredefinedSplit(job.folds), n_jobs=cores, **options)
        return Timed(timed(lambda: model.fit(X, y))[0])
    mean = X.mean(axis=0)
    seconds, path = timed(lambda: linear_model.enet_path(X - mean, y - y.mean(axis=0), **options))
    coefs = np.moveaxis(path[1], -1, 0)
    return answer(seconds, coefs.reshape(len(coefs), -1), y.mean(axis=0) - coefs @ mean)


def glum(job: Job, tol: float) -> Timed:
    """Use glum's path, for the Gamma and Tweedie families."""
    import glum as peer

    model = peer.GeneralizedLinearRegressor(
        family=peer.TweedieDistribution(TWEEDIE_POWER) if job.kind == "tweedie" else job.kind,
        link="log",
        alpha=list(job.alphas),
        alpha_search=True,
        l1_ratio=job.l1_ratio,
        gradient_tol=1e-4 * tol,
    )
    data = {"sample_weight": job.sample_weight, "offset": job.offset}
    seconds, _ = timed(lambda: model.fit(job.X, job.y, **data))
    return answer(seconds, model.coef_path_, model.intercept_path_)


def glum_takes(job: Job) -> bool:
    return job.kind in VARIANCE_POWERS


def glmnet_takes(job: Job) -> bool:
    return job.groups is None and not glum_takes(job)


def modified_newton_takes(job: Job) -> bool:
    return glmnet_takes(job) and job.kind in ("binomial", "multinomial") and not job.shared_support


def adelie_takes(job: Job) -> bool:
    return (job.shared_support or job.kind != "multinomial") and not glum_takes(job)


def sklearn_takes(job: Job) -> bool:
    plain = job.groups is None and job.weights is None and job.sample_weight is None
    return job.kind == "gaussian" and plain and job.is_dense


def ours(cores: int) -> Entrant:
    return Entrant("hyflexa", partial(hyflexa, cores=cores))


def peers(cores: int) -> list[Entrant]:
    """List the peers that can run on `cores` cores, the usual winners first."""
    newton, modified = Glmnet(cores), Glmnet(cores, modified_newton=True)
    entrants = [
        Entrant("glmnet", newton.solve, glmnet_takes, prepare=newton.prepare),
        Entrant("glmnet-modified", modified.solve, modified_newton_takes, prepare=modified.prepare),
        Entrant("adelie", adelie, adelie_takes),
        Entrant("adelie-2-threads", partial(adelie, threads=2), adelie_takes, threads=2),
        Entrant(
            "sklearn",
            partial(sklearn, cores=cores),
            sklearn_takes,
            favourite=lambda job: job.is_tall,
        ),
        Entrant("glum", glum, glum_takes),
    ]
    return [entrant for entrant in entrants if entrant.threads <= cores]
