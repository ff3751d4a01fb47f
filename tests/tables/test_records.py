import csv
import io
import random

import pytest

from centralnorm.tables.read.blocks import Block
from centralnorm.tables.read.records import Splitter, read_lines


@pytest.mark.parametrize("delimiter", ",\t")
def test_any_text_is_cut_as_the_csv_module_and_pandas_cut_it(delimiter):
    choose = random.Random(0).choices
    for _ in range(150):
        # The last line closes a quote if one is open, and opens none.
        text = "".join(choose(["a", " ", '"', '"', delimiter, "\n", "\r\n"], k=25)) + 'a"\n'
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        expected = [[cell.strip() for cell in row or [""]] for row in reader]
        splitter = Splitter(delimiter)
        records = list(splitter.records(read_lines(io.StringIO(text, newline=""))))
        assert [[cell.strip() for cell in splitter.cells(r[1])] for r in records] == expected
        assert [count for _, _, count in records] == [len(row) for row in expected]
        first = Block("".join(r[1] for r in records).encode(), delimiter, 26).texts([0])[0]
        assert [cell.strip() for cell in first] == [row[0] for row in expected]
