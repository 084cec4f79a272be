"""
What are the parts of a three-way array?
========================================

The model is ``T[i, j, k] = sum(A[i] * B[j] * C[k])``, with nonnegative factors. They are stacked in
one array for `~sklearn_hyflexa.minimize`, and each of its rows is a block. With the other rows held
still, a row's best value is a small nonnegative least-squares problem, which SciPy solves exactly.
"""

import numpy as np
from matplotlib import pyplot
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import linear_sum_assignment, nnls

from sklearn_hyflexa import minimize

SHAPE, RANK = (10, 8, 6), 3
rng = np.random.default_rng(0)


def factors(x):
    return np.split(x, np.cumsum(SHAPE[:-1]))


def compose(x):
    return np.einsum("ir,jr,kr->ijk", *factors(x))


truth = rng.gamma(0.7, size=(sum(SHAPE), RANK))
tensor = compose(truth) + 0.01 * rng.standard_normal(SHAPE)


def misfit(x):
    """Return half the squared error, and its gradient."""
    A, B, C = factors(x)
    error = compose(x) - tensor
    gradient = [
        np.einsum("ijk,jr,kr->ir", error, B, C),
        np.einsum("ijk,ir,kr->jr", error, A, C),
        np.einsum("ijk,ir,jr->kr", error, A, B),
    ]
    return (error**2).sum() / 2, np.concatenate(gradient)


places = [(axis, index) for axis, length in enumerate(SHAPE) for index in range(length)]


def best_row(x, block, tau):
    """Fit one slice of the tensor, staying near the row's present value."""
    axis, index = places[block[0] // RANK]
    first, second = (factor for other, factor in enumerate(factors(x)) if other != axis)
    gram = (first.T @ first) * (second.T @ second) + tau * np.eye(RANK)
    pull = (first * (tensor.take(index, axis) @ second)).sum(axis=0) + tau * x.flat[block]
    root = cholesky(gram)
    return nnls(root, solve_triangular(root, pull, trans="T"))[0]


start = rng.random(truth.shape)
problem = {"jac": True, "blocks": RANK, "bounds": (0, None), "random_state": 0}
results = {
    "The joint surrogate": minimize(misfit, start, **problem),
    "Our own block solver": minimize(
        misfit, start, surrogate="exact", block_solver=best_row, **problem
    ),
}
for name, result in results.items():
    error = np.linalg.norm(compose(result.x) - compose(truth)) / np.linalg.norm(compose(truth))
    print(f"{name}: {result.nit} iterations, relative error {error:.4f}. {result.message}")

# %%
# The order and the scale of the parts are arbitrary, so they are matched to the true ones and given
# unit length. Each colour is one part.


def unit_factors(x):
    return [factor / np.linalg.norm(factor, axis=0) for factor in factors(x)]


true, found = unit_factors(truth), unit_factors(results["Our own block solver"].x)
_, order = linear_sum_assignment(np.vstack(true).T @ np.vstack(found), maximize=True)

figure, axes = pyplot.subplots(1, 3, figsize=(10, 3.2), sharey=True, layout="constrained")
for ax, name, index, true_factor, factor in zip(axes, "ABC", "ijk", true, found, strict=True):
    for part in range(RANK):
        ax.plot(true_factor[:, part], color=f"C{part}", linewidth=1)
        ax.plot(factor[:, order[part]], "o", color=f"C{part}")
    ax.set(title=f"Factor {name}", xlabel=index)
axes[0].set_ylabel("Entry")
figure.legend(axes[0].lines[:2], ["Truth", "Found"], loc="outside right center")
