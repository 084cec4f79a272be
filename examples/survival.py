"""
Which genes predict survival?
=============================

A Cox model picks a few of many genes from censored survival times. Age is known to matter, so it
is not penalised.
"""

import numpy as np
from matplotlib import pyplot

from sklearn_hyflexa import HyFLEXACoxCV
from sklearn_hyflexa.plot import CrossValidationDisplay, SurvivalDisplay

# Made-up patients, followed for up to ten years. Age and the first three genes set the hazard.
rng, n_patients, n_genes = np.random.default_rng(0), 600, 100
X = rng.standard_normal((n_patients, 1 + n_genes))
death = 6 * rng.weibull(1.5, n_patients) * np.exp(-X[:, :4] @ [0.4, 0.5, -0.4, 0.4])
last_visit = rng.uniform(2, 10, n_patients)
y = np.column_stack([np.minimum(death, last_visit), death <= last_visit])
train, test = slice(400), slice(400, None)

model = HyFLEXACoxCV(weights=[0] + [1] * n_genes, alphas=30, eps=0.05, rule="1se")
model.fit(X[train], y[train])
print(f"Genes kept: {np.flatnonzero(model.coef_[1:]).tolist()}")
print(f"Concordance on new patients: {model.score(X[test], y[test]):.2f}")

figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
CrossValidationDisplay.from_estimator(model, ax=left)
left.set_xticks([0.02, 0.05, 0.1, 0.2], ["0.02", "0.05", "0.1", "0.2"])
left.minorticks_off()
by_risk = X[test][model.predict(X[test]).argsort()]
labels = ["Low risk (10th percentile)", "Median risk", "High risk (90th percentile)"]
SurvivalDisplay.from_estimator(model, by_risk[[20, 100, 180]], labels=labels, ax=right)
right.set_xlabel("Years")
pyplot.show()
