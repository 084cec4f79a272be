"""
Can ten true features be found among 5,000?
===========================================

With only 200 samples they can, but false ones come with them. ``rule="best"`` aims at prediction
alone, and ``rule="1se"`` gives up a little of that for fewer false features.
"""

import numpy as np
from matplotlib import pyplot
from sklearn.datasets import make_regression

from sklearn_hyflexa import HyFLEXALassoCV

X, y, truth = make_regression(
    n_samples=200, n_features=5000, n_informative=10, noise=30, coef=True, random_state=4
)
true = np.flatnonzero(truth)

figure, axes = pyplot.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
for ax, rule in zip(axes, ("best", "1se"), strict=True):
    model = HyFLEXALassoCV(rule=rule).fit(X, y)
    kept = np.flatnonzero(model.coef_)
    found, false = np.intersect1d(kept, true), np.setdiff1d(kept, true)
    summary = f'rule="{rule}": {len(found)} true and {len(false)} false features'
    print(summary)

    ax.vlines(found, model.coef_[found], truth[found], color="0.8")
    ax.plot(true, truth[true], "o", color="black", fillstyle="none", label="Truth")
    ax.plot(found, model.coef_[found], "o", label="Estimate of a true feature")
    ax.plot(false, model.coef_[false], ".", label="Estimate of a false feature")
    ax.set(title=summary, xlabel="Feature")
axes[0].set_ylabel("Coefficient")
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
pyplot.show()

# %%
# The false features have small coefficients. The true ones fall short of the truth, by the amount
# that the penalty shrinks them.
