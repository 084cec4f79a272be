"""
Can half of a matrix give the other half?
=========================================

It can if the matrix has low rank. `~sklearn_hyflexa.minimize` takes any smooth function, here the
error on the entries that were seen, and the nuclear norm pushes the rank down.
"""

import numpy as np
from matplotlib import pyplot

from sklearn_hyflexa import minimize

rng = np.random.default_rng(0)
truth = rng.standard_normal((50, 3)) @ rng.standard_normal((3, 40))
is_seen = rng.random(truth.shape) < 0.5
data = np.where(is_seen, truth + 0.05 * rng.standard_normal(truth.shape), 0)


def misfit(matrix):
    """Return half the squared error on the entries that were seen, and its gradient."""
    error = is_seen * (matrix - data)
    return (error**2).sum() / 2, error


result = minimize(misfit, np.zeros(truth.shape), jac=True, penalty="nuclear", alpha=1.0)

error = np.linalg.norm((result.x - truth)[~is_seen]) / np.linalg.norm(truth[~is_seen])
print(f"{result.message} It took {result.nit} iterations.")
print(f"Found rank {np.linalg.matrix_rank(result.x, tol=1e-3)}; the truth has rank 3.")
print(f"On the entries never seen, the relative error is {error:.3f}")

figure, axes = pyplot.subplots(1, 3, figsize=(10, 4), layout="constrained")
panels = {
    "Seen (grey is missing)": np.where(is_seen, data, np.nan),
    "Completed": result.x,
    "Truth": truth,
}
colors = pyplot.colormaps["RdBu_r"].with_extremes(bad="0.6")
for ax, (title, matrix) in zip(axes, panels.items(), strict=True):
    image = ax.imshow(matrix, cmap=colors, vmin=-5, vmax=5)
    ax.set(title=title, xticks=[], yticks=[])
figure.colorbar(image, ax=axes, label="Entry", extend="both")
