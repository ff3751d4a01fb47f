import io

from rich.console import Console

from centralnorm.report.terminal import render


def test_the_text_has_the_worst_cell_in_its_units(report):
    line = next(line for line in str(report).splitlines() if line.startswith("item 3"))
    assert line.split()[4:9] == ["mass", "100000", "is", "probably", "wrong:"]


def test_markup_and_escapes_stay_text(hostile):
    assert "</script>[bold] [31m" in str(hostile)
    assert "\x1b" not in str(hostile)


def test_a_narrow_terminal_cuts_no_number(report):
    console = Console(file=io.StringIO(), width=60)
    console.print(render(report._summary, console.width))
    assert "100000" in console.file.getvalue()
    assert "…" not in console.file.getvalue()
