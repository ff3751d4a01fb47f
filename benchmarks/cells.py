"""How well bad cells are found: in simulated tables, and planted in real ones."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.metrics import f1_score

import centralnorm as cn
from benchmarks import robpy_peer
from benchmarks.skewed_table import skewed_table

OTHER_MARGINS = (
    stats.expon(),
    stats.pareto(3),
    stats.weibull_min(1.5),
    stats.beta(8, 2),
    stats.t(5),
)
DESIGNS = {
    "1000 x 12, 5% bad": {},
    "4 columns": {"n_columns": 4},
    "40 columns": {"n_columns": 40},
    "100 columns": {"n_columns": 100},
    "150 rows": {"n_rows": 150},
    "other margins": {"margins": OTHER_MARGINS},
    "10% missing": {"missing": 0.1},
    "1% bad": {"bad_share": 0.01},
    "10% bad": {"bad_share": 0.1},
    "15% bad": {"bad_share": 0.15},
    "20% bad": {"bad_share": 0.2},
    "20% bad, size 8": {"bad_share": 0.2, "size": 8},
}
#: robpy takes minutes on the wider tables.
ROBPY_MOST_COLUMNS = 12


def tukey(table):
    first, third = np.nanquantile(table, [0.25, 0.75], axis=0)
    return (table < first - 1.5 * (third - first)) | (table > third + 1.5 * (third - first))


def ours(detector, table):
    return detector.fit(table).cells(table).flags != 0


def robpy(python, task, table):
    result = robpy_peer.run(python, task, table) if table.shape[1] <= ROBPY_MOST_COLUMNS else None
    return None if result is None else result[0]


METHODS = {
    "OutlierDetector": partial(ours, cn.OutlierDetector()),
    "with DDC": partial(ours, cn.OutlierDetector(detector="ddc")),
    "CutoffDetector": partial(ours, cn.CutoffDetector()),
    "DDC, raw": partial(ours, cn.DDC()),
    "Tukey": tukey,
}


def f1(method, seed, missing=0.0, **design):
    table, bad = skewed_table(seed, **design)
    present = np.random.default_rng(seed + 100).random(table.shape) >= missing
    flags = method(np.where(present, table, np.nan))
    return np.nan if flags is None else f1_score(bad[present], flags[present])


def simulated(robpy_python):
    """Mean F1 on skewed tables, seeds 0 to 4."""
    methods = dict(METHODS)
    if robpy_python:
        methods["robpy DDC"] = partial(robpy, robpy_python, "transform, ddc")
        methods["robpy cellMCD"] = partial(robpy, robpy_python, "transform, cellmcd")
    return pd.DataFrame(
        {
            name: {
                label: np.mean([f1(method, seed, **design) for seed in range(5)])
                for label, design in DESIGNS.items()
            }
            for name, method in methods.items()
        }
    )


def drop_digit(value, rng):
    text = np.format_float_positional(value, trim="-")
    place = rng.integers(len(text.partition(".")[0]))
    return float(f"0{text[:place]}{text[place + 1 :]}")


MISTAKES = {
    "x 10": lambda value, rng: value * 10,
    "/ 10": lambda value, rng: value / 10,
    "x 1000": lambda value, rng: value * 1000,
    "dropped digit": drop_digit,
    "0 for unknown": lambda value, rng: 0,
    "-999 for unknown": lambda value, rng: -999,
    "swapped columns": None,
}


def plant(table, mistake, seed):
    """Make the mistake in one cell in each of a tenth of the rows; a swap changes two."""
    rng, dirty = np.random.default_rng(seed), table.copy()
    for row in rng.choice(len(table), len(table) // 10, replace=False):
        first, second = rng.choice(np.flatnonzero(~np.isnan(table[row])), 2, replace=False)
        if mistake is None:
            dirty[row, [first, second]] = table[row, [second, first]]
        else:
            dirty[row, first] = mistake(table[row, first], rng)
    return dirty, np.abs(dirty - table) > 0


def planted():
    """Percent of planted mistakes that are flagged, and of the cells of the untouched table."""
    tables = {
        "TopGear": cn.datasets.load_topgear().select_dtypes("number").to_numpy(),
        "glass": cn.datasets.load_glass(paper_subset=True).to_numpy(),
    }
    results = {}
    for data, table in tables.items():
        for name in "OutlierDetector", "CutoffDetector", "Tukey":
            flag, column = METHODS[name], results.setdefault(f"{data}: {name}", {})
            for label, mistake in MISTAKES.items():
                trials = [plant(table, mistake, seed) for seed in range(5)]
                column[label] = np.concatenate([flag(dirty)[bad] for dirty, bad in trials]).mean()
            column["untouched table"] = flag(table)[~np.isnan(table)].mean()
    return 100 * pd.DataFrame(results)
