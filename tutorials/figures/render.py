"""Run tutorials at the paper's full size, and save their figures as small PNG files."""

import argparse
import runpy
import sys
from io import BytesIO
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

HERE = Path(__file__).resolve().parent
DOTS_PER_INCH = 90
#: A palette of this many colours makes a plot's file about a third of the size.
N_COLORS = 128


def render(script, folder):
    sys.argv = [str(script), "--full"]
    try:
        runpy.run_path(str(script), run_name="__main__")
    except SystemExit as stop:
        # A tutorial that lacks its data says so, and stops with status 0.
        if stop.code:
            raise
    for name in plt.get_figlabels():
        drawn = BytesIO()
        plt.figure(name).savefig(drawn, dpi=DOTS_PER_INCH)
        small = Image.open(drawn).convert("RGB").quantize(N_COLORS, Image.Quantize.MAXCOVERAGE)
        small.save(folder / f"{script.name[:2]}-{name}.png", optimize=True)
    plt.close("all")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scripts", nargs="*", type=Path, help="by default, all the tutorials")
    parser.add_argument("-o", "--output", type=Path, default=HERE, help="the folder to write to")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    plt.switch_backend("agg")
    for script in arguments.scripts or sorted(HERE.parent.glob("[0-9]*.py")):
        print(f"\n== {script.name}")
        render(script, arguments.output)
