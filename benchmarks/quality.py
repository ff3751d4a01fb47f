"""Accuracy and calibration, beside the peers: python -m benchmarks.quality"""

import argparse
import warnings

import centralnorm as cn
from benchmarks import calibration, cells, robpy_peer
from benchmarks.printing import describe_machine, show


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-robpy", action="store_true", help="do not install and run robpy")
    options = parser.parse_args()
    warnings.simplefilter("ignore", cn.CentralNormWarning)

    describe_machine()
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
