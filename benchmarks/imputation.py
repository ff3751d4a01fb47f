"""Filling gaps in real tables, with and without mistakes: python -m benchmarks.imputation"""

import time
import warnings

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer, SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import RobustScaler

import centralnorm as cn
from benchmarks import real_tables
from benchmarks.printing import describe_machine, show

GAPS, MISTAKES = 0.1, (0, 0.01, 0.05)


def fill(imputer, table):
    """Scale first, or the neighbours would be those of the column with the largest unit."""
    if isinstance(imputer, cn.CellImputer):
        return clone(imputer).fit_transform(table)
    steps = make_pipeline(RobustScaler(), clone(imputer))
    return steps[0].inverse_transform(steps.fit_transform(table))


IMPUTERS = {
    "column median": SimpleImputer(strategy="median"),
    "KNNImputer": KNNImputer(),
    "IterativeImputer": IterativeImputer(random_state=0),
    'CellImputer(replace="missing")': cn.CellImputer(replace="missing"),
    "CellImputer": cn.CellImputer(),
}


def measure(name, share):
    """Return each imputer's mean error in the gaps and in all cells, in standard deviations."""
    table = real_tables.load(name)
    columns = real_tables.measurements(table)
    truth = table[columns].to_numpy(dtype=float)
    dirty = real_tables.plant(table, 0, share)[0] if share else table
    gaps = np.random.default_rng(1).random(truth.shape) < GAPS
    given = np.where(gaps, np.nan, dirty[columns].to_numpy(dtype=float))
    for method, imputer in IMPUTERS.items():
        start = time.process_time()
        errors = np.abs(fill(imputer, given) - truth) / np.nanstd(truth, axis=0)
        seconds = time.process_time() - start
        yield name, f"{share:.0%}", method, np.nanmean(errors[gaps]), np.nanmean(errors), seconds


def main():
    for category in cn.CentralNormWarning, ConvergenceWarning:
        warnings.simplefilter("ignore", category)
    describe_machine()
    results = pd.DataFrame(
        [line for name in real_tables.TABLES for p in MISTAKES for line in measure(name, p)],
        columns=["table", "mistakes", "method", "gaps", "all cells", "seconds"],
    )
    for what in "gaps", "all cells", "seconds":
        medians = results.pivot_table(what, "method", "mistakes", "median", sort=False)
        show(f"Median over the tables, by share of mistakes: {what}.", medians, 3)
    errors = results.pivot_table("gaps", ["mistakes", "table"], "method", sort=False)
    wins = errors.drop(columns=list(IMPUTERS)[-2:]).gt(errors["CellImputer"], axis=0)
    show("Tables in which CellImputer fills the gaps better.", wins.groupby("mistakes").sum().T, 0)


if __name__ == "__main__":
    main()
