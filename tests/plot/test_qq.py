import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import centralnorm as cn
from centralnorm.plot import QQDisplay


@pytest.fixture(scope="module")
def transformer(cars):
    return cn.RobustPowerTransformer("box-cox").fit(cars)


def points(ax):
    offsets = np.asarray(ax.collections[0].get_offsets())
    return offsets[np.argsort(offsets[:, 0])]


def test_sorted_values_stand_against_normal_quantiles(ax):
    display = QQDisplay([4, 1, np.nan, 2], [2, 0, np.nan, 1]).plot(ax)
    quantiles = stats.norm.ppf([1 / 6, 3 / 6, 5 / 6])
    assert_allclose(points(display.axes_[0]), np.column_stack([quantiles, [1, 2, 4]]))
    assert_allclose(points(display.axes_[1]), np.column_stack([quantiles, [0, 1, 2]]))


def test_the_line_follows_the_centre_despite_outliers(ax):
    values = 10 + 2 * stats.norm.ppf((np.arange(1000) + 0.5) / 1000)
    values[-50:] = 40
    x, y = QQDisplay(values, values).plot(ax).ax_.lines[0].get_data()
    assert_allclose(y, 10 + 2 * x, atol=0.02)


def test_a_long_column_is_thinned_but_keeps_its_tails(ax):
    values = np.sort(np.random.default_rng(0).normal(size=100_000))
    drawn = points(QQDisplay(values, values).plot(ax).ax_)[:, 1]
    assert len(drawn) <= 2000
    assert_array_equal(drawn[[*range(30), *range(-30, 0)]], values[[*range(30), *range(-30, 0)]])


def test_absurd_values_are_pinned_to_the_edge(ax):
    values = [*range(20), 1e308, np.inf]
    QQDisplay(values, values).plot(ax)
    assert ax.get_ylim()[1] < 30
    assert len(ax.collections[1].get_offsets()) == 2


def test_an_empty_column_says_so(ax):
    QQDisplay([np.nan], [np.nan]).plot(ax)
    assert ax.texts[0].get_text() == "no values"


@pytest.mark.parametrize("column", ["MPG", 3])
def test_a_column_is_chosen_by_name_or_position(ax, transformer, cars, column):
    display = QQDisplay.from_estimator(transformer, cars, column=column, ax=ax)
    assert (ax.get_ylabel(), display.axes_[1].get_title()) == ("MPG", "Box-Cox, λ = 0.84")


def test_columns_are_matched_by_name(ax, transformer, cars):
    shuffled = cars.reset_index()[["Weight", "Make", "Length", "MPG", "Price", "BHP", "TopSpeed"]]
    display = QQDisplay.from_estimator(transformer, shuffled, column="Weight", ax=ax)
    assert display.title == "Box-Cox, λ = 0.09"
    assert_array_equal(display.before, cars["Weight"])


def test_a_detector_marks_the_papers_three_cars(ax, detector, cars):
    display = QQDisplay.from_estimator(detector, cars, column="MPG", ax=ax)
    assert {"i3", "Volt", "Ampera"} <= {model for _, model in cars.index[display.outlying]}


def test_a_pair_of_axes_is_used_as_given(ax):
    pair = [ax, ax.figure.add_subplot(2, 2, 4)]
    assert QQDisplay([1, 2], [1, 2]).plot(pair).axes_.tolist() == pair


def test_a_wrong_number_of_axes_is_explained(ax):
    with pytest.raises(ValueError, match="one matplotlib Axes, or 1 x 2"):
        QQDisplay([1, 2], [1, 2]).plot([ax] * 3)


def test_unequal_lengths_are_explained():
    with pytest.raises(ValueError, match="before and after must hold one number a row"):
        QQDisplay([1, 2], [1]).plot()
