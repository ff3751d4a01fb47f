"""Build the manual as a web site, offline. Any warning is an error."""

import argparse
import os
import shutil
import sys
from pathlib import Path

from sphinx.cmd.build import build_main

from docs.builder.pages import ROOT, write_pages, write_scripts
from docs.builder.reference import write_reference

#: Marks a folder as ours to replace.
_STAMP = ".buildinfo"


def build(output: Path, *, run_tutorials: bool) -> int:
    """Gather the sources in a new folder, and let Sphinx make the site from them."""
    if output.exists() and any(output.iterdir()) and not (output / _STAMP).exists():
        sys.exit(f"{output} holds something other than the manual. Name a new folder.")
    work = ROOT / "build" / "manual-work"
    shutil.rmtree(work, ignore_errors=True)
    sources, site = work / "sources", work / "site"
    write_pages(sources)
    write_reference(sources)
    write_scripts(sources / "scripts")

    os.environ["MPLBACKEND"] = "agg"
    options = ["--fail-on-warning", "--quiet", "--conf-dir", ROOT / "docs"]
    options += ["--doctree-dir", work / "doctrees", "--define", f"plot_gallery={run_tutorials:d}"]
    try:
        failed = build_main([*map(str, options), str(sources), str(site)])
    except SystemExit:
        sys.exit("A tutorial stopped before its end, and with it the build.")
    if not failed:
        shutil.rmtree(output, ignore_errors=True)
        shutil.move(site, output)
        print(f"Open {output / 'index.html'}")
    return failed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python3 run.py docs", description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "build" / "manual")
    parser.add_argument("--quick", action="store_true", help="do not run the tutorials")
    arguments = parser.parse_args()
    sys.exit(build(arguments.output.expanduser().resolve(), run_tutorials=not arguments.quick))
