import csv
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import centralnorm as cn
from centralnorm.cli import main
from centralnorm.scanning.answers.reading import read_answers

ANSWERS = {"S0051": "keep", "S0011": "accept", "S0071": "15.25"}


@pytest.fixture
def run(tmp_path, monkeypatch, delivery, first):
    monkeypatch.chdir(tmp_path)
    cn.save(first.detector, "model.json")
    delivery("month1").to_csv("month1.csv", index=False)
    return lambda command: main(["scan", *command.split(), "--model", "model.json"])


def read(path):
    reader = pd.read_excel if path.endswith(".xlsx") else pd.read_csv
    return reader(path, dtype=str, keep_default_na=False)


def write(lines, path, **options):
    (lines.to_excel if path.endswith(".xlsx") else lines.to_csv)(path, index=False, **options)


@pytest.mark.parametrize("name", ["q.csv", "q.xlsx"])
def test_one_file_is_the_record(run, delivery, answered, capsys, name):
    assert run(f"month1.csv --queries {name} --max-errors 0") == 3
    lines = answered(read(name), **ANSWERS)
    assert lines.query("row == 'S0041'")["groups"].item() == "site West, sex F"
    lines["note"] = lines["row"].map({"S0021": "=asked, -no reply"}).fillna("")
    write(lines.assign(by=lines["answer"].map({"keep": "Ada"})), "sent.csv")

    assert run(f"month1.csv --answers sent.csv --queries {name}") == 0
    assert run(f"month1.csv --answers {name} --queries {name} --corrected new.csv") == 0
    record = read(name).set_index("row")
    assert len(record) == len(lines)
    assert record.query("status == 'answered'")["answer"].to_dict() == ANSWERS
    assert record.loc["S0051", "by"] == "Ada"
    assert [one.cells["note"] for one in read_answers(name) if not one.text] == [
        "=asked, -no reply"
    ]
    assert pd.read_csv("new.csv").loc[70, "hb"] == 15.25

    write(record.reset_index().replace({"answer": {"": "keep"}}).assign(note=""), name)
    delivery("appended").to_csv("appended.csv", index=False)
    assert run(f"appended.csv --answers {name} --max-errors 0 --fail-on-findings") == 0

    delivery("unchanged").to_csv("other.csv", index=False)
    assert run(f"other.csv --answers {name} --queries {name}") == 0
    assert read(name)["status"].tolist().count("lapsed: not in this table") == len(lines)
    assert f"{len(lines)} answers lapsed" in capsys.readouterr().err


def test_answers_are_never_overwritten(run, answered, capsys):
    run("month1.csv --queries q.csv")
    assert run("month1.csv --queries q.csv") == 0
    write(answered(read("q.csv"), **ANSWERS), "q.csv")
    before = Path("q.csv").read_bytes()
    assert run("month1.csv --queries q.csv") == 1
    assert "holds answers" in capsys.readouterr().err
    assert run("month1.csv --answers q.csv --errors q.csv") == 1
    assert Path("q.csv").read_bytes() == before


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_semicolons_and_decimal_commas(run, answered, encoding):
    run("month1.csv --queries q.csv")
    lines = answered(read("q.csv"), **ANSWERS | {"S0061": "4,625"}).assign(note="geprüft")
    for name in "observed", "suggested", "probability", "answer":
        lines[name] = lines[name].str.replace(".", ",")
    text = lines.rename(columns=str.title).iloc[::-1, ::-1].to_csv(sep=";", index=False)
    Path("q.csv").write_text("Rückfragen\n\n" + text + ";;;\n", encoding)
    assert run("month1.csv --answers q.csv --changes changes.csv") == 0
    changes = pd.read_csv("changes.csv").query("by_answer")
    assert changes["after"].tolist() == [105.3, 4.625, 15.25]


def test_a_point_that_a_spreadsheet_took_for_thousands_is_put_back(rescan, delivery):
    table = delivery("month1")
    table.loc[0, "glucose"] = 53.125
    line = {"key": "S0001", "column": "glucose", "observed": "53125", "suggested": "5312"}
    line |= {"message": "glucose 53.125 is probably 5.312.", "answer": "accept"}
    assert rescan(table, pd.DataFrame([line])).corrected.loc[0, "glucose"] == 5.312


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "no columns 'key' and 'answer'"),
        ("", "no columns 'key' and 'answer'"),
        ("key,column,observed,answer\nS0041,hb,145,14,5\n", "line 2 has text outside"),
        ('key,answer,note\nS1,,"a\nb"\n,keep,\n', "line 4 has an answer, but no key"),
        ('key,answer,note\nS1,keep,"open\nS2,keep,\n', "quotes from line 2"),
        ("key,answer,answer\n", "two columns named 'answer'"),
        ("PK\x03\x04 no workbook", "Cannot read the answers"),
    ],
)
def test_a_bad_file_is_explained_and_nothing_is_written(run, capsys, text, message):
    Path("a.csv").write_text(text)
    assert run("month1.csv --answers a.csv --corrected new.csv") == 1
    assert message in capsys.readouterr().err
    assert not Path("new.csv").exists()


def test_the_workbook_is_ready_to_be_filled_in(run):
    run("month1.csv --queries q.xlsx")
    sheet = openpyxl.load_workbook("q.xlsx").active
    assert sheet.freeze_panes == "A2"
    (choices,) = sheet.data_validations.dataValidation
    assert (choices.formula1, choices.showErrorMessage) == ('"keep,accept,empty"', False)
    assert (sheet["L1"].value, sheet["L2"].value, sheet["L2"].number_format) == (
        "answer",
        None,
        "@",
    )


def test_awkward_labels_are_found_again(tmp_path, delivery):
    table = delivery("month1").rename(columns={"subject_id": "=id, é"})
    table.iloc[[10, 20, 40, 50], 0] = ["007", "=1+1;-a", 'a | b="c" ~%41', "Zoë\nX"]
    report = cn.scan(table)
    report.write_queries(path := tmp_path / "q.csv")
    write(read(str(path)).assign(answer="keep"), str(path))
    assert cn.scan(table[::-1], detector=report.detector, answers=path).queries.empty


@pytest.mark.parametrize("source", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("copy", ["csv", "xlsx", "parquet"])
def test_every_copy_follows_the_answers_on_dates_labels_and_rows(run, delivery, source, copy):
    table = delivery("unchanged").astype({"visit_date": "datetime64[s]", "site": "category"})
    table = pd.concat([table[:100], table[5:6], table[100:]], ignore_index=True)
    getattr(table, f"to_{source.replace('xlsx', 'excel')}")(f"t.{source}", index=False)
    run(f"t.{source} --queries q.csv")
    cells = [
        ("visit_date", "2026-03-04"),
        ("site", 'Süd, "B" <~:'),
        ("sex", "empty"),
        ("age", "41"),
    ]
    lines = [
        {"key": "S0301", "column": name, "observed": str(table.loc[0, name])[:10], "answer": answer}
        for name, answer in cells
    ]
    repeat = read("q.csv").query("check == 'duplicate row'").assign(answer="accept")
    write(pd.concat([repeat, pd.DataFrame(lines)]), "a.csv")
    assert run(f"t.{source} --answers a.csv --corrected new.{copy} --changes c.csv") == 0

    expected = table.drop(index=100).astype({"site": object}).reset_index(drop=True)
    expected.loc[0, [name for name, _ in cells]] = pd.Timestamp("2026-03-04"), cells[1][1], None, 41
    found = cn.read_table(f"new.{copy}").astype({"visit_date": "datetime64[s]"})
    assert found.to_csv(float_format="%g") == expected.to_csv(float_format="%g")
    with Path("c.csv").open(encoding="utf-8") as stream:
        assert [line["column"] for line in csv.DictReader(stream)] == [
            *("site", "visit_date", "sex", "age", "")
        ]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["xlsx", "csv:Text - txt - csv (StarCalc):59,34,76"])
def test_a_file_that_libreoffice_has_saved(run, libreoffice, kind):
    run("month1.csv --queries q.xlsx")
    book = openpyxl.load_workbook("q.xlsx")
    for line in book.active.iter_rows(min_row=2):
        line[11].value = ANSWERS.get(line[1].value)
    book.save("q.xlsx")
    libreoffice("--convert-to", kind, "--outdir", "saved", "q.xlsx")
    assert run(f"month1.csv --answers {next(Path('saved').iterdir())} --changes c.csv") == 0
    assert pd.read_csv("c.csv").query("by_answer")["after"].tolist() == [105.3, 15.25]
