import numpy as np
import pytest

from centralnorm.margins.clusters import find_clusters


def clusters(column, name="x"):
    return find_clusters(column[:, None], [name])


@pytest.mark.parametrize(
    ("name", "mean", "deviation", "convert", "other"),
    [
        ("height", 170, 8, lambda x: x / 2.54, "inches"),
        ("temp", 37, 0.4, lambda x: 1.8 * x + 32, "degrees Fahrenheit"),
        ("x", 70, 8, lambda x: 1000 * x, ""),
    ],
)
def test_a_minority_in_another_unit_is_explained(rng, name, mean, deviation, convert, other):
    column = rng.normal(mean, deviation, 500)
    column[:100] = convert(column[:100])
    (cluster,) = clusters(column, name)
    assert cluster.conversion.other == other
    assert cluster.holds(column).tolist() == [True] * 100 + [False] * 400


def test_prices_ten_times_as_high_are_a_second_group(rng):
    (cluster,) = clusters(np.r_[rng.uniform(450, 550, 100), rng.uniform(45, 55, 400)], "price")
    assert cluster.conversion is None
    assert cluster.log_odds < -20


def test_rows_that_differ_in_another_column_too_are_in_no_other_unit(rng):
    table = rng.normal([170, 40], [8, 5], (500, 2))
    table[:100] /= 2.54, 10
    assert [one.conversion for one in find_clusters(table, ["height", "age"])] == [None, None]


def test_a_second_group_speaks_for_its_values_from_nothing_upwards(rng):
    majority, minority = rng.normal(50, 2, 1000), rng.normal(400, 9, 1000)
    found = (clusters(np.r_[minority[:n], majority[n:]]) for n in range(30, 300, 2))
    odds = [one[0].log_odds if one else 0.0 for one in found]
    assert odds[0] == 0
    assert -0.5 < np.diff(odds).min() <= np.diff(odds).max() <= 0


def test_directions_around_north_and_a_skewed_column_have_none(rng):
    assert not clusters(rng.normal(345, 10, 500) % 360)
    assert not clusters(rng.lognormal(0, 2, 500))
