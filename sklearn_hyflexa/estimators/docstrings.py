"""Parts of docstrings that several estimators share."""

import re
from inspect import cleandoc
from typing import TypeVar

Documented = TypeVar("Documented")

_PARTS = {
    "X": """
        X : {array-like, sparse matrix, ColumnShard} of shape (n_samples, n_features)
            The data. With a shard, every MPI rank must make the call.
        """,
    "y": """
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            A regressor's response, in one column or several, or a classifier's labels.
        """,
    "sample_weight": """
        sample_weight : array-like of shape (n_samples,), default=None
            Nonnegative weights. A weight of two counts as a repeated sample.
        """,
    "offset": """
        offset : array-like of shape (n_samples,) or (n_samples, n_outputs), default=None
            A known term of the linear scores, such as the logarithm of an exposure. It has a
            column for each target, or for each of more than two classes. None is zero.
        """,
    "survival_y": """
        y : array-like of shape (n_samples, 2) or (n_samples, 3), or structured array
            The columns (time, event) or (entry, time, event), where an event is 1 and a censored
            time 0. Or scikit-survival's array, of a boolean field and a time field. A sample is at
            risk on ``(entry, time]``.
        sample_weight : array-like of shape (n_samples,), default=None
            Nonnegative weights. A weight of two counts as a repeated sample, except that Efron's
            rule takes a weighted event as one event, and not as a tie.
        """,
    "strata": """
        strata : array-like of shape (n_samples,), default=None
            A label for each sample. Each stratum has its own baseline hazard, and samples are
            compared only within one.
        """,
    "ties": """
        ties : {"efron", "breslow"}, default="efron"
            The rule for events at the same time. Breslow's shrinks the coefficients if ties are
            many.
        """,
    "survival_attributes": """
        coef_ : ndarray of shape (n_features,)
            The log hazard ratios. Those that the penalty removes are exactly zero.
        event_times_ : ndarray of shape (n_event_times,)
            The distinct times of the events, sorted.
        """,
    "grid": """
        alphas : int or array-like, default=100
            The alphas, which are put in decreasing order, or their number. A number gives a
            geometric sequence down from the least alpha at which no penalised feature is used.
        eps : float, default=None
            The ratio of the last alpha to the first, if `alphas` is a number. None is 1e-2 if
            there are more features than samples, and otherwise 1e-3; with an `l1_ratio` below
            0.01, the grid spans the alphas over which the ridge term shrinks the model.
        """,
    "max_features": """
        max_features : int, default=None
            End the path before the first alpha at which more features than this are nonzero,
            unpenalised ones included. A feature counts once, however many outputs use it.
        """,
    "search_grid": """
        alphas : int or array-like, default=100
            The alphas, which are put in decreasing order, or the number of them in a geometric
            sequence down from where the model is null.
        eps : float, default=None
            The ratio of the last alpha to the first, if `alphas` is a number. With None the search
            adds smaller alphas for as long as they may score better. Any other grid is obeyed,
            with a warning if it cuts the best score off.
        """,
    "alpha": """
        alpha : float, default=1.0
            The strength of the penalty, zero or more.
        """,
    "l1_ratio": """
        l1_ratio : float, default=1.0
            The sparse penalty's share of alpha, in [0, 1]. The rest goes to ``|w|^2 / 2``.
        """,
    "feature_weights": """
        weights : array-like of shape (n_features,), default=None
            Each feature's factor in the penalty, by default one. Zero leaves a feature
            unpenalised, and ``inf`` leaves it out.
        """,
    "groups": """
        groups : int, array-like, list of lists or callable, default=None
            The groups of columns, which must not overlap: a size, for runs of consecutive columns;
            one label a column; lists of column indices or names; or a function that takes the
            feature names and returns any of these. None penalises each column by itself.
        weights : array-like or "sqrt", default=None
            Each group's factor in the penalty, by default one, in the order of the lists or of
            the sorted labels. Zero leaves a group unpenalised, and ``inf`` leaves it out. "sqrt"
            is the square root of the group's size.
        """,
    "within_ratio": """
        within_ratio : float, default=0.0
            The share of the sparse penalty that goes to ``|w|_1``, in [0, 1]. Above zero this is
            the sparse group lasso, which also has zeros inside the groups that it keeps.
        """,
    "positive": """
        positive : bool, default=False
            Whether to keep the coefficients nonnegative.
        """,
    "regression_loss": """
        loss : str or Loss, default="squared"
            "squared", ``(y - z)^2 / 2``; the robust "huber"; "poisson" and "gamma", which predict
            ``exp(z)``; or the nonconvex "cauchy". An object from `sklearn_hyflexa.losses`, such as
            ``Tweedie(1.5)``, sets a loss's own parameters; a subclass of ``Loss`` is yours.
        """,
    "classification_loss": """
        loss : str or Loss, default="logistic"
            "logistic", ``log(1 + exp(-y * z))``, which also gives probabilities; "squared_hinge",
            ``max(0, 1 - y * z)^2``; or your subclass of ``Loss``.
        """,
    "relax": """
        relax : float, default=0.0
            How far to move the solution towards the unpenalised refit of its nonzero coefficients,
            in [0, 1]. The objective and the gap remain those of the penalised fit.
        """,
    "penalty": """
        penalty : str or Penalty, default="l1"
            "l1", "elastic_net", "group", "sparse_group", the nonconvex "mcp" and "scad", or the
            nonseparable "l2_norm" and "nuclear". An object from `sklearn_hyflexa.penalties` sets
            a penalty's own parameters, such as its groups; a subclass of ``Penalty`` is yours.
        bounds : (lower, upper), default=None
            Limits on the coefficients. Each is None, a number, or an array that broadcasts to the
            shape of `coef_`.
        """,
    "class_weight": """
        class_weight : dict or "balanced", default=None
            A factor for the samples of each class, by default one. "balanced" gives every class
            the same total weight.
        """,
    "search_summary": """
        Each fold follows a whole path, centred and scaled by its own training rows. Folds count by
        their held-out sample weight. The final fit equals a fresh one at `alpha_`.
        """,
    "l1_ratios": """
        l1_ratio : float or list of float, default=1.0
            The sparse penalty's share of alpha, in [0, 1]; the rest goes to ``|w|^2 / 2``. Each
            value of a list is tried, with its own alphas.
        """,
    "search": """
        cv : int, splitter or iterable of (train, test), default=None
            The folds, as in scikit-learn: by default five, which a classifier stratifies.
        scoring : str or callable, default=None
            A scikit-learn scorer. None, which is the fastest, is the negated held-out loss: the
            mean squared error of a Lasso, and otherwise the mean of the model's own loss.
        rule : {"best", "1se"}, default="best"
            Choose the alpha with the best mean score, or the largest one whose mean score is
            within one standard error of that.
        relax : float or list of float, default=0.0
            How far to move each solution towards the unpenalised refit of its nonzero
            coefficients, in [0, 1]. Each value of a list is tried.
        store_cv_predictions : bool, default=False
            Whether to keep ``cv_predictions_``: what `predict` gives for each sample, at the chosen
            alpha, in the fold that held it out. It is NaN for a sample that no fold held out.
        """,
    "linear_options": """
        fit_intercept : bool, default=True
            Whether to fit an intercept, which is never penalised.
        $standardize_and_warm_start
        """,
    "standardize_and_warm_start": """
        standardize : bool, default=False
            Whether to penalise the coefficients of columns scaled to unit variance. X is not
            copied, and `coef_` is in its original units.
        warm_start : bool, default=False
            Whether to start from the last fit's `coef_`, if that has the right shape.
        """,
    "solver_options": """
        sampling : str or Sampling, default="auto"
            How each iteration draws its blocks: "auto", "nice", "nonoverlapping", "uniform",
            "doubly_uniform", "sequential", "full", "importance", or an object.
        block_fraction : float, default=0.5
            The expected share of the blocks in a draw (the paper's c_S).
        greediness : float or "auto", default="auto"
            A drawn block is updated if its score is at least this share of the best (the paper's
            sigma). Zero keeps the whole draw.
        surrogate : str or object, default="joint"
            "joint" solves the selected blocks together. The paper's "linear", "newton" and "exact"
            solve each apart; an object such as ``Exact(tau=0.1)`` fixes the proximal weight.
        step : str, float or object, default="line_search"
            How far to move towards the surrogate's solution: "line_search", "diminishing", a
            constant in (0, 1], or an object such as ``Diminishing(initial=0.9)``.
        tol : float, default=1e-4
            Stop when the duality gap is at most `tol` times the objective. A problem without a gap
            stops when its `stationarity_` is at most `tol`.
        max_iter : int, default=None
            The most iterations. None is a limit that suits the sampling and the surrogate.
        backend : {"joblib", "mpi"} or object, default="joblib"
            Spread the columns over this process's threads, or over MPI ranks.
        n_jobs : int, default=None
            The number of threads, in each rank under MPI. None is one, unless
            ``joblib.parallel_config`` says otherwise, and -1 is one a core.
        random_state : int, RandomState or Generator, default=None
            Seeds the draws. With an integer and the same `n_jobs`, a fit repeats exactly.
        verbose : int, default=0
            Above zero, show a progress bar.
        """,
    "regressor_attributes": """
        coef_ : ndarray of shape (n_features,) or (n_targets, n_features)
            The coefficients. Those that the penalty removes are exactly zero.
        intercept_ : float or ndarray of shape (n_targets,)
            The intercept.
        """,
    "classifier_attributes": """
        classes_ : ndarray of shape (n_classes,)
            The labels, sorted.
        coef_ : ndarray of shape (1, n_features) or (n_classes, n_features)
            The coefficients, in one row for two classes. Those that the penalty removes are
            exactly zero.
        intercept_ : ndarray of shape (1,) or (n_classes,)
            The intercepts.
        """,
    "search_attributes": """
        alpha_ : float
            The alpha that was chosen, at which the model was then fitted to all the data.
        relax_ : float
            The `relax` that was chosen.
        alphas_ : ndarray of shape (n_alphas,) or (n_l1_ratios, n_alphas)
            The alphas tried, in decreasing order. A list of `l1_ratio` adds the first axis.
        cv_scores_ : ndarray of shape (n_alphas, n_folds) or (n_l1_ratios, n_alphas, n_folds)
            The held-out scores, at `relax_`. Higher is better.
        fold_weights_ : ndarray of shape (n_folds,)
            How much each fold counts in the mean score and its standard error. They sum to one.
        """,
    "l1_ratio_": """
        l1_ratio_ : float
            The `l1_ratio` that was chosen.
        """,
    "mse_path_": """
        mse_path_ : ndarray of the shape of `cv_scores_`
            The held-out mean squared errors, whatever the `scoring`.
        """,
    "fit_attributes": """
        n_iter_ : int
            The number of iterations.
        objective_ : float
            The objective at the solution.
        dual_gap_ : float
            A bound on how far `objective_` is above the minimum; NaN if the problem has no gap.
        stationarity_ : float
            For a problem without a gap, such as a nonconvex one, a scale-free measure that is zero
            at a stationary point. Otherwise NaN.
        history_ : dict of ndarray
            After each iteration: "time", "objective", "gap" (NaN where it was not computed),
            "n_sampled", "n_selected" and "step".
        n_features_in_ : int
            The number of features.
        feature_names_in_ : ndarray of shape (n_features,)
            The names of the features, if X had string column names.
        """,
}


def document(target: Documented) -> Documented:
    """Replace each line ``$name`` of the target's docstring with the shared part of that name."""
    if target.__doc__:  # python -OO drops them
        target.__doc__ = _expand(target.__doc__)
    return target


def _expand(text: str) -> str:
    return re.sub(r"(?m)^\$(\w+)$", lambda line: _expand(_PARTS[line[1]]).rstrip(), cleandoc(text))
