import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import centralnorm as cn
from benchmarks.monitoring import process
from centralnorm.plot import ControlChartDisplay


@pytest.fixture(scope="module")
def runs():
    old, new = (pd.DataFrame(part, columns=list("abcdef")) for part in process(0, 200, 6, n_new=60))
    new.loc[50:, "c"] += 4
    return old, new


def alarm_times(ax):
    return np.sort(ax.collections[0].get_offsets()[:, 0])


def limit(ax):
    return ax.lines[1].get_ydata()[0]


def test_a_pca_shows_both_distances_with_their_cutoffs(ax, runs):
    pca = cn.MacroPCA(3).fit(runs[0])
    found = pca.distances(runs[1])
    top, bottom = ControlChartDisplay.from_estimator(pca, runs[1], ax=ax).axes_
    assert (limit(top), limit(bottom)) == (pca.score_cutoff_, pca.orthogonal_cutoff_)
    assert_allclose(top.lines[0].get_ydata(), found.score)
    assert_array_equal(alarm_times(bottom), np.flatnonzero(found.orthogonal > limit(bottom)))


@pytest.mark.parametrize("kind", [cn.CutoffDetector, cn.DDC, cn.CellMCD, cn.MacroPCA])
def test_the_row_score_marks_what_predict_flags_and_matches_columns_by_name(ax, runs, kind):
    detector, table = kind().fit(runs[0]), runs[1].iloc[:, ::-1].assign(hour=100 - np.arange(60))
    ControlChartDisplay.from_estimator(detector, table, kind="score", time="hour", ax=ax)
    assert_array_equal(alarm_times(ax), np.sort(table.hour[detector.predict(runs[1]) < 0]))
    assert (ax.get_xlabel(), limit(ax)) == ("hour", -detector.offset_)
    assert (np.diff(ax.lines[0].get_xdata()) > 0).all()


@pytest.mark.parametrize(
    "time",
    [
        pd.date_range("2024-03-30", periods=3, tz="CET"),
        pd.period_range("2024-01", periods=3, freq="M"),
        pd.to_timedelta([1, 2, 3], "h"),
        ["2024-01-01", None, "2024-01-03"],
    ],
)
def test_any_kind_of_time_is_drawn(ax, time):
    ControlChartDisplay({"Q": [1, np.nan, np.inf]}, limits={"Q": 2}, time=time).plot(ax)
    ax.figure.draw_without_rendering()
    assert ax.get_title("right").startswith("1 of")


def test_what_cannot_be_drawn_is_named(ax, runs):
    ddc = cn.DDC().fit(runs[0])
    with pytest.raises(TypeError, match="cannot draw this DDC"):
        ControlChartDisplay.from_estimator(ddc, runs[1], kind="distances", ax=ax)
    for time, message in (
        ("when", "names no column"),
        ([1], "one for each row"),
        (["x"] * 60, "dates"),
    ):
        with pytest.raises(ValueError, match=message):
            ControlChartDisplay.from_estimator(ddc, runs[1], time=time, ax=ax)
    with pytest.raises(ValueError, match="a limit under the name"):
        ControlChartDisplay({"Q": [1]}, limits={}).plot(ax)
