"""
Does changing the import change the answer?
===========================================

The same code runs with scikit-learn's ``LassoCV`` and with the one in
:doc:`sklearn_hyflexa.linear_model </drop_in>`. Both choose the same alpha and the same features.
"""

import numpy as np
from matplotlib import pyplot
from sklearn import linear_model as original
from sklearn.datasets import make_regression

from sklearn_hyflexa import linear_model as drop_in

X, y = make_regression(n_samples=150, n_features=300, n_informative=12, noise=40, random_state=0)
theirs = original.LassoCV(alphas=30, eps=0.01).fit(X, y)
ours = drop_in.LassoCV(alphas=30, eps=0.01).fit(X, y)

figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
entrants = [
    ("scikit-learn", theirs, {"marker": "o", "fillstyle": "none", "markersize": 8}),
    ("sklearn_hyflexa", ours, {"marker": "."}),
]
for name, model, style in entrants:
    kept = np.flatnonzero(model.coef_)
    print(f"{name}: alpha {model.alpha_:.4f}, {len(kept)} features")
    left.plot(model.alphas_, model.mse_path_.mean(axis=1), label=name, linestyle="", **style)
    right.plot(kept, model.coef_[kept], linestyle="", **style)
left.set(xscale="log", xlabel="alpha", ylabel="Held-out mean squared error")
left.invert_xaxis()
left.legend()
right.set(xlabel="Feature", ylabel="Nonzero coefficient")
pyplot.show()
