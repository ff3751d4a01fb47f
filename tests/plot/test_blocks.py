import numpy as np
import pytest
from numpy.testing import assert_array_equal

from centralnorm.common.colors import FAINTEST, cell_shades
from centralnorm.plot.blocks import reduce_to_blocks

CUTOFF = 2.576


@pytest.fixture
def clean():
    return np.random.default_rng(0).normal(size=(5003, 41))


def test_a_table_that_fits_keeps_its_cells():
    residuals = np.array([[0.0, 3.0], [np.nan, -np.inf]])
    blocks = reduce_to_blocks(residuals, CUTOFF, (10, 10))
    assert_array_equal(blocks.worst, residuals)
    assert_array_equal(blocks.shades, cell_shades(residuals, CUTOFF))


def test_blocks_cover_the_table_evenly(clean):
    blocks = reduce_to_blocks(clean, CUTOFF, (50, 10))
    assert set(np.diff(blocks.row_edges)) == {100, 101}
    assert (blocks.row_edges[-1], blocks.column_edges[-1]) == clean.shape
    assert blocks.flagged.sum() == np.sum(np.abs(clean) > CUTOFF)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_lone_extreme_cell_colours_its_block_fully(clean, sign):
    clean[-1, -1] = sign * 30
    blocks = reduce_to_blocks(clean, CUTOFF, (50, 10))
    assert (blocks.shades[-1, -1], blocks.worst[-1, -1]) == (sign, sign * 30)


def test_chance_colours_about_as_many_blocks_as_it_would_cells(clean):
    shades = reduce_to_blocks(clean, CUTOFF, (100, 20)).shades
    assert 0.004 < np.mean(np.abs(shades) >= FAINTEST) < 0.018  # 1% of 2,000, give or take 3 sd


def test_a_block_of_mildly_low_cells_is_coloured(clean):
    clean[:100, :4] = -2.7
    assert reduce_to_blocks(clean, CUTOFF, (50, 10)).shades[0, 0] <= -FAINTEST


def test_high_and_low_cells_do_not_cancel():
    assert abs(reduce_to_blocks(np.array([[9.0, -9.0]]), CUTOFF, (1, 1)).shades[0, 0]) > FAINTEST


def test_missing_cells_are_counted_as_a_share():
    residuals = np.array([[np.nan, np.nan], [np.nan, 1.0]])
    blocks = reduce_to_blocks(residuals, CUTOFF, (1, 2))
    assert_array_equal(blocks.missing, [[1.0, 0.5]])
    assert_array_equal(blocks.worst, [[np.nan, 1.0]])
