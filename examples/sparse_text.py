"""
Which words tell three kinds of text apart?
===========================================

A multinomial model reads a vectoriser's sparse matrix as it is, and keeps a few of its words. The
texts are the paragraphs of scikit-learn's docstrings, and the classes are the modules that they
come from.
"""

import inspect

import numpy as np
from matplotlib import pyplot
from sklearn import cluster, decomposition, metrics
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline

from sklearn_hyflexa import HyFLEXALogisticCV

module_of = {
    paragraph: module.__name__
    for module in (cluster, decomposition, metrics)
    for name in module.__all__
    for paragraph in (inspect.getdoc(getattr(module, name)) or "").split("\n\n")
    if len(paragraph.split()) >= 20
}
texts, new_texts, labels, new_labels = train_test_split(
    list(module_of), list(module_of.values()), random_state=0
)

# groups=1 keeps or drops each word for all the classes at once.
vectorizer = TfidfVectorizer(sublinear_tf=True, stop_words="english")
model = HyFLEXALogisticCV(groups=1, alphas=20, eps=0.01, cv=3, rule="1se")
pipeline = make_pipeline(vectorizer, model).fit(texts, labels)

words = vectorizer.get_feature_names_out()
print(f"Accuracy on {len(new_texts)} new texts: {pipeline.score(new_texts, new_labels):.3f}")
print(f"Words used: {model.coef_.any(axis=0).sum()} of {len(words)}")

figure, axes = pyplot.subplots(1, 3, figsize=(10, 3.5), sharex=True, layout="constrained")
for ax, label, coef in zip(axes, model.classes_, model.coef_, strict=True):
    strongest = np.argsort(coef)[-8:]
    ax.barh(words[strongest], coef[strongest])
    ax.set(title=label, xlabel="Coefficient")
pyplot.show()
