"""Sphinx's settings. The source folder is the repository's root; `make docs` builds the site."""

import os
import sys
from pathlib import Path

import brianeeg

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS))

project = "brianeeg"
copyright = "The brianeeg developers"
release = brianeeg.__version__

extensions = [
    "myst_nb",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    "_site.contents",
    "_site.gallery",
    "_site.names",
    "_site.pages",
    "_site.reference",
]

root_doc = "README"
include_patterns = [
    "README.md",
    "docs/*.md",
    "docs/gallery/*.rst",
    "docs/reference/*.rst",
    "examples/lessons/**",
    "models/**.md",
    "tasks/*.md",
]
exclude_patterns = [".*", "build", "runs", "**/.ipynb_checkpoints"]

myst_enable_extensions = ["alert", "dollarmath"]
myst_heading_anchors = 4
myst_dmath_double_inline = True

# The pages' own figures need the notebook's backend, whatever the shell asks for.
os.environ.pop("MPLBACKEND", None)
nb_execution_mode = "cache"
nb_execution_cache_path = str(DOCS.parent / "build" / "docs-cache")
nb_execution_in_temp = True
nb_execution_timeout = 900
nb_execution_show_tb = True
nb_merge_streams = True
nb_ipywidgets_js = {}  # no widget is shown, and these scripts would come from the network

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "docs/gallery",
    "filename_pattern": r"\.py$",
    "reset_modules": ("matplotlib", "_site.gallery.reset_brian2"),
    "capture_repr": (),
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "notebook_extensions": set(),
    "show_signature": False,
    "write_computation_times": False,
    "min_reported_time": 10**6,
}

default_role = "literal"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False
smartquotes = False  # or "force" in a docstring could not be pasted as code

html_theme = "furo"
html_title = "brianeeg"
html_static_path = ["_site/static"]
html_css_files = ["site.css"]
html_copy_source = False
copybutton_exclude = ".linenos, .gp, .go"
copybutton_selector = "div:not(.output, .highlight-text) > div.highlight > pre"
