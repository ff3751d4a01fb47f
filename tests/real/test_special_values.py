import numpy as np
import pandas as pd
import pytest

import centralnorm as cn


def kinds(report):
    return dict(zip(report.findings["kind"], report.findings["count"], strict=True))


def test_true_zeros_are_kept_and_gross_values_among_them_found(scanned, case, places):
    report, table = scanned("zeros"), pd.read_csv(case("zeros"))
    assert places(report.errors) == set(enumerate(table.columns))
    assert not (report.cells["observed"] == 0).any()
    assert report.detector.cells(table).cleaned.eq(0).equals(table.eq(0))


@pytest.mark.parametrize("share", [0.01, 0.09, 0.11, 0.5, 0.9])
def test_zeros_are_real_at_any_share(rng, share):
    spend = np.where(rng.random(1000) < share, 0, rng.lognormal(4, 1, 1000)).round(2)
    spend[7] = 1e6
    report = cn.scan(pd.DataFrame({"spend": spend, "age": rng.normal(40, 9, 1000).round()}))
    assert report.errors["position"].tolist() == [7]
    assert not (report.cells["observed"] == 0).any()


@pytest.mark.parametrize("count", [1, 3, 30])
def test_a_zero_far_from_all_else_is_an_error(people, places, count):
    people.loc[: count - 1, "height"] = 0
    report = cn.scan(people)
    assert places(report.errors) == {(row, "height") for row in range(count)}
    assert set(report.errors["cause"]) == {"placeholder"}


def test_many_far_zeros_are_a_question(people):
    people.loc[:99, "height"] = 0
    report = cn.scan(people)
    assert kinds(report) == {"doubtful zeros": 100}
    assert not (report.cells["observed"] == 0).any()
    assert report.corrected.equals(people)


def test_zeros_at_the_end_of_a_long_tail_are_a_question(rng):
    score = np.r_[np.zeros(25), np.arange(0.5, 9, 0.25), 10 - rng.exponential(0.2, 1441)].round(2)
    report = cn.scan(pd.DataFrame({"score": score, "age": rng.normal(40, 9, 1500).round()}))
    assert kinds(report)["doubtful zeros"] == 25
    assert not (report.errors["observed"] == 0).any()


def test_the_logarithm_of_a_count_of_one_is_real(rng):
    counts = [180, 270, 340, 550, 350, 160, 80, 40, 20, 10, 5, 3, 2, 2]
    family = rng.permutation(np.repeat(np.arange(1, 15), counts))
    table = pd.DataFrame({"log_size": np.log(family), "age": rng.normal(40, 9, len(family))})
    assert not (cn.scan(table).errors["observed"] == 0).any()


def test_losses_and_a_cap_are_real(rng):
    profit = np.where(rng.random(600) < 0.08, -1, 1) * rng.lognormal(8, 1.2, 600)
    report = cn.scan(
        pd.DataFrame(
            {"profit": profit.round(), "sight": rng.normal(9, 2, 600).clip(max=10).round(1)}
        )
    )
    assert report.errors.empty
    assert kinds(report) == {"losses": np.sum(profit < 0), "limit": pytest.approx(185, abs=30)}
    assert report.cells["observed"].between(0, 9.99).sum() >= len(report.cells) - 12


@pytest.mark.parametrize(("code", "share"), [(-99, 0.02), (9999, 0.3), (-200, 0.9), (999.9, 0.5)])
def test_a_placeholder_is_known_at_any_share(people, rng, code, share):
    unknown = rng.random(300) < share
    report = cn.scan(people.assign(weight=people["weight"].mask(unknown, code)))
    assert kinds(report) == {"placeholder": unknown.sum()}
    assert report.findings["positions"][0] == np.flatnonzero(unknown).tolist()
    assert report.errors["expected"].between(35, 130).all()
    assert report.errors["suggested"].isna().all()
    assert report.corrected["weight"].equals(people["weight"].mask(unknown))


def test_an_age_of_99_is_a_placeholder_unless_you_say_that_there_are_none(rng):
    table = pd.DataFrame({"age": np.r_[rng.integers(18, 80, 280), [99] * 20]})
    assert kinds(cn.scan(table)) == {"placeholder": 20}
    assert "placeholder" not in kinds(cn.scan(table, placeholders=[]))


def test_nines_that_a_tail_runs_up_to_are_a_cap(rng):
    income = rng.lognormal(3.3, 0.65, 3000).round(1).clip(max=99.9)
    report = cn.scan(pd.DataFrame({"income": income, "age": rng.normal(40, 9, 3000).round()}))
    assert report.errors.empty
    assert kinds(report) == {"limit": np.sum(income == 99.9)}
    assert "--placeholder 'income=99.9'" in report.findings["message"][0]


def test_nines_are_a_placeholder_if_too_many_for_the_tail_before_them(rng):
    age = rng.normal(50, 15, 5000).round().clip(max=98)
    age[:300] = 99
    assert kinds(cn.scan(pd.DataFrame({"age": age})))["placeholder"] == 300


@pytest.mark.parametrize("codes", [(97, 98, 99), (-9, -8), (-1, -2, -3)])
def test_a_survey_numbers_its_kinds_of_unknown(rng, codes):
    years = rng.normal(16, 2.5, 2000).round()
    years[:120] = rng.choice(codes, 120)
    report = cn.scan(pd.DataFrame({"years": years, "age": rng.normal(40, 9, 2000).round()}))
    assert report.corrected["years"].isna().tolist() == [True] * 120 + [False] * 1880


def test_a_declared_placeholder_is_a_gap(people):
    unknown = people["weight"] == 70
    report = cn.scan(people, placeholders={"weight": [70]})
    cells = report.detector.cells(people)
    assert kinds(report) == {"declared placeholder": unknown.sum()}
    assert cells.missing["weight"].equals(unknown)
    assert report.corrected["weight"].isna().equals(unknown)


def test_a_column_with_non_detects_is_analysed_and_keeps_them(scanned, case):
    report, table = scanned("non_detects"), pd.read_csv(case("non_detects"))
    limited = table["nitrate"].str.startswith("<")
    assert report.errors[["observed", "suggested"]].to_numpy().tolist() == [[220, 2.2]]
    cells = report.detector.cells(table)
    for copy in report.corrected, cells.cleaned:
        assert copy["nitrate"][limited].tolist() == table["nitrate"][limited].tolist()
    assert not cells.missing.any(axis=None)
    assert (cells.expected["nitrate"][limited] < 0.5).all()


def test_several_limits_may_cover_most_of_a_column(rng):
    lead = rng.lognormal(0, 1, 300).round(2)
    limits = rng.choice([1, 1.5, 2], 300)
    texts = np.where(lead < limits, [f"<{limit:g}" for limit in limits], lead.astype(str)).astype(
        object
    )
    texts[:3] = "ND", ">1000", "5000"
    detector = cn.OutlierDetector().fit(table := pd.DataFrame({"lead": texts}))
    assert np.mean(lead < limits) > 0.5
    assert detector.cells(table).to_frame()["row"][0] == 2


@pytest.mark.parametrize(("n", "n_far"), [(17, 3), (17, 6), (200, 40), (200, 80)])
def test_a_large_minority_far_from_a_tight_majority_is_never_passed_over(rng, n, n_far):
    values = np.r_[rng.normal(37, 2, n_far), rng.normal(5, 0.3, n - n_far)].round(2)
    report = cn.scan(pd.DataFrame({"level": rng.permutation(values)}))
    assert (report.cells["observed"] > 20).sum() == n_far or n_far in kinds(report).values()
    assert not report.to_dict()["verdict"]["headline"].startswith("Nothing")


def test_evident_ranges_flag_lone_values_and_bound_all_else(scanned, case, places):
    report, table = scanned("bounds"), pd.read_csv(case("bounds"))
    assert places(report.errors) == {(1, "pass_pct"), (2, "humidity_pct"), (3, "rows_loaded")}
    cells = report.detector.cells(table)
    for part in cells.lower, cells.expected, cells.upper, cells.cleaned:
        assert part[["pass_pct", "humidity_pct"]].stack().between(0, 100).all()
        assert (part["rows_loaded"] >= 0).all()
        assert part["rows_loaded"].equals(part["rows_loaded"].round())


def test_a_tail_that_goes_on_shows_no_bound(rng):
    degrees = np.r_[np.linspace(-1.5, -0.1, 12), np.linspace(0, 4, 90), 4 + rng.gamma(3, 5, 3000)]
    baths = rng.permutation(np.repeat([0, 1, 2], [2928, 170, 4]))
    table = pd.DataFrame({"degrees": rng.permutation(degrees).round(1), "baths": baths})
    report = cn.scan(table)
    assert report.errors.empty
    assert not report.cells["why"].str.contains("where the others stop").any()


def test_no_direction_is_expected_beyond_north(rng):
    table = pd.DataFrame({"direction": 10 * (np.cumsum(rng.integers(-1, 2, 3000)) % 36 + 1)})
    assert cn.scan(table).detector.cells(table).upper.max(axis=None) == 360


def test_a_rating_scale_has_ends_and_whole_steps(rng, places):
    ratings = np.r_[6, 2.5, rng.choice([1, 2, 3, 4, 5], 298, p=[0.1, 0.15, 0.25, 0.3, 0.2])]
    assert places(cn.scan(pd.DataFrame({"stars": ratings})).cells) == {(0, "stars"), (1, "stars")}


def test_a_value_outside_a_given_range_is_an_error_however_usual(people):
    report = cn.scan(people, ranges={"height": (None, 180)})
    assert sorted(report.errors["position"]) == np.flatnonzero(people["height"] > 180).tolist()
    assert set(report.errors["why"]) == {"above 180, the highest possible"}
    assert report.errors["suggested"].max() <= 180


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ranges": {"heigth": (0, 1)}}, "ranges: .* Did you mean 'height'"),
        ({"ranges": {"height": (2, 1)}}, "the lowest first"),
        ({"ranges": {"height": 5}}, "two numbers"),
        ({"placeholders": ["unknown"]}, "must be numbers"),
        ({"groups": "site"}, "'site' is not in the table"),
        ({"time": ["weight", "height"]}, "one column"),
        ({"groups": "weight", "detector": cn.DDC()}, "only to an OutlierDetector"),
    ],
)
def test_a_bad_option_gets_a_clear_error(people, options, message):
    with pytest.raises(ValueError, match=message):
        cn.scan(people, **options)


def test_a_short_scale_is_compared_with_the_other_columns(rng, places):
    doors = rng.choice([2, 4, 6], 400, p=[0.2, 0.7, 0.1])
    table = pd.DataFrame(
        {"doors": doors, "length": (2 + 0.6 * doors + rng.normal(0, 0.1, 400)).round(2)}
    )
    table.loc[0] = 2, 5.6
    table.loc[1] = 6, 4.4
    assert {row for row, _ in places(cn.scan(table).cells.head(4))} >= {0, 1}
