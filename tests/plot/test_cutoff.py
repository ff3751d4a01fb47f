import numpy as np
import pytest

from centralnorm.plot import CutoffDisplay

LARGEST = np.finfo(float).max


def cutoff_lines(ax):
    return [line.get_xdata()[0] for line in ax.lines if line.get_linestyle() == "--"]


def test_the_legend_counts_the_values_beyond_each_cutoff(ax):
    CutoffDisplay([1, 5, 6, 7, 20, 30, np.nan], lower=2.5, upper=10).plot(ax)
    assert [t.get_text() for t in ax.get_legend().get_texts()] == ["1 below 2.5", "2 above 10"]
    assert cutoff_lines(ax) == [2.5, 10]


@pytest.mark.parametrize(
    "values",
    [
        np.full(40, 3.0),
        np.arange(40) % 2,
        np.linspace(1, 2, 40) * 1e-150,
        np.linspace(1, 2, 40) * 1e150,
        51.5 + np.linspace(0, 1e-6, 40),
    ],
    ids=["constant", "binary", "tiny", "huge", "narrow"],
)
def test_every_value_is_in_a_bar(ax, values):
    CutoffDisplay(values, lower=values.min(), upper=values.max()).plot(ax)
    assert ax.patches[-1].get_data().values.sum() == 40


def test_whole_numbers_do_not_draw_a_comb(ax):
    CutoffDisplay(np.tile(np.arange(25), 4), lower=0, upper=24).plot(ax)
    assert len(set(ax.patches[-1].get_data().values[:-1])) == 1


def test_absurd_values_and_cutoffs_do_not_squeeze_the_histogram(ax):
    CutoffDisplay([*range(50), 1e200, -np.inf], lower=-LARGEST, upper=1e100).plot(ax)
    assert np.ptp(ax.get_xlim()) < 100
    assert ax.get_legend().get_texts()[-1].get_text() == "off the scale"


def test_an_empty_column_says_so(ax):
    CutoffDisplay([np.nan], lower=-LARGEST, upper=LARGEST).plot(ax)
    assert ax.texts[0].get_text() == "no values"


def test_a_detectors_cutoffs_are_drawn_for_the_named_column(ax, detector, cars):
    CutoffDisplay.from_estimator(detector, cars.iloc[:, ::-1], column="Weight", ax=ax)
    at = cars.columns.get_loc("Weight")
    assert cutoff_lines(ax) == [detector.cutoffs_.lower_[at], detector.cutoffs_.upper_[at]]
