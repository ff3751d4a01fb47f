import pytest

from centralnorm.common.warning import ColumnNote
from centralnorm.report.verdict import beyond_chance
from centralnorm.report.wording import cell_texts, gather_notes


@pytest.mark.parametrize(
    ("found", "chance", "beyond"),
    [(1, 0.1, False), (5, 0.1, True), (45, 38, False), (90, 38, True), (11_000, 10_000, False)],
)
def test_luck_and_a_rough_calibration_are_not_beyond_chance(found, chance, beyond):
    assert beyond_chance(found, chance) == beyond


def test_notes_that_say_the_same_are_one():
    first, second = (ColumnNote.about([name], " is in per cent.") for name in "ab")
    notes = [first, "Line 3 is a total.", second]
    assert gather_notes(2 * notes) == [
        "Each of the columns 'a' and 'b' is in per cent.",
        "Line 3 is a total.",
    ]


def test_a_narrow_range_far_from_zero_keeps_its_digits():
    cell = {"observed": 52.37912, "expected": 52.37021, "lower": 52.3692, "upper": 52.3712}
    assert cell_texts(cell) == {
        "observed": "52.37912",
        "expected": "52.37021",
        "range": "52.3692 to 52.3712",
    }
