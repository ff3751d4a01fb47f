from numpy.testing import assert_allclose

from centralnorm.plot import ScreeDisplay


def test_bars_are_shares_and_the_line_is_their_total(ax):
    ScreeDisplay([0.6, 0.3, 0.1]).plot(ax)
    assert_allclose([bar.get_height() for bar in ax.patches], [0.6, 0.3, 0.1])
    assert_allclose(ax.lines[0].get_ydata(), [0.6, 0.9, 1.0])


def test_kept_components_stand_out(ax):
    ScreeDisplay([0.6, 0.3, 0.1], n_components=2).plot(ax)
    first, second, third = (bar.get_facecolor() for bar in ax.patches)
    assert first == second != third
    assert ax.get_legend().get_texts()[0].get_text() == "2 kept (90.0%)"


def test_a_detector_shows_its_components_kept_or_not(ax, detector):
    ScreeDisplay.from_estimator(detector, ax=ax)
    assert_allclose([bar.get_height() for bar in ax.patches], detector.pca_.scree_)
