"""Copies of text: what is not corrected keeps its bytes."""

import codecs

import numpy as np
import pandas as pd
import pytest

from centralnorm.tables.read.files import read_source
from centralnorm.tables.write.changes import describe_refusals

EXPORTS = [
    *["foot_total_avg.csv", "subtotals.csv", "foot_many.csv", "foot_notes_pad.csv", "toa5.dat"],
    *["midcomment.csv", "markdown.md", "units_odd.csv", "usgs.rdb", "twohead_rep2.csv", "MXN.csv"],
    *["kM.csv", "m3.csv", "cens_gt.csv", "cens_60pct.csv", "aligned.txt", "aligned_gap.txt"],
    *["noaa_space.txt", "cp1250.csv", "fortranD.csv", "zeropad.csv"],
]


@pytest.mark.parametrize("name", EXPORTS)
def test_copy_differs_in_the_corrected_cell_alone(files, correct, name):
    source = read_source(files / name)
    old = (files / name).read_bytes()
    assert correct(source, {}, ".txt")[0].read_bytes() == old
    random = np.random.default_rng(list(name.encode()))
    for _ in range(2):
        row, column = random.integers(len(source.frame)), random.choice(source.frame.columns[-3:])
        value = float(random.integers(4000, 9000))
        path, copied = correct(source, {(row, column): value}, ".txt")
        pairs = zip(old.splitlines(True), path.read_bytes().splitlines(True), strict=True)
        assert [i for i, (a, b) in enumerate(pairs, 1) if a != b] == [source.row_places[row]]
        expected = source.frame.copy()
        expected.loc[row, column] = value
        pd.testing.assert_frame_equal(read_source(path).frame, expected, check_dtype=False)
        assert copied.replaced + copied.filled == 1


@pytest.mark.parametrize(
    ("mark", "encoding", "label"),
    [
        (b"", "cp1250", "Šťastný"),
        (b"", "cp850", "Müller ì"),
        (b"", "mac-roman", "Åse çà"),
        (b"", "cp932", "髙橋さんの表示ポート"),
        (codecs.BOM_UTF8, "utf-8", "Zoë"),
        (codecs.BOM_UTF8, "cp1252", "Zoë"),
        (codecs.BOM_UTF16_BE, "utf-16-be", "Zoë"),
        (codecs.BOM_UTF32_LE, "utf-32-le", "Zoë"),
    ],
)
def test_labels_keep_their_bytes_whatever_was_guessed(read, correct, mark, encoding, label):
    text = f"name,x\r\n{label},1.5\r\n{label},2.5\n{label},3.5"
    path, _ = correct(read(mark + text.encode(encoding)), {(1, "x"): 7.5})
    assert path.read_bytes() == mark + text.replace("2.5", "7.5").encode(encoding)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("    a     b\n 10.5   1.5\n200.5  22.5\n", "    a     b\n 10.5   1.5\n  3.5  22.5\n"),
        (
            "    a   b\n 10.5   1\n        2\n  1.5   7\n",
            "    a   b\n 10.5   1\n  3.5   2\n  1.5   7\n",
        ),
        ("a      b\n10.5   1\n2      2\n1.5    7\n", "a      b\n10.5   1\n3.5    2\n1.5    7\n"),
        ("| a     |\n| 10.5  |\n| 20.5  |\n", "| a     |\n| 10.5  |\n| 3.5   |\n"),
        ("b,     a\n1, 100.5\n2,  20.5\n", "b,     a\n1, 100.5\n2,   3.5\n"),
    ],
)
def test_corrected_line_stays_aligned(read, correct, old, new):
    assert correct(read(old), {(1, "a"): 3.5})[0].read_text() == new


def test_outcome_counts_and_refuses(read, correct):
    source = read("name,x,y\na,1.5,2\nb,,3\nc,2.5,4\nd,,\ne,<1,5\nf,oops,6\ng,NA,7\nh,3.5,8\n")
    values = [9.5, 9.5, np.nan, 9.5, 9.5, 9.5, np.nan, 3.5]
    path, copied = correct(source, {(row, "x"): value for row, value in enumerate(values)})
    assert path.read_text().split()[1:] == [
        "a,9.5,2",
        "b,9.5,3",
        "c,,4",
        "d,,",
        "e,<1,5",
        "f,9.5,6",
        "g,NA,7",
        "h,3.5,8",
    ]
    assert copied == (2, 1, 1, [(3, 1, "empty row"), (4, 1, "censored")])
    assert "line 5 unchanged: a row with no measurement" in describe_refusals(source, copied)[0]


@pytest.mark.parametrize(
    ("label", "guarded"),
    [("+1+1", "'+1+1"), ("\uff1dA1", "'\uff1dA1"), ("a;=1+1", "a;'=1+1"), ("a\t@b", "a\t'@b")],
)
def test_formula_guard(read, correct, label, guarded):
    source = read(f"name,x\nAl,-1 kg\n{label},2 kg\n")
    with pytest.warns(UserWarning, match="before 1 text "):
        assert correct(source, {})[0].read_text("utf-8") == f"name,x\nAl,-1 kg\n{guarded},2 kg\n"


def test_we_read_back_what_we_guarded(files, correct):
    for name in "minus_name.csv", "plus_label.csv":
        source = read_source(files / name)
        pd.testing.assert_frame_equal(read_source(correct(source, {})[0]).frame, source.frame)
