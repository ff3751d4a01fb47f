"""Results as Markdown, ready for the manual."""

import os
import platform
from importlib.metadata import version
from pathlib import Path


def show(title, table, digits=2):
    def text(value):
        return value if isinstance(value, str) else f"{value:,.{digits}f}".replace("nan", "-")

    lines = [["", *table.columns], ["---"] + ["--:"] * table.shape[1]]
    lines += [[name, *map(text, values)] for name, *values in table.itertuples()]
    print(title, "", *(f"| {' | '.join(line)} |" for line in lines), "", sep="\n", flush=True)


def describe_machine():
    processor = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists():
        names = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].partition(": ")[2] if names else processor
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "scikit-learn"))
    print(f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {packages}\n")
