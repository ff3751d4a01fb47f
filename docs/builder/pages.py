"""The Markdown pages of the repository, gathered for Sphinx.

Their links are written for the repository, so that the pages can be read there as plain files.
"""

import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TUTORIALS = "tutorials/[0-9]*.py"

_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")
_RENAMED = {
    "README.md": "overview.md",
    "CONTRIBUTING.md": "contributing.md",
    "centralnorm/persist/FORMAT.md": "format.md",
    "tutorials/README.md": "paper.md",
}
_TOP = ("guide", "gallery/index", "api", "references")
_GALLERY_HEADER = """\
Tutorials
=========

Start with the first to check a table of your own. Each can be downloaded as a notebook, at the end
of its page. :doc:`One more page </paper>` sets their results beside those of the paper.

.. toctree::
   :hidden:

   The paper and our results </paper>
"""


def write_pages(folder: Path) -> None:
    """Write every page to `folder`, with the tables of contents that join them."""
    pages = [*ROOT.glob("docs/*.md"), *ROOT.glob("datasets/*.md")]
    pages += [ROOT / name for name in _RENAMED]
    for page in pages:
        target = folder / place(page)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(relink(page, folder), "utf-8")

    # The guide has the order of the README's table of pages, and then the pages that it lacks.
    table = [row for row in (ROOT / "README.md").read_text("utf-8").splitlines() if "|" in row]
    listed = re.findall(r"\]\(docs/([\w-]+)\.md\)", "".join(table))
    guide = list(dict.fromkeys([*listed, *sorted(page.stem for page in ROOT.glob("docs/*.md"))]))
    guide = ["Overview <overview>", *(name for name in guide if name not in ("index", *_TOP))]
    append(folder / "guide.md", "# Guide\n" + toctree(guide, "maxdepth: 2"))
    append(folder / "index.md", toctree([*_TOP, "contributing"], "hidden:"))
    append(folder / "contributing.md", toctree(["format"], "hidden:"))
    append(folder / "datasets.md", toctree(["datasets/*"], "hidden:", "glob:"))


def write_scripts(folder: Path) -> None:
    """Copy the tutorials to `folder`, under the gallery's heading."""
    folder.mkdir(parents=True)
    (folder / "GALLERY_HEADER.rst").write_text(_GALLERY_HEADER, "utf-8")
    for script in ROOT.glob(TUTORIALS):
        shutil.copy(script, folder)


def place(path: Path) -> Path:
    """Return where a file of the repository is among the site's sources."""
    name = path.relative_to(ROOT)
    if name.as_posix() in _RENAMED:
        return Path(_RENAMED[name.as_posix()])
    if name.match(TUTORIALS):
        return Path("gallery", name.stem + ".rst")
    if name.match("docs/*.md"):
        return Path(name.name)
    return name if name.match("datasets/*.md") else "files" / name


def relink(page: Path, folder: Path) -> str:
    """Return a page with its links turned to the site, and copy the files that they lead to."""

    def follow(link: re.Match[str]) -> str:
        path = (page.parent / link[0]).resolve()
        if not path.is_file() or not path.is_relative_to(ROOT):
            raise SystemExit(f"{page} links to {link[0]}, which is no file of the repository.")
        target = folder / place(path)
        if target.is_relative_to(folder / "files"):
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
        return Path(os.path.relpath(target, (folder / place(page)).parent)).as_posix()

    # Every second piece is code, in which brackets are no link.
    pieces = re.split(r"(```.*?```)", page.read_text("utf-8"), flags=re.DOTALL)
    return "".join(text if i % 2 else _LINK.sub(follow, text) for i, text in enumerate(pieces))


def toctree(names: Iterable[str], *options: str) -> str:
    """Return a table of contents in MyST's Markdown."""
    lines = ["```{toctree}", *(f":{option}" for option in options), "", *names, "```"]
    return "\n" + "\n".join(lines) + "\n"


def append(page: Path, text: str) -> None:
    """Add `text` to a page."""
    with page.open("a", encoding="utf-8") as stream:
        stream.write(text)
