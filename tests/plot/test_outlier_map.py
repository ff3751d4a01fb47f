from io import BytesIO
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from centralnorm.plot import OutlierMapDisplay


def outlier_map(score, orthogonal, orthogonal_cutoff=3.0):
    return OutlierMapDisplay(
        score, orthogonal, score_cutoff=3.0, orthogonal_cutoff=orthogonal_cutoff
    )


def legend_texts(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_cutoffs_are_drawn(ax):
    outlier_map([1, 2], [1, 2], orthogonal_cutoff=5).plot(ax)
    assert (ax.lines[0].get_xdata()[0], ax.lines[1].get_ydata()[0]) == (3, 5)


def test_the_legend_counts_each_kind_of_row(ax):
    outlier_map([1, 1, 4, 1, 4], [1, 1, 1, 4, 4]).plot(ax)
    kinds = ["regular (2)", "good leverage (1)", "orthogonal outlier (1)", "bad leverage (1)"]
    assert legend_texts(ax) == kinds


def test_only_rows_beyond_a_cutoff_are_named_worst_first(ax):
    score = pd.Series([2.9, 3.1, 1, 9], index=["regular", "mild", "off the plane", "worst"])
    outlier_map(score, [2.9, 0, 6, 9]).plot(ax)
    assert [text.get_text() for text in ax.texts] == ["worst", "off the plane", "mild"]


@pytest.mark.parametrize("inches", [(6.4, 4.8), (3, 2.5)])
def test_labels_of_a_tight_cluster_do_not_overlap_at_any_size(ax, inches):
    score = pd.Series([*np.linspace(6, 6.1, 8), 12], index=[f"Long name {i}" for i in range(9)])
    outlier_map(score, score).plot(ax)
    ax.figure.set_size_inches(inches)
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts if text.get_visible()]
    assert len(boxes) >= 4
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


@pytest.mark.parametrize("enormous", [1e3, 1e8, 1e308, np.inf])
def test_enormous_distances_leave_room_for_the_regular_rows(ax, enormous):
    outlier_map([1, 2, enormous], [1, 2, 1]).plot(ax)
    to_axes = ax.transData + ax.transAxes.inverted()
    assert to_axes.transform((3, 1))[0] > 0.2
    shown = np.vstack([points.get_offsets() for points in ax.collections])
    assert len(shown) == 3
    assert (to_axes.transform(shown) < 1).all()


def test_a_pinned_row_is_declared(ax):
    outlier_map([1, 1e300], [1, 1]).plot(ax)
    assert "off the scale" in legend_texts(ax)


def test_orthogonal_distances_may_all_be_zero(ax):
    outlier_map([1, 5], [0, 0], orthogonal_cutoff=0).plot(ax)
    assert "all zero" in ax.get_ylabel()
    assert legend_texts(ax) == ["regular (1)", "good leverage (1)"]


def test_many_rows_make_a_small_vector_file(ax):
    outlier_map(*np.random.default_rng(0).rayleigh(size=(2, 20_000))).plot(ax)
    ax.figure.savefig(file := BytesIO(), format="svg")
    assert len(ax.collections[0].get_offsets()) == 20_000
    assert file.tell() < 300_000


def test_rare_colours_lie_on_top_of_common_ones(ax):
    colors = pd.Series(["red", "black", "black"], index=[7, 8, 9])
    outlier_map([1, 2, 2], [1, 2, 2]).plot(ax, colors=colors)
    assert ax.collections[0].get_offsets()[-1].tolist() == [1, 1]
    assert ax.collections[0].get_facecolors()[-1].tolist() == [1, 0, 0, 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"colors": ["red", "blue"]}, "one colour a row: 3"),
        ({"colors": ["red", "blue", "nice"]}, "matplotlib colours"),
        ({"n_labels": -1}, "n_labels must be"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        outlier_map([1, 2, 3], [1, 2, 3]).plot(**options)


@pytest.mark.parametrize("cleaned", [False, True])
def test_a_detectors_distances_are_drawn(ax, detector, cars, cleaned):
    display = OutlierMapDisplay.from_estimator(detector, cars, cleaned=cleaned, ax=ax)
    assert_allclose(display.orthogonal, detector.distances(cars, cleaned=cleaned).orthogonal)
