"""Accuracy and calibration, beside the peers: python -m benchmarks.quality"""

import argparse
import warnings
from pathlib import Path

import centralnorm as cn
from benchmarks import calibration, cells, robpy_peer, rows
from benchmarks.printing import describe_machine, show


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--labelled", type=Path, metavar="FOLDER", help=rows.labelled.__doc__)
    parser.add_argument("--no-robpy", action="store_true", help="do not install and run robpy")
    options = parser.parse_args()
    if options.labelled and not any(options.labelled.glob("*.npz")):
        parser.error(f"{options.labelled} holds no .npz files")
    warnings.simplefilter("ignore", cn.CentralNormWarning)

    describe_machine()
    if options.labelled:
        show(rows.labelled.__doc__, rows.labelled(options.labelled), 3)
    else:
        print("The row figures need --labelled FOLDER.\n")
    show(cells.planted.__doc__, cells.planted(), 0)
    show(calibration.new_values.__doc__, calibration.new_values())
    show(calibration.clean_tables.__doc__, calibration.clean_tables())
    show(
        cells.simulated.__doc__,
        cells.simulated(None if options.no_robpy else robpy_peer.install()),
        3,
    )


if __name__ == "__main__":
    main()
