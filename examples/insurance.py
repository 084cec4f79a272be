"""
Pricing motor insurance
=======================

A policy's yearly cost is how often it claims times what a claim costs. A Poisson and a Gamma model
estimate the two apart, and a Tweedie model their product. The lasso picks the rating factors.
"""

import numpy as np
import pandas as pd
from matplotlib import pyplot

from sklearn_hyflexa import HyFLEXARegressorCV
from sklearn_hyflexa.losses import Tweedie

# Made-up policies, held for part of a year. Four of the ten traits matter.
rng, n_policies = np.random.default_rng(0), 30_000
traits = ["young", "city", "sports car", "garage", "red", "diesel", "manual", "roof rack", "pet"]
traits += ["paperless"]
X = pd.DataFrame(rng.random((n_policies, len(traits))) < 0.3, columns=traits).astype(float)
exposure = rng.uniform(0.1, 1, n_policies)
true_frequency = 0.2 * 1.9 ** X["young"] * 1.4 ** X["city"] * 0.75 ** X["garage"]
true_severity = 1500 * 1.8 ** X["sports car"] * 0.85 ** X["city"]
n_claims = rng.poisson(true_frequency * exposure)
cost = rng.gamma(2 * n_claims, true_severity / 2)
claimed = n_claims > 0

options = {"alphas": 30, "cv": 3}
frequency = HyFLEXARegressorCV(loss="poisson", **options)
frequency.fit(X, n_claims, offset=np.log(exposure))
severity = HyFLEXARegressorCV(loss="gamma", **options)
severity.fit(X[claimed], cost[claimed] / n_claims[claimed], sample_weight=n_claims[claimed])
premium = HyFLEXARegressorCV(loss=Tweedie(1.5), **options)
premium.fit(X, cost / exposure, sample_weight=exposure)

# Without an offset, a prediction is for one year.
fair_price = true_frequency * true_severity
for name, price in {
    "One price for all": cost.sum() / exposure.sum(),
    "Frequency times severity": frequency.predict(X) * severity.predict(X),
    "Tweedie": premium.predict(X),
}.items():
    print(f"{name}: off the fair price by {np.mean(abs(price / fair_price - 1)):.1%}")

figure, ax = pyplot.subplots(figsize=(6.4, 5), layout="constrained")
models = {"Frequency": frequency, "Severity": severity, "Pure premium (Tweedie)": premium}
for place, (name, model) in enumerate(models.items()):
    rows = np.arange(len(traits)) + 0.27 * (place - 1)
    ax.barh(rows, np.exp(model.coef_) - 1, height=0.27, left=1, label=name)
ax.axvline(1, color="black", linewidth=0.8)
ax.set(xlabel="Rating factor", yticks=range(len(traits)), yticklabels=traits)
ax.invert_yaxis()
ax.legend()
pyplot.show()

# %%
# City drivers claim more often, for less. Only the two separate models show that.
