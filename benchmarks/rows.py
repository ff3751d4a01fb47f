"""How well outlying rows are ranked, on labelled tables."""

from contextlib import suppress

import numpy as np
import pandas as pd
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import scale

import centralnorm as cn

MOST_ROWS = 4000


def methods():
    found = {
        "OutlierDetector": lambda X: -cn.OutlierDetector().fit(X).score_samples(X),
        "IsolationForest": lambda X: -IsolationForest(random_state=0).fit(X).score_samples(X),
        "20 neighbours": lambda X: (
            NearestNeighbors(n_neighbors=20).fit(scale(X)).kneighbors()[0][:, -1]
        ),
    }
    with suppress(ImportError):
        from pyod.models.ecod import ECOD

        found["PyOD ECOD"] = lambda X: ECOD().fit(X).decision_scores_
    return found


def labelled(folder):
    """ROC AUC on the .npz tables in a folder (keys X and y; y is 1 for an outlier)."""
    results = {}
    for path in sorted(folder.glob("*.npz"), key=lambda path: path.stem.lower()):
        with np.load(path) as data:
            X, y = data["X"].astype(float), data["y"]
        if len(X) > MOST_ROWS:
            rows = np.random.default_rng(0).choice(len(X), MOST_ROWS, replace=False)
            X, y = X[rows], y[rows]
        results[path.stem] = {name: roc_auc_score(y, score(X)) for name, score in methods().items()}
    table = pd.DataFrame.from_dict(results, orient="index")
    table.loc["mean"] = table.mean()
    return table
