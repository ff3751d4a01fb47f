"""The check of a cell against its row, and the distribution of its residuals."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import centralnorm as cn
from centralnorm.checks.row.density import mass_between


@pytest.mark.parametrize("power", [1.5, 4.0, 9.0])
def test_residuals_have_normal_quartiles_and_tails_of_the_given_power(power):
    edges = np.array([-1e12, norm.ppf(0.25), 0, norm.ppf(0.75), 1e12])
    assert mass_between(edges[:-1], edges[1:], power) == pytest.approx([0.25] * 4)
    near, far = mass_between(np.array([1e3, 1e4]), np.array([1e20, 1e20]), power)
    assert np.log10(near / far) == pytest.approx(power, rel=1e-3)


@pytest.fixture(scope="module")
def detector():
    rng = np.random.default_rng(0)
    values = 100 + 10 * rng.normal(size=(500, 1)) + rng.normal(0, 3, (500, 6))
    return cn.OutlierDetector().fit(pd.DataFrame(values, columns=list("abcdef")).round(1))


def chances(detector, rows):
    cells = detector.cells(pd.DataFrame(rows, columns=list("abcdef"))).to_frame()
    return cells[cells["column"] == "a"].sort_values("row")["probability"].to_numpy()


def test_a_row_that_is_odd_in_several_columns_excuses_each(detector):
    alone, in_an_odd_row = chances(
        detector, [[128.3, 95, 96, 94, 95, 96], [128.3, 67.2, 124.9, 94, 95, 96]]
    )
    assert in_an_odd_row < alone / 2


def test_the_probability_grows_with_the_residual_without_a_cliff(detector):
    # The first digit stays, so that the same slips explain all these values.
    rows = [[value, 80, 81, 79, 80, 81] for value in np.arange(100.1, 130, 0.5).round(1)]
    found = chances(detector, rows)
    assert found[0] < 0.1 < found[-1]
    assert np.abs(np.diff(found)).max() < 0.15
