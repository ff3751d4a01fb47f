import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import centralnorm as cn
from benchmarks.cutoff_table import LOGNORMAL, coverage, with_non_detects

CUTOFFS = ["lower", "upper"]


def cutoffs(table, **options):
    return cn.cutoff_table(table, **{"alpha": 0.05, "confidence": None} | options)


def quantiles_of(law, n=1000):
    """A sample without sampling error."""
    return law.ppf(np.random.default_rng(0).permutation(np.arange(0.5, n)) / n)


@pytest.fixture(scope="module")
def lab():
    rng = np.random.default_rng(0)
    sex = np.array(["M", "F"] * 100 + ["X"] * 5 + [None] * 3)
    alt = rng.lognormal(3, 0.4, 208) * np.where(sex == "M", 2, 1)
    alt[:4] = np.nan
    return pd.DataFrame({"sex": sex, "ALT": alt, "sodium": rng.normal(140, 2, 208)}).round(2)


def test_each_group_has_the_cutoffs_of_the_detector(lab):
    with pytest.warns(cn.CentralNormWarning, match="4 of the 8 lines have no cutoffs"):
        found = cutoffs(lab, by="sex")
    assert found.index.names == ["column", "sex"]
    assert found.loc["ALT", "n"].tolist() == [98, 98, 5, 3]
    assert found.loc[("ALT", "X"), "note"] == "under 20 values"
    for sex in "FM":
        detector = cn.CutoffDetector(alpha=0.05).fit(lab.loc[lab.sex == sex, ["ALT", "sodium"]])
        assert_allclose(found.xs(sex, level="sex")[CUTOFFS].T, [detector.lower_, detector.upper_])


def test_groups_may_be_index_levels_numbers_or_several(lab):
    expected = cutoffs(lab, by="sex")
    assert_frame_equal(cutoffs(lab.set_index("sex"), by="sex"), expected)
    both = cutoffs(lab.assign(site=np.arange(208) // 104), by=["site", "sex"])
    assert both.loc[("sodium", 0, "F"), "n"] == 52
    assert both.index.unique("column").tolist() == ["ALT", "sodium"]


@pytest.mark.parametrize(("side", "other"), [("lower", "upper"), ("upper", "lower")])
def test_one_side_takes_all_of_alpha(side, other):
    found = cutoffs(quantiles_of(LOGNORMAL), side=side).iloc[0]
    assert found[side] == pytest.approx(LOGNORMAL.ppf(0.05 if side == "lower" else 0.95), rel=0.02)
    assert np.isnan(found[other])


def test_an_interval_holds_its_cutoff_whatever_the_order_of_the_rows(lab):
    found = cn.cutoff_table(lab.sodium)
    assert_frame_equal(cn.cutoff_table(lab.sodium[::-1]), found)
    ends = found[["lower_low", "lower", "lower_high", "upper_low", "upper", "upper_high"]]
    assert (np.diff(ends) > 0).all()
    narrow = cn.cutoff_table(lab.sodium, confidence=0.5)
    assert (narrow.upper_high - narrow.upper_low < found.upper_high - found.upper_low).all()


def test_intervals_of_long_samples_shrink_with_the_root_of_their_size():
    found = [cutoffs(quantiles_of(stats.norm(), n), confidence=0.9) for n in (250, 4000)]
    short, long = ((one.upper_high - one.upper_low).item() for one in found)
    assert short / long == pytest.approx(4, rel=0.25)


@pytest.mark.slow
def test_intervals_cover_as_often_as_they_say():
    assert np.mean(coverage(LOGNORMAL, 60, 60)) == pytest.approx(90, abs=8)


@pytest.mark.parametrize("law", [LOGNORMAL, stats.norm(50, 5), stats.norm()])
def test_non_detects_count_as_low_values(law):
    table = with_non_detects(quantiles_of(law), round(law.ppf(0.3), 2))
    found = cutoffs(table).iloc[0]
    assert found.n == 1000
    assert_allclose(found[CUTOFFS].astype(float), law.ppf([0.025, 0.975]), rtol=0.03)
    assert "the lower cutoff is not within the limit of measurement" in found.note


def test_values_above_a_limit_and_without_one():
    values = pd.Series(quantiles_of(LOGNORMAL))
    found = cutoffs(values.astype(object).mask(values > 20, ">20").mask(values < 5, "ND")).iloc[0]
    assert_allclose(found[CUTOFFS].astype(float), LOGNORMAL.ppf([0.025, 0.975]), rtol=0.03)


def test_a_file_gives_what_its_table_does(lab, tmp_path):
    table = lab.assign(ALT=lab.ALT.astype(object).mask(lab.ALT < 15, "<15"))
    table.to_csv(tmp_path / "lab.csv", index=False)
    assert_frame_equal(cutoffs(tmp_path / "lab.csv", by="sex"), cutoffs(table, by="sex"))


def test_zeros_are_too_small_to_measure_or_else_left_out():
    amounts, heights = quantiles_of(stats.lognorm(1)), quantiles_of(stats.norm(170, 8))
    (upper,) = cn.CutoffDetector(alpha=0.05).fit(amounts[:, None]).upper_
    amounts[amounts < 0.4], heights[:300] = 0, 0
    found = cutoffs(pd.DataFrame({"amount": amounts, "height": heights}))
    assert_allclose(found[CUTOFFS], [[0, upper], [154.3, 185.7]], rtol=0.03)
    assert found.n.tolist() == [1000, 700]
    assert found.note["height"].startswith("300 zero or negative values")


def test_a_column_that_is_mostly_zero_gets_the_ranks_of_the_guideline():
    # CLSI EP28: among 120 values, the limit has rank 118, and its 90% interval ranks 114 to 120.
    values = np.r_[np.zeros(70), np.arange(1, 51)]
    found = cutoffs(pd.DataFrame({"amount": values / 10}), confidence=0.9).iloc[0]
    assert found[["lower", "upper_low", "upper", "upper_high"]].tolist() == [0, 4.4, 4.8, 5]
    assert "ranks need 39 values" in cutoffs(np.full(30, 1.5)).note.item()


def test_gross_values_are_counted_and_hardly_move_the_cutoffs():
    values = quantiles_of(LOGNORMAL)
    values[:50] *= 100
    found = cutoffs(values).iloc[0]
    assert found.upper == pytest.approx(LOGNORMAL.ppf(0.975), rel=0.05)
    assert "of the values lie beyond the cutoffs" in found.note


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"side": "two"}, "side must be one of"),
        ({"confidence": 90}, "confidence must be a number above 0 and below 1"),
        ({"alpha": 0.95}, "alpha must be"),
        ({"by": "sec"}, "'sec' is not in the table"),
        ({"by": ["ALT", "sodium"]}, "no measurements"),
    ],
)
def test_bad_options_are_named(lab, options, message):
    with pytest.raises(ValueError, match=message):
        cn.cutoff_table(lab, **options)


def test_a_column_of_nothing_but_non_detects_keeps_its_line():
    found = cutoffs(pd.DataFrame({"lead": ["<0.5"] * 60, "name": ["x"] * 60}))
    assert found.upper.to_dict() == {"lead": 0.5}
    assert "the upper cutoff is not within the limit of measurement, 0.5" in found.note.item()
