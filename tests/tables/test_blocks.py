"""A long file is read in blocks, with the result that pandas gives for it whole."""

import numpy as np
import pandas as pd
import pytest

from centralnorm.common.progress import reporting
from centralnorm.tables.read import body, encoding
from centralnorm.tables.read.files import read_source

N_ROWS = 600


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    monkeypatch.setattr(body, "_BLOCK_CHARACTERS", 3_000)
    monkeypatch.setattr(body, "_BLOCK_CHARACTERS_A_COLUMN", 1)


@pytest.fixture
def table():
    random, rows = np.random.default_rng(0), np.arange(N_ROWS)
    return pd.DataFrame(
        {
            "name": [f"case {row}" for row in rows],
            "remark": random.choice(["a, b", 'a 5" disk', "None", "Zoë"], N_ROWS),
            "words first": np.where(rows < 450, [f"x{row}" for row in rows], "1.50"),
            "answer": np.where(rows < 300, "maybe", "TRUE"),
            "code": [f"{N_ROWS - row:02}" for row in rows],
            "gaps": np.where(rows % 50, random.normal(size=N_ROWS), np.nan),
            "n": random.integers(0, 99, N_ROWS),
        }
    )


@pytest.mark.parametrize("missing", ["", "NA", "?"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_blocks_join_to_the_table(read, table, missing, ending):
    source = read(table.to_csv(index=False, na_rep=missing, lineterminator=ending))
    pd.testing.assert_frame_equal(source.frame, table)


@pytest.mark.parametrize(
    "line", ["Zoë,7\n", "# a remark\nlate,7\n", "name,n\nlate,7\n", '"a\nb",7\n', "late,7\r"]
)
def test_odd_line_after_many_plain_blocks(read, line):
    rows = [f"case {row},{row % 9}\n" for row in range(900)]
    source = read("".join(["name,n\n", *rows[:700], line, *rows[700:]]))
    assert source.frame["n"].tolist() == [*np.arange(700) % 9, 7, *np.arange(700, 900) % 9]
    assert source.row_places[-1] == 901 + len(line.splitlines())


def test_an_encoding_that_shows_late_holds_for_the_whole_file(read, monkeypatch):
    monkeypatch.setattr(encoding, "_CHUNK", 1000)
    content = b"name,n\n" + b"case,1\n" * 5000 + "Zoë,2\n".encode("cp1252")
    source = read(content)
    assert (source.frame["name"].iloc[-1], source.dialect.encoding) == ("Zoë", "cp1252")
    assert "was read as cp1252" in source.notes[0]
    with pytest.raises(ValueError, match="not valid utf-8"):
        read(content, encoding="utf-8")


def test_a_leading_zero_counts_in_the_first_cell_of_a_block(read):
    assert read("k,x\n007,1.5\n123,2.5\n456,3.5\n").frame["k"].tolist() == ["007", "123", "456"]


def test_padding_that_starts_late(read, table):
    padded = table[["name", "remark", "n"]].to_csv(index=False).replace("599,", "599,  ")
    pd.testing.assert_frame_equal(read(padded).frame, table[["name", "remark", "n"]])


def test_numbers_below_a_run_of_words(read):
    source = read("k,x\n" + "".join(f"{i % 7},{'lost' if i < 20 else i / 4}\n" for i in range(999)))
    np.testing.assert_array_equal(source.frame["x"][20:], np.arange(20, 999) / 4)


def test_long_line_does_not_make_up_for_a_short_one(read):
    lines = ["a,b,c", *["1.5,2.5,3.5"] * 400, "1.5,2.5", "1.5,2.5,3.5,4.5", "1.5,2.5,3.5"]
    with pytest.raises(ValueError, match="line 403 has 4 fields"):
        read("\n".join(lines) + "\n")


@pytest.mark.parametrize("name", ["far_2000.xlsx", "aligned_late_gap.txt"])
def test_reading_and_copying_report_their_progress(files, correct, name):
    steps = []
    with reporting(lambda *step: steps.append(step)):
        correct(read_source(files / name), {(0, "mass"): 7.0})
    assert {step for step, _, _ in steps} == {"Reading", "Copying"}
    assert any(0 < done < total for _, done, total in steps)
