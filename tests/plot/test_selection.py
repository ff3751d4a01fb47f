import numpy as np
import pandas as pd
import pytest

from centralnorm.plot.selection import column_position, positions

NAMES = pd.Index(["a", "b", "c", "b"])
CARS = pd.MultiIndex.from_tuples([("Audi", "A1"), ("BMW", "M3"), ("BMW", "i3")])


@pytest.mark.parametrize(
    ("labels", "choice", "expected"),
    [
        (NAMES, None, [0, 1, 2, 3]),
        (NAMES, ["c", "a"], [2, 0]),
        (NAMES, "b", [1, 3]),
        (NAMES, np.array([2, -1]), [2, 3]),
        (NAMES, slice(1, 3), [1, 2]),
        (NAMES, pd.Series([True, False, True, False]), [0, 2]),
        (pd.Index([5, 0, 1]), [0, 1], [1, 2]),
        (CARS, "BMW", [1, 2]),
        (CARS, ("BMW", "i3"), [2]),
        (CARS, CARS[[2, 0]], [2, 0]),
        (CARS, [1], [1]),
    ],
)
def test_a_choice_becomes_positions(labels, choice, expected):
    assert positions(labels, choice, "row").tolist() == expected


@pytest.mark.parametrize(
    ("labels", "choice", "message"),
    [
        (NAMES, ["z"], "no row 'z'.*such as 'a'"),
        (NAMES, 4, "no row 4"),
        (pd.Index([5, 6]), 0, "no row 0"),
        (NAMES, [], "no row to draw"),
        (NAMES, [True], "mask has 1 entries"),
    ],
)
def test_a_bad_choice_is_explained(labels, choice, message):
    with pytest.raises(ValueError, match=message):
        positions(labels, choice, "row")


def test_a_repeated_name_is_not_one_column():
    with pytest.raises(ValueError, match="matches 2 columns"):
        column_position(NAMES, "b")
