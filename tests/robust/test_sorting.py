import numpy as np
import pytest
from numpy.testing import assert_array_equal

from centralnorm.robust import sorting

LAWS = {
    "skewed": lambda rng, n: rng.lognormal(0, 3, n),
    "rounded": lambda rng, n: rng.normal(size=n).round(2),
    "binary": lambda rng, n: 1.0 * (rng.random(n) < 0.1),
    "two clumps": lambda rng, n: rng.normal(size=n) + 1e9 * (rng.random(n) < 0.4),
    "all magnitudes": lambda rng, n: rng.choice([-1, 1], n) * 10 ** rng.uniform(-320, 308, n),
    "largest floats": lambda rng, n: rng.uniform(-1, 1, n) * np.finfo(float).max,
    "falling": lambda rng, n: -np.arange(n, dtype=float),
}


@pytest.mark.parametrize("n", [2048, 2049, 70_001])
@pytest.mark.parametrize("law", LAWS)
def test_dealing_sorts_as_numpy_does(law, n):
    row = LAWS[law](np.random.default_rng(0), n)
    expected = np.sort(row)
    sorting.sort_by_dealing(row)
    assert_array_equal(row, expected)


@pytest.mark.parametrize("pays", [False, True])
def test_rows_are_sorted_in_place_either_way(pays, monkeypatch):
    monkeypatch.setattr(sorting, "_dealing_pays", lambda: pays)
    rows = np.random.default_rng(0).normal(size=(3, 3000))
    expected = np.sort(rows)
    sorting.sort_rows(rows)
    assert_array_equal(rows, expected)
