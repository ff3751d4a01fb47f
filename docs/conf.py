"""Sphinx's settings. `python3 run.py docs` gathers the sources and builds them with these."""

import warnings

import centralnorm
from centralnorm.datasets.dposs import DPOSS_FILE

project = html_title = "centralnorm"
release = centralnorm.__version__
author = project_copyright = "The centralnorm developers"

extensions = [
    "docs.builder.reference",
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["scripts", "files"]
myst_heading_anchors = 4

default_role = "py:obj"
autosummary_generate = False
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False

sphinx_gallery_conf = {
    "examples_dirs": "scripts",
    "gallery_dirs": "gallery",
    # The build downloads nothing, so the DPOSS tutorial is run only if its data are in the cache.
    "filename_pattern": r"\.py$" if DPOSS_FILE.path.exists() else r"(?<!dposs)\.py$",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "capture_repr": (),
    "write_computation_times": False,
}
# A tutorial's warnings are part of its page, where the path of the script would say nothing.
warnings.formatwarning = lambda message, category, *_: f"{category.__name__}: {message}\n"

html_theme = "pydata_sphinx_theme"
html_show_sourcelink = False
html_sidebars = {"index": []}
html_theme_options = {"navbar_align": "left", "footer_end": []}
