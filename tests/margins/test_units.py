import numpy as np
import pytest

from centralnorm.margins.units import conversion_between, conversions_for


@pytest.mark.parametrize(
    ("name", "other", "true", "written"),
    [
        ("temp_c", "degrees Fahrenheit", 100, 212),
        ("TempF", "degrees Celsius", 32, 0),
        ("air temperature (C)", "kelvins", 0, 273.15),
        ("height_cm", "inches", 2.54, 1),
        ("weight (kg)", "pounds", 0.45359237, 1),
        ("energy_kcal", "kJ", 1000, 4184),
        ("elevation_m", "feet", 0.3048, 1),
    ],
)
def test_conversions_have_their_defined_values(name, other, true, written):
    (conversion,) = (one for one in conversions_for(name) if one.other == other)
    assert conversion.apply(np.float64(true)) == pytest.approx(written, abs=1e-9)
    assert conversion.undo(np.float64(written)) == pytest.approx(true, abs=1e-9)


@pytest.mark.parametrize("name", ["sbp", "blood pressure", "age", "attempts", "price", "0", ""])
def test_a_name_that_tells_no_quantity_allows_none(name):
    assert conversions_for(name) == ()


def test_a_weight_is_never_in_feet():
    assert {one.other for one in conversions_for("weight")} == {"kilograms", "pounds", "grams"}


def test_the_change_between_two_values_is_named_where_the_column_allows():
    assert conversion_between("height", 183, 1.83, is_rounded=False).other == "metres"
    assert conversion_between("price", 183, 1.83, is_rounded=False) == (0.01, 0, "", "")
    assert conversion_between("price", 70, 154, is_rounded=True) is None
    assert conversion_between("weight", 70, 154, is_rounded=True).other == "pounds"
