import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PatchCollection, PathCollection
from numpy.testing import assert_allclose, assert_array_equal

import centralnorm as cn
from centralnorm.plot import CellMapDisplay

SMALL = pd.DataFrame([[0.0, 9.0], [-4.0, np.nan]], index=["x", "y"], columns=["a", "b"])


def tick_texts(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


def is_red(colors):
    return colors[..., 0].astype(int) > colors[..., 1].astype(int) + 60


def test_a_small_table_shows_its_values(ax):
    CellMapDisplay(SMALL, values=[[1.5, 470], [210, np.nan]]).plot(ax)
    assert [text.get_text() for text in ax.texts] == ["1.5", "470", "210"]


def test_high_low_and_missing_cells_have_marks_of_their_own(ax):
    CellMapDisplay(SMALL).plot(ax)
    marks = [c for c in ax.collections if isinstance(c, PathCollection)]
    assert [mark.get_offsets().tolist() for mark in marks] == [[[1, 0]], [[0, 1]], [[1, 1]]]
    assert len({mark.get_paths()[0].vertices.tobytes() for mark in marks}) == 3


def test_chosen_rows_and_columns_come_in_the_chosen_order(ax):
    CellMapDisplay(SMALL).plot(ax, rows=["y", "x"], columns=["b"])
    assert (tick_texts(ax.yaxis), tick_texts(ax.xaxis)) == (["y", "x"], ["b"])
    assert is_red(ax.images[0].get_array()).tolist() == [[False], [True]]


def test_a_lone_extreme_cell_of_a_large_table_reaches_the_screen(ax):
    residuals = np.zeros((3000, 1000))
    residuals[1234, 567] = 30
    CellMapDisplay(residuals).plot(ax)
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    x, y = ax.transData.transform((567, 1234)).astype(int)
    assert is_red(pixels[y - 5 : y + 6, x - 5 : x + 6]).sum() >= 9
    assert "blocks" in ax.get_xlabel()


def test_the_worst_rows_are_named_when_not_all_fit(ax):
    residuals = pd.DataFrame({"a": np.zeros(500)}, index=[f"car {i}" for i in range(500)])
    residuals.iloc[[100, 101, 377], 0] = 4, -8, 5
    CellMapDisplay(residuals).plot(ax)
    assert tick_texts(ax.yaxis) == ["car 101", "car 377"]


def test_the_legend_stays_on_a_figure_without_a_layout(ax):
    CellMapDisplay(SMALL).plot(ax)
    assert ax.get_legend().get_window_extent().x1 <= ax.figure.bbox.x1


def test_a_transformer_gives_the_papers_glass_figure(ax, glass):
    transformer = cn.RobustPowerTransformer().fit(glass)
    ax.figure.set_size_inches(12, 5)
    display = CellMapDisplay.from_estimator(transformer, glass, ax=ax)
    red = is_red(ax.images[0].get_array())
    assert display.cutoff == pytest.approx(2.576, abs=1e-3)
    assert_array_equal(red, transformer.transform(glass) > display.cutoff)
    assert red[-38:].all(axis=0).any()


def test_a_transformer_that_works_in_place_leaves_the_table_alone(ax):
    X = np.random.default_rng(0).lognormal(size=(50, 2))
    given = X.copy()
    CellMapDisplay.from_estimator(cn.RobustPowerTransformer(copy=False).fit(X), X, ax=ax)
    assert_array_equal(X, given)


def test_a_transformer_must_standardize(cars):
    transformer = cn.RobustPowerTransformer(standardize=False).fit(cars)
    with pytest.raises(ValueError, match="standardize=True"):
        CellMapDisplay.from_estimator(transformer, cars)


def test_a_result_brings_its_own_cutoff_and_values(ax, cars):
    cells = cn.CutoffDetector(alpha=0.05).fit(cars).cells(cars)
    display = CellMapDisplay.from_result(cells, rows="BMW", ax=ax)
    assert_allclose(display.cutoff, cells.cutoff)
    assert "470" in [text.get_text() for text in ax.texts]


def test_from_result_refuses_a_plain_table():
    with pytest.raises(TypeError, match=r"detector\.cells\(X\)"):
        CellMapDisplay.from_result(SMALL)


@pytest.mark.parametrize(
    ("display", "message"),
    [
        (CellMapDisplay([1.0, 2.0]), "rows and columns"),
        (CellMapDisplay(SMALL, values=[[1.0]]), "values must be shaped"),
        (CellMapDisplay(SMALL, cutoff=0), "cutoff must be a positive"),
        (CellMapDisplay(SMALL.iloc[:0]), "no row to draw"),
    ],
)
def test_unusable_data_is_explained(display, message):
    with pytest.raises(ValueError, match=message):
        display.plot()


def test_groups_may_name_a_column(ax):
    table = pd.DataFrame({"x": np.arange(6.0), "site": list("bababa")})
    detector = cn.CutoffDetector().fit(table[["x"]])
    CellMapDisplay.from_estimator(detector, table, groups="site", ax=ax)
    assert tick_texts(ax.yaxis) == ["a: 1", "a: 3", "a: 5", "b: 0", "b: 2", "b: 4"]


def test_rows_are_drawn_by_group_and_errors_get_a_frame():
    residuals = np.array([[0.0, 9], [1, 0], [0, 0]])
    display = CellMapDisplay(residuals, errors=residuals > 5).plot(groups=["b", "a", "b"])
    assert [tick.get_text() for tick in display.ax_.get_yticklabels()] == ["a: 1", "b: 0", "b: 2"]
    (frames,) = (one for one in display.ax_.collections if isinstance(one, PatchCollection))
    assert frames.get_paths()[0].get_extents().bounds == (0.5, 0.5, 1, 1)
