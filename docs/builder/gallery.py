"""The tutorials, whose text cells are Markdown, in the reStructuredText that the gallery takes."""

import re
from pathlib import Path

from docs.builder.pages import ROOT, TUTORIALS, place

_CELL = re.compile(r"^# %% \[markdown\]\n((?:#.*\n)*)", re.MULTILINE)
_HEADING = re.compile(r"^(#{1,3}) (.*)$", re.MULTILINE)
_INLINE = re.compile(r"`([^`]+)`(\w?)|\[([^\]]+)\]\(([^)#]+)(#[^)]*)?\)")
_INTRODUCTION = """\
Tutorials
=========

Start with the first to check a table of your own. Each can be downloaded as a notebook, at the end
of its page. :doc:`One more page </paper>` sets their results beside those of the paper.

.. toctree::
   :hidden:

   The paper and our results </paper>
"""


def write_scripts(folder: Path) -> None:
    """Write each tutorial to `folder`, with its first cell as its docstring."""
    folder.mkdir(parents=True)
    (folder / "GALLERY_HEADER.rst").write_text(_INTRODUCTION, "utf-8")
    for script in ROOT.glob(TUTORIALS):
        (folder / script.name).write_text(convert(script.read_text("utf-8")), "utf-8")


def convert(script: str) -> str:
    """Turn the Markdown cells of a script into the gallery's text blocks."""

    def rewrite(cell: re.Match[str]) -> str:
        text = _as_rst(re.sub(r"(?m)^# ?", "", cell[1]))
        if cell.start() == 0:
            return f'r"""\n{text}"""\n'
        return "# %%\n" + "".join(f"# {line}".rstrip() + "\n" for line in text.splitlines())

    return _CELL.sub(rewrite, script)


def _as_rst(markdown: str) -> str:
    def underline(heading: re.Match[str]) -> str:
        return f"{heading[2]}\n{'=-~'[len(heading[1]) - 1] * len(heading[2])}"

    return _HEADING.sub(underline, _INLINE.sub(_inline, markdown))


def _inline(match: re.Match[str]) -> str:
    code, ending, text, address, anchor = match.groups("")
    if code:
        return f"``{code}``" + f"\\ {ending}" * bool(ending)
    if "://" not in address:
        page = place((ROOT / "tutorials" / address).resolve())
        address = f"../{page.with_suffix('.html').as_posix()}"
    return f"`{text.replace('`', '')} <{address}{anchor}>`__"
