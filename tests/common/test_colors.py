import numpy as np

from centralnorm.common.colors import cell_shades, shade_colors


def colors_of(*residuals):
    residuals = np.array(residuals)
    return shade_colors(cell_shades(residuals, 2.5), np.isnan(residuals)).astype(int)


def test_regular_cells_share_one_yellow():
    colors = colors_of(-2.5, 0, 2.5)
    red, green, blue = colors[0]
    assert (colors == colors[0]).all()
    assert min(red, green) > blue + 80


def test_high_is_red_and_low_is_blue_from_the_cutoff_on():
    assert colors_of(2.51, np.inf).argmax(axis=1).tolist() == [0, 0]
    assert colors_of(-2.51, -1e308).argmax(axis=1).tolist() == [2, 2]


def test_larger_residuals_are_darker():
    for sign in (1, -1):
        assert (np.diff(colors_of(*sign * np.array([0, 2.6, 4, 7])).sum(axis=1)) < 0).all()


def test_missing_is_white():
    assert colors_of(np.nan).tolist() == [[255, 255, 255]]


def test_missing_neighbours_do_not_wash_out_a_flag():
    assert shade_colors(1.0, missing=0.99).tolist() == shade_colors(1.0).tolist()
