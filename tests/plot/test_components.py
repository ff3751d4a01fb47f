"""Loadings, contributions, biplots, and scores by group."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chi2

import centralnorm as cn
from centralnorm.plot import BiplotDisplay, ContributionDisplay, LoadingsDisplay, ScoresDisplay

SCORES = np.random.default_rng(0).normal(size=(30, 3))
LOADINGS = pd.DataFrame([[0.6, 0, 0.1], [-0.3, 0.4, 0.2], [0, 0.1, 0.9]], list("abc"))


def widths(ax):
    return [bar.get_width() for bar in ax.patches]


def texts(artists):
    return [artist.get_text() for artist in artists]


def test_a_few_loadings_are_named_bars(ax):
    panels = LoadingsDisplay(LOADINGS, shares=[0.5, 0.3, 0.1]).plot(ax, n_components=2).axes_
    assert_allclose([widths(panel) for panel in panels], LOADINGS[[0, 1]].T)
    assert texts(ax.get_yticklabels()) == list("abc")
    assert panels[1].get_xlabel() == "PC 2 (30.0%)"


def test_a_spectrum_is_a_line_over_its_wavelengths_with_its_peak_named(ax):
    wavelengths = np.arange(400, 500, 2)
    loadings = pd.DataFrame(-np.exp(-((wavelengths - 430) ** 2) / 50), wavelengths)
    LoadingsDisplay(loadings).plot(ax)
    assert_array_equal(ax.lines[-1].get_xydata(), np.c_[wavelengths, loadings])
    assert texts(ax.texts) == ["430"]


def test_contributions_are_those_of_the_chosen_rows(ax, detector, cars):
    parts = detector.contributions(cars)
    panels = ContributionDisplay.from_estimator(detector, cars, row="BMW", ax=ax).axes_
    for panel, part in zip(panels, parts, strict=True):
        assert_allclose(widths(panel), part.loc["BMW"].mean())
    assert ax.get_title("left") == f"Mean of {len(cars.loc['BMW'])} rows"


def test_by_default_the_furthest_row_is_explained(ax, cars):
    pca, table = cn.CellPCA(2).fit(cars), cars.to_numpy(dtype=float, copy=True)
    table[17, 4] = 1e300
    table = pd.DataFrame(table, columns=cars.columns)
    display = ContributionDisplay.from_estimator(pca, table, ax=ax)
    assert (display.name, display.orthogonal.idxmax()) == ("Row 17", "Weight")
    display.figure_.canvas.draw()


def test_a_biplot_stretches_the_longest_arrows_alike(ax):
    BiplotDisplay(SCORES, LOADINGS).plot(ax, components=(3, 1), n_arrows=2)
    assert_array_equal(ax.collections[0].get_offsets(), SCORES[:, [2, 0]])
    tips = np.array([text.xy for text in ax.texts if not text.get_text()])
    assert_allclose(tips / tips.max(), LOADINGS.loc[["c", "a"], [2, 0]] / 0.9)
    assert [name for name in texts(ax.texts) if name] == ["c", "a"]


def test_the_arrows_of_a_single_component_lie_level_and_apart(ax):
    BiplotDisplay(SCORES[:, :1], LOADINGS[[0]]).plot(ax)
    a, b = (text for text in ax.texts if not text.get_text())
    assert a.xy[0] == pytest.approx(-2 * b.xy[0])
    assert a.xy[1] == a.xyann[1] > b.xy[1] == b.xyann[1]


def test_groups_get_colours_a_legend_and_ellipses_that_strays_do_not_move(ax):
    scores = np.random.default_rng(0).normal([5, 0], [1, 3], (2003, 2))
    scores[:20] += 30
    ScoresDisplay(scores).plot(ax, groups=["_a"] * 2000 + ["$b$", "$b$", None])
    assert texts(ax.get_legend().texts) == ["_a (2,000)", "$b$ (2)", "other or unknown (1)"]
    assert len(np.unique(ax.collections[0].get_facecolors(), axis=0)) == 3
    (ellipse,) = ax.patches
    assert_allclose(ellipse.center, [5, 0], atol=0.2)
    radius = np.sqrt(chi2.ppf(0.975, 2))
    assert_allclose([ellipse.width, ellipse.height], [2 * radius, 6 * radius], rtol=0.07)
    assert abs(np.sin(np.radians(ellipse.angle))) < 0.05


@pytest.mark.parametrize("kind", [ScoresDisplay, BiplotDisplay])
@pytest.mark.parametrize("groups", ["Make", "maker"])
def test_groups_may_name_a_column_or_a_level(ax, cars, kind, groups):
    table = cars.assign(maker=cars.index.get_level_values("Make"))
    kind.from_estimator(cn.CellPCA(2).fit(cars), table, groups=groups, cleaned=True, ax=ax)
    assert f"BMW ({len(cars.loc['BMW'])})" in texts(ax.get_legend().texts)


@pytest.mark.parametrize(
    ("display", "options", "message"),
    [
        (BiplotDisplay(SCORES[:, :0], LOADINGS), {}, "no scores to draw"),
        (BiplotDisplay(SCORES, LOADINGS), {"components": (0, 1)}, "numbers from 1 to 3"),
        (ScoresDisplay(SCORES), {"groups": "abc"}, "one label a row, 30"),
        (ScoresDisplay(SCORES), {"groups": [1] * 30, "colors": "red"}, "not both"),
        (LoadingsDisplay(LOADINGS[[]]), {}, "no loadings to draw"),
        (LoadingsDisplay(LOADINGS), {"kind": "pie"}, "kind must be"),
        (ContributionDisplay([1, 2], [1]), {}, "score and orthogonal must"),
    ],
)
def test_misuse_gets_a_clear_error(ax, display, options, message):
    with pytest.raises(ValueError, match=message):
        display.plot(ax, **options)
