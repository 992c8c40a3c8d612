"""Builds these pages as a site: `tox -e docs`."""

import sys
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest.mock import MagicMock

# Every docstring is in the Python sources, so the manual need not wait for a compiler.
sys.path.insert(0, str(Path(__file__).parents[1]))
for compiled in (
    "hovm._core",
    "hovm._native",
    "hovm._native.crossings",
    "hovm._support._locate_core",
    "hovm.behaviours._stopping",  # importing it takes an address in the core
):
    sys.modules[compiled] = MagicMock()

project = "hovm"
release = import_module("hovm").__version__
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
suppress_warnings = ["myst.domains"]  # about sphinx-argparse's own index


def keep_bars(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """In a docstring, |x| is a length and no substitution."""
    lines[:] = [line.replace("|", r"\|") for line in lines]


def setup(app: Any) -> None:
    app.connect("autodoc-process-docstring", keep_bars)
