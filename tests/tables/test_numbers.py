import pytest

from centralnorm.tables.numbers import NumberStyle, read_number


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ("1,234", 1234, 1.234),
        ("0,234", None, 0.234),
        ("1.234.567", None, 1234567),
        ("12,34,567.5", 1234567.5, None),
        ("1\u202f234,5", None, 1234.5),
        ("CHF 1'234.50", 1234.5, None),
        ("\u22121.5e-3", -0.0015, None),
        ("$(5)", -5, -5),
        ("5-", -5, -5),
        ("12.5 %", 12.5, None),
        ("\uff11\uff12\uff0e\uff15", 12.5, None),
        (".5", 0.5, None),
    ],
)
def test_value_under_each_decimal_mark(text, point, comma):
    assert read_number(text)[:2] == (point, comma)


@pytest.mark.parametrize(
    "text", ["", "1_000", "1.2.3", "1,23,4", "12 34", "--5", "(5", "5)", "3-4", "<5", "1/2", "10²"]
)
def test_what_is_no_number(text):
    assert read_number(text) is None


@pytest.mark.parametrize("value", [1.234, -0.1, 1e-150, 12345.678])
def test_written_number_has_one_reading(value):
    reading = read_number(NumberStyle(",", suffix=" €").write(value))
    assert reading.comma == value
    assert not reading.ambiguous
