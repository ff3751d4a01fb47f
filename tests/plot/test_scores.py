import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from centralnorm.plot import ScoresDisplay

SCORES = np.random.default_rng(0).normal(size=(30, 6))


def test_each_pair_of_components_has_one_panel(ax):
    grid = ScoresDisplay(SCORES).plot(ax, n_components=3).axes_
    for (row, column), pair in {(0, 0): [0, 1], (1, 0): [0, 2], (1, 1): [1, 2]}.items():
        assert_array_equal(grid[row, column].collections[0].get_offsets(), SCORES[:, pair])
    assert not grid[0, 1].axison


def test_one_component_stands_against_the_rows(ax):
    ScoresDisplay(SCORES[:, :1], shares=[0.9]).plot(ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Row", "PC 1 (90.0%)")


def test_rows_keep_their_colours(ax):
    ScoresDisplay(SCORES[:, :2]).plot(ax, colors=["blue"] + ["black"] * 29)
    points = ax.collections[0]
    assert_array_equal(points.get_offsets()[points.get_facecolors()[:, 2] == 1], SCORES[:1, :2])


def test_an_absurd_score_does_not_squeeze_the_rest(ax):
    ScoresDisplay(np.vstack([SCORES[:, :2], [1e300, 0]])).plot(ax)
    assert ax.get_xlim()[1] < 5


def test_the_outline_has_the_radii_of_its_two_components(ax):
    outline = ScoresDisplay(SCORES[:, :3], radii=[5, 4, 3]).plot(ax).axes_[1, 0].patches[0]
    assert (outline.width, outline.height) == (10, 6)


def test_no_components_is_an_error():
    with pytest.raises(ValueError, match="n_components must be"):
        ScoresDisplay(SCORES).plot(n_components=0)


def test_scores_and_radii_agree_with_the_detectors_score_distances(ax, detector, cars):
    display = ScoresDisplay.from_estimator(detector, cars, ax=ax)
    distances = detector.distances(cars)
    in_radii = np.linalg.norm(display.scores / display.radii, axis=1)
    assert_allclose(in_radii * distances.score_cutoff, distances.score)
