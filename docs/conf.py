"""Sphinx's settings. The build needs no network."""

from sphinx.util.logging import get_node_location

from sklearn_hyflexa import __version__

project = "sklearn_hyflexa"
author = "The sklearn_hyflexa developers"
release = __version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.doctest",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates"]
default_role = "py:obj"

autodoc_typehints = "none"
numpydoc_show_class_members = False

doctest_global_setup = """
import warnings

import matplotlib

matplotlib.use("agg")
warnings.filterwarnings("error", module="sklearn_hyflexa")
"""
doctest_show_successes = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "generated/gallery",
    "filename_pattern": r"\.py$",
    "ignore_pattern": r"demo\.py$",
    "within_subsection_order": "NumberOfCodeLinesSortKey",
    "run_stale_examples": True,  # an example may break while its own text stays the same
    "download_all_examples": False,
    "write_computation_times": False,
    "show_signature": False,
}

html_theme_options = {"page_width": "1100px", "sidebar_width": "260px"}
html_show_copyright = False


def unlink_inherited(app, environment, node, text):
    """Show as plain text the links that scikit-learn's docstrings make into its own manual."""
    return text if "docstring of sklearn." in (get_node_location(node) or "") else None


def setup(app):
    """Let `unlink_inherited` see each link that Sphinx cannot resolve."""
    app.connect("missing-reference", unlink_inherited)
