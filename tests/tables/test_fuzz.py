"""Seeded mutations of good files: each ends in a table and a copy, or in a clear error."""

import gzip
import io
import os
import random
import re
import signal
import tracemalloc
import zipfile
from contextlib import contextmanager

import numpy as np
import pytest

from centralnorm.tables.roles import assign_roles
from centralnorm.tables.write.rewrite import write_copy

#: Set CENTRALNORM_FUZZ to a larger factor for a long run of `run.py test -m slow -k mutation`.
FACTOR = int(os.environ.get("CENTRALNORM_FUZZ", "1"))
MOST_BYTES = 100_000_000
#: Of processor time for one file, so that a busy machine does not count. The usual is 0.1.
MOST_SECONDS = 20
PIECES = [
    *b'" , ; # < > - 0 1e999 = <0.5 NA [ { } : 9999999999 XFD1048576 </c> <f/> <row> t="s"'.split(),
    *[b" ", b"\t", b"\n", b"\r", b"\0", b"\xff", b""],
]


def mutate(content, chance):
    for _ in range(chance.randint(1, 4)):
        start = chance.randrange(min(len(content), chance.choice([600, 10**6])) + 1)
        end = start + chance.choice([0, 1, 1, 3, 40, 2000])
        new = chance.choice([chance.choice(PIECES), chance.randbytes(1), content[start:end] * 2])
        content = content[:start] + new + content[end:]
    return content


def mutate_part(content, chance):
    """Change one attribute or value in a workbook, so that the XML often stays well formed."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer, "w") as new:
        chosen = chance.choice(
            [n for n in old.namelist() if re.search("sheet1|book|styles|content", n)]
        )
        for name in old.namelist():
            part = old.read(name)
            spans = [m.span() for m in re.finditer(rb'(?<==")[^"]*|(?<=>)[^<]+', part[:3000])]
            if name == chosen and spans:
                start, end = chance.choice(spans)
                part = part[:start] + chance.choice(PIECES) + part[end:]
            new.writestr(
                name, mutate(part, chance) if name == chosen and chance.random() < 0.2 else part
            )
    return buffer.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "change", "rounds"),
    [
        *[(n, mutate, 5) for n in ("subtotals.csv", "toa5.dat", "aligned_gap.txt", "markdown.md")],
        *[(n, mutate, 5) for n in ("kM.csv", "times.csv", "bom.jsonl", "t.zip", "int96.parquet")],
        (
            "foot_many.csv",
            lambda content, chance: mutate(gzip.compress(content, mtime=0), chance),
            5,
        ),
        ("twohead.xlsx", mutate, 5),
        *[(n, mutate_part, 8) for n in ("book.xlsx", "twohead.xlsx", "uncalculated_zero.xlsx")],
        ("offset.xls", mutate, 3),
        ("offset.ods", mutate_part, 3),
    ],
)
def test_mutation_ends_in_a_table_or_a_clear_error(read, files, tmp_path, name, change, rounds):
    tracemalloc.start()
    try:
        for seed in range(rounds * FACTOR):
            chance = random.Random(f"{name}{seed}")
            with time_cap():
                content = change((files / name).read_bytes(), chance)
                message = attempt(read, content, tmp_path, chance)
            assert re.fullmatch(
                r"done|Cannot (read|write) \S+: (it|line|the|this|sheet|').*\.", message
            )
        assert tracemalloc.get_traced_memory()[1] < MOST_BYTES
    finally:
        tracemalloc.stop()


@contextmanager
def time_cap():
    if not hasattr(signal, "setitimer"):
        yield
        return
    previous = signal.signal(signal.SIGVTALRM, lambda *_: pytest.fail("It does not end."))
    signal.setitimer(signal.ITIMER_VIRTUAL, MOST_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


def attempt(read, content, folder, chance):
    try:
        source = read(content)
    except ValueError as error:
        return str(error)
    columns = assign_roles(source.frame).measurements
    where = (
        np.random.default_rng(chance.getrandbits(32)).random((len(source.frame), len(columns)))
        < 0.1
    )
    copy = folder / {"excel": "copy.xlsx", "parquet": "copy.parquet"}.get(
        source.dialect.format, "copy.txt"
    )
    try:
        write_copy(source, copy, columns=columns, values=where * 7.0, where=where)
    except ValueError as error:
        return str(error)
    return "done"
