import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from centralnorm.common import blocks

TABLE = np.arange(35.0).reshape(7, 5)
SMALL = st.integers(0, 3)


@given(st.lists(st.tuples(SMALL, SMALL, SMALL), max_size=30), st.none() | st.integers(1, 35))
def test_the_first_in_order_are_those_of_a_full_sort(lines, most):
    expected = sorted(range(len(lines)), key=lines.__getitem__)[:most]
    assert blocks.first_in_order(most, *np.reshape(lines, (-1, 3)).T).tolist() == expected


@given(st.lists(st.tuples(SMALL, SMALL), max_size=30))
def test_each_run_has_its_first_largest(pairs):
    labels, sizes = np.reshape(sorted(pairs, key=lambda pair: pair[0]), (-1, 2)).T
    expected = [np.where(labels == one, sizes, -1).argmax() for one in np.unique(labels)]
    assert blocks.largest_of_each(labels, sizes).tolist() == expected


@pytest.mark.parametrize("table", [TABLE, np.asfortranarray(TABLE), TABLE[:, ::2]])
@pytest.mark.parametrize("index", [np.array([6, 0, 0, -2]), np.arange(7) % 3 == 0, np.arange(0)])
def test_any_layout_gives_the_same_rows(table, index):
    assert_array_equal(blocks.take(table, index), table[index])
    assert_allclose(blocks.product(table, table.T), table @ table.T)


def test_put_leaves_its_record_alone():
    changed = blocks.put(TABLE, np.array([2]), np.zeros((1, 5)))
    assert changed.sum() == 595 - 60
    assert TABLE.sum() == 595
