import pandas as pd
import pytest

from centralnorm.tables.formulas import defuse
from centralnorm.tables.write.export import write_csv


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "-1+2", "@SUM(1)", " =1", "\t=1"])
def test_formula_is_defused(text):
    assert defuse(text) == "'" + text


@pytest.mark.parametrize("text", ["-1.5", "-1,5", "-1e-3", "-$5", "-5%", "-", "-inf", "a=b"])
def test_number_or_text_is_left_alone(text):
    assert defuse(text) == text


def test_names_and_cells_are_defused_and_numbers_exact(tmp_path):
    path = tmp_path / "out.csv"
    write_csv(pd.DataFrame({"=a": ["=b", "c\r=d", -2], "x": [-0.1 - 0.2, None, 1]}), path)
    assert path.read_bytes().decode() == "'=a,x\n'=b,-0.30000000000000004\n\"c\r=d\",\n-2,1.0\n"
