"""Builds these pages as a site: `tox -e docs`."""

from importlib.metadata import version as installed_version

project = "hovm"
release = installed_version("hovm")
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinxarg.ext",
    "sphinx-mathjax-offline",
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_default_options = {"members": True}
autoclass_content = "both"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
default_role = "literal"
smartquotes = False  # or --flags would get a dash
html_theme = "furo"
html_show_copyright = False
