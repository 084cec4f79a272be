"""
How few measurements diagnose a tumour?
=======================================

The breast cancer data have 30 measurements of each tumour's cells. A cross-validated logistic Lasso
shows what each further one is worth. The plots take the whole pipeline, and use its feature names.
"""

from matplotlib import pyplot
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_hyflexa import HyFLEXALogisticCV
from sklearn_hyflexa.plot import CrossValidationDisplay, PathDisplay

X, is_benign = load_breast_cancer(return_X_y=True, as_frame=True)
X_train, X_test, y_train, y_test = train_test_split(X, 1 - is_benign, random_state=0)

search = HyFLEXALogisticCV(alphas=40, eps=3e-3, cv=10, rule="1se")
pipeline = make_pipeline(StandardScaler(), search).fit(X_train, y_train)
print(f"Measurements kept: {(search.coef_ != 0).sum()} of {X.shape[1]}")
print(f"Accuracy on new tumours: {pipeline.score(X_test, y_test):.3f}")

# %%
# The held-out loss falls as features enter, and then levels off. ``rule="1se"`` chooses the largest
# alpha whose loss is within one standard error of the best.

CrossValidationDisplay.from_estimator(pipeline, X_train, y_train)
pyplot.show()

# %%
# The path shows the order in which they enter. A positive coefficient speaks for a malignant
# tumour. Where one curve falls as another rises, two correlated measurements are trading places.

PathDisplay.from_estimator(pipeline, X_train, y_train)
pyplot.show()
