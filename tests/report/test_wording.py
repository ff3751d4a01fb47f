import pytest

from centralnorm.report.wording import about, beyond_chance, cell_texts


@pytest.mark.parametrize(
    ("found", "chance", "beyond"),
    [(1, 0.1, False), (5, 0.1, True), (45, 38, False), (90, 38, True), (11_000, 10_000, False)],
)
def test_luck_and_a_rough_calibration_are_not_beyond_chance(found, chance, beyond):
    assert beyond_chance(found, chance) == beyond


def test_a_small_expectation_is_not_rounded_to_none():
    assert [about(0.3), about(1234.4)] == ["fewer than 1", "about 1,234"]


def test_a_narrow_range_far_from_zero_keeps_its_digits():
    cell = {"observed": 52.37912, "expected": 52.37021, "lower": 52.3692, "upper": 52.3712}
    assert cell_texts(cell) == {
        "observed": "52.37912",
        "expected": "52.37021",
        "range": "52.3692 to 52.3712",
    }
