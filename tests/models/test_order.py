import numpy as np

from centralnorm.common.blocks import take
from centralnorm.models.interface import Prediction
from centralnorm.models.observations import Observations
from centralnorm.models.order import Order, choose_order, stretches

TIMES = np.arange(600.0)


def chosen(z, clocks, splits=()):
    prediction = Prediction.around(z, np.zeros(z.shape), np.ones(z.shape))
    return choose_order(
        Observations(z), clocks, splits, lambda rows: (z[rows], take(prediction, rows))
    )


def wave(times):
    return np.sqrt(2) * np.sin(times / 10)[:, None]


def test_a_short_table_is_taken_whole_by_series_and_time():
    rows = Observations(np.zeros((4, 1))).along(np.array([2.0, 9, 1, 3]), np.array([0, 1, 0, 1]))
    assert stretches(rows, 10).tolist() == [2, 0, 3, 1]


def test_a_long_table_is_represented_by_runs_from_end_to_end():
    rows = stretches(Observations(np.zeros((600, 1))).along(TIMES, None), 120)
    assert (rows[0], rows[-1], len(set(rows))) == (0, 599, 120)
    assert np.mean(np.diff(rows) == 1) > 0.9


def test_the_clock_that_the_values_follow_is_chosen(rng):
    dates = rng.permutation(TIMES)
    assert chosen(wave(dates), [TIMES, dates]) == Order(1, None)


def test_of_two_equal_clocks_the_first_is_chosen():
    assert chosen(wave(TIMES), [TIMES, 2 * TIMES]) == Order(0, None)


def test_interleaved_series_are_told_apart(rng):
    sites = np.arange(600) % 3
    splits = [rng.integers(2, size=600), sites]
    assert chosen(wave(TIMES + 20 * sites), [TIMES], splits) == Order(0, 1)


def test_independent_rows_get_no_order(rng):
    assert chosen(rng.normal(size=(600, 3)), [TIMES], [np.arange(600) % 3]) is None


def test_a_clock_that_gives_most_rows_the_same_time_is_not_used():
    assert chosen(wave(TIMES), [TIMES // 50]) is None


def test_an_order_comes_into_use_once_as_the_autocorrelation_grows(rng):
    noise = rng.normal(size=(600, 1))
    shares = np.linspace(0, 0.95, 20)
    tables = (np.sqrt(share) * wave(TIMES) + np.sqrt(1 - share) * noise for share in shares)
    used = [chosen(z, [TIMES]) is not None for z in tables]
    assert used == sorted(used)
    assert not used[0]
    assert used[10]
