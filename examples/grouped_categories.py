"""
Which categorical variables set the rent?
=========================================

One-hot encoding turns a variable into many columns. The group lasso keeps or drops those columns
together, so it answers for the variable, and not for each of its levels.
"""

import numpy as np
import pandas as pd
from matplotlib import pyplot
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from sklearn_hyflexa import HyFLEXAGroupLasso, groups_from_encoder

# Made-up rents, which depend on the district, the heating and the area only.
rng, n_flats = np.random.default_rng(0), 600
flats = pd.DataFrame(
    {
        "district": rng.choice(["centre", "docks", "hills", "park", "ring"], n_flats),
        "heating": rng.choice(["coal", "gas", "pump"], n_flats),
        "agent": rng.choice(list("ABCDEFGH"), n_flats),
        "weekday": rng.choice(["Mon", "Tue", "Wed", "Thu", "Fri"], n_flats),
        "area": rng.uniform(25, 120, n_flats),
    }
)
rent = (
    9 * flats["area"]
    + flats["district"].map({"centre": 250, "docks": -120, "hills": 140, "park": 60, "ring": -200})
    + flats["heating"].map({"coal": -90, "gas": 0, "pump": 70})
    + rng.normal(0, 60, n_flats)
)


def by_variable(feature_names):
    """Label "district_docks" as "district". Each fold calls this on the levels that it has."""
    return [name.partition("_")[0] for name in feature_names]


encoder = make_column_transformer(
    (OneHotEncoder(sparse_output=False, handle_unknown="ignore"), list(flats)[:4]),
    (StandardScaler(), ["area"]),
    verbose_feature_names_out=False,
).set_output(transform="pandas")  # so that the names reach the model
pipeline = Pipeline([("encoder", encoder), ("model", HyFLEXAGroupLasso(groups=by_variable))])
search = GridSearchCV(pipeline, {"model__alpha": [5, 10, 20, 40]}).fit(flats, rent)

encoder, model = search.best_estimator_
variables = groups_from_encoder(encoder)
print(f"alpha {model.alpha}, held-out R^2 {search.best_score_:.3f}")
columns = np.array([name.replace("_", ": ") for name in encoder.get_feature_names_out()])

figure, ax = pyplot.subplots(figsize=(6.4, 5.5), layout="constrained")
for variable in flats:
    own = variables == variable
    print(f"{variable}: {np.count_nonzero(model.coef_[own])} of {own.sum()} columns kept")
    ax.bar_label(ax.barh(columns[own], model.coef_[own]), fmt="%.0f", padding=3)
ax.set_xlabel("Change in the rent (for the area, per standard deviation)")
ax.margins(x=0.12, y=0.02)
ax.invert_yaxis()
pyplot.show()

# %%
# The agent and the weekday are dropped whole, as they should be.
