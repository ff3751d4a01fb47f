import pandas as pd
import pytest

from centralnorm.checks.dates.impossible import ImpossibleDatesCheck


def log(form="%Y-%m-%d"):
    return pd.DataFrame({"date": pd.date_range("2020-10-01", periods=60).strftime(form)})


@pytest.mark.parametrize(
    ("form", "written"),
    [
        ("%d-%m-%Y", "25-20-2020"),
        ("%m/%d/%Y", "25/10/2020"),
        ("%Y-%m-%d", "2020-10-52"),
        ("%Y-%m-%d", "20200-10-25"),
        ("%Y-%m-%dT%H:%M:%SZ", "2020-10-025T00:00:00Z"),
        ("%d %b %Y", "35 Oct 2020"),
        ("%Y%m%d", "20201325"),
    ],
)
def test_the_neighbours_choose_the_repair(run, form, written):
    frame = log(form)
    frame.loc[24, "date"] = written
    evidence = run(ImpossibleDatesCheck, frame).evidence
    assert evidence.row.tolist() == [24]
    assert evidence.suggested[0] == pd.Timestamp("2020-10-25").timestamp()


def test_without_an_order_the_repair_is_doubtful(run, rng):
    frame = log().sample(frac=1, random_state=rng, ignore_index=True)
    frame.loc[9, "date"] = "2020-11-31"
    evidence = run(ImpossibleDatesCheck, frame).evidence
    assert evidence.why.tolist() == ["no date, since that November has no day 31"]
    assert evidence.confidence[0] < 0.5


@pytest.mark.parametrize("text", ["unknown", "", "2020", "spring 2020", "2020-10-01/2020-10-05"])
def test_words_partial_dates_and_ranges_are_left_alone(run, text):
    frame = log()
    frame.loc[9, "date"] = text
    assert not len(run(ImpossibleDatesCheck, frame).evidence.row)


@pytest.mark.parametrize(("text", "n_wrong"), [("0000-00-00", 0), ("2020-02-30", 12)])
def test_shared_zeros_are_a_convention_but_shared_mistakes_are_not(accused, text, n_wrong):
    frame = log()
    frame.loc[:11, "date"] = text
    assert len(accused(ImpossibleDatesCheck, frame)) == n_wrong


def test_a_single_new_row(accused):
    assert accused(ImpossibleDatesCheck, log(), pd.DataFrame({"date": ["2021-02-30"]})) == {
        (0, "date")
    }
