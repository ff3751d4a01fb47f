"""The API reference: a page for each name in the `__all__` of centralnorm and its subpackages."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from sphinx.application import Sphinx

import centralnorm
from docs.builder.pages import append, toctree


def write_reference(folder: Path) -> None:
    """Write the pages to `folder`, and list them on its page api.md."""
    (folder / "api").mkdir()
    for module in _modules(centralnorm):
        public = {name: getattr(module, name) for name in module.__all__}
        public = {name: one for name, one in public.items() if not inspect.ismodule(one)}
        for name, one in public.items():
            page = folder / "api" / f"{module.__name__}.{name}.rst"
            page.write_text(_describe(module, name, one), "utf-8")
        summary = (inspect.getdoc(module) or "").partition("\n")[0]
        table = "\n".join(
            ["```{eval-rst}", f".. currentmodule:: {module.__name__}", ""]
            + [".. autosummary::", "   :nosignatures:", ""]
            + [f"   {name}" for name in public]
            + ["```"]
        )
        pages = (f"api/{module.__name__}.{name}" for name in public)
        contents = toctree(pages, "hidden:", f"caption: {module.__name__}")
        append(folder / "api.md", f"\n## {module.__name__}\n\n{summary}\n\n{table}\n{contents}")


def _modules(module: ModuleType) -> Iterator[ModuleType]:
    yield module
    for name in module.__all__:
        if inspect.ismodule(member := getattr(module, name)):
            yield from _modules(member)


def _describe(module: ModuleType, name: str, one: object) -> str:
    lines = [name, "=" * len(name), "", f".. currentmodule:: {module.__name__}", ""]
    lines.append(f".. auto{'class' if inspect.isclass(one) else 'function'}:: {name}")
    for directive, member in _own_members(one) if inspect.isclass(one) else ():
        lines += ["", f"   .. {directive}:: {member}"]
    return "\n".join([*lines, ""])


def _own_members(kind: type) -> Iterator[tuple[str, str]]:
    """Yield the public methods and properties that centralnorm wrote, and not scikit-learn."""
    for name in (name for name in dir(kind) if not name.startswith("_")):
        member = getattr(kind, name, None)
        function = getattr(member, "fget", None) or getattr(member, "func", member)
        home = getattr(function, "__module__", None) or ""
        if inspect.isroutine(function) and home.startswith("centralnorm"):
            yield "automethod" if function is member else "autoproperty", name


def setup(app: Sphinx) -> None:
    """Make this module an extension of Sphinx. Its step comes after Napoleon's."""
    app.setup_extension("sphinx.ext.autodoc")
    app.connect("autodoc-process-docstring", _escape, priority=600)


def _escape(*event: Any) -> None:
    """Keep `lambdas_` and "[1]_" in a docstring from being taken for links."""
    lines = event[-1]
    for i, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            line = re.sub(r"(?:\.\. )?(\[\d+\])_?", r"\1", line)
            lines[i] = re.sub(r"(`[^`]*`_*)|(?<=[^\W_])_\b", lambda m: m[1] or r"\_", line)
