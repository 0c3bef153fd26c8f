"""Build the manual with: sphinx-build -W docs docs/_build

The build runs the gallery. The output in the other pages comes from outputs.py.
"""

import logging
import warnings

from pygments.lexers.special import TextLexer

project = "xerr"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "tables"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_typehints = "none"
default_role = "py:obj"
napoleon_use_rtype = False
smartquotes = False  # "auto" in a docstring is code

# The gallery shows warnings without the builder's paths, and no log of its cluster.
warnings.formatwarning = lambda message, category, *_: f"{category.__name__}: {message}\n"
logging.getLogger("distributed").propagate = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples/gallery",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": float("inf"),
    "capture_repr": (),
}

html_theme = "furo"
html_title = "xerr"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]


def setup(app):
    app.add_lexer("output", TextLexer)
