import io
from pathlib import Path

import numpy as np
import pandas as pd

import centralnorm as cn

NUMBERS = ["length", "width", "mass"]


def test_the_table_goes_to_standard_output_and_lambda_to_standard_error(run, table):
    done = run("transform items.csv --method box-cox --columns mass")
    result = pd.read_csv(io.StringIO(done.out))
    expected = cn.RobustPowerTransformer("box-cox").fit_transform(table[["mass"]])
    np.testing.assert_allclose(result[["mass"]], expected)
    pd.testing.assert_series_equal(result["length"], table["length"])
    assert "mass: Box-Cox, λ = " in done.err


def test_the_inverse_undoes_the_transform(run, table):
    run("transform items.csv -o normal.parquet --save model.json")
    assert run("transform normal.parquet --model model.json --inverse -o back.csv").code == 0
    np.testing.assert_allclose(pd.read_csv("back.csv")[NUMBERS], table[NUMBERS], rtol=1e-9)


def test_a_saved_model_is_not_fitted_again(run, table):
    whole = pd.read_csv(io.StringIO(run("transform items.csv --save model.json").out))
    table[NUMBERS[::-1]].head(2).to_csv("new.csv", index=False)
    new = pd.read_csv(io.StringIO(run("transform new.csv --model model.json").out))
    pd.testing.assert_frame_equal(new, whole[NUMBERS[::-1]].head(2))


def test_box_cox_names_a_column_with_a_zero(run, table):
    table.assign(mass=table["mass"].replace(1e5, 0)).to_csv("zero.csv", index=False)
    done = run("transform zero.csv --method box-cox -o new.csv")
    assert (done.code, "'mass'" in done.err) == (1, True)
    assert not Path("new.csv").exists()


def test_a_name_that_the_formula_guard_changes_is_read_back(run, table):
    table.rename(columns={"mass": "-dT"}).to_csv("minus.csv", index=False)
    run("transform minus.csv -o normal.csv --save model.json")
    back = pd.read_csv(io.StringIO(run("transform normal.csv --model model.json --inverse").out))
    np.testing.assert_allclose(back["'-dT"], table["mass"], rtol=1e-9)


def test_cells_that_keep_the_old_scale_are_named(run, table):
    table.assign(mass=["<5", *table["mass"][1:]]).to_csv("limit.csv", index=False)
    done = run("transform limit.csv")
    assert done.out.splitlines()[1].endswith(",<5")
    assert "keeps line 2 in column 'mass' unchanged" in done.err
