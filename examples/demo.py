"""Cross-validate a Lasso on the diabetes data, and plot it: ``python demo.py [figure.png]``."""

import sys
import time

from matplotlib.figure import Figure
from sklearn.datasets import load_diabetes
from sklearn.model_selection import train_test_split

from sklearn_hyflexa import HyFLEXALassoCV
from sklearn_hyflexa.plot import CrossValidationDisplay, PathDisplay

X, y = load_diabetes(return_X_y=True, as_frame=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=1)

start = time.perf_counter()
model = HyFLEXALassoCV(cv=10, rule="1se").fit(X_train, y_train)
milliseconds = 1000 * (time.perf_counter() - start)

kept = X.columns[model.coef_ != 0]
print(f"Diabetes data: {len(model.alphas_)} alphas on 10 folds took {milliseconds:.0f} ms.")
print(f"alpha = {model.alpha_:.3g} keeps {len(kept)} of {X.shape[1]} features: {', '.join(kept)}.")
print(f"On {len(y_test)} patients that it has not seen, R^2 = {model.score(X_test, y_test):.3f}.")

figure = Figure(figsize=(11, 4.5), layout="constrained")
left, right = figure.subplots(1, 2)
CrossValidationDisplay.from_estimator(model, X_train, y_train, ax=left)
PathDisplay.from_estimator(model, X_train, y_train, ax=right)
file_name = sys.argv[1] if len(sys.argv) > 1 else "demo.png"
figure.savefig(file_name, dpi=120)
print(f"The plot is in {file_name}.")
