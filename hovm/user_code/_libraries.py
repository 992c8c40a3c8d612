"""Tells a user's own code from a library's, by where its file lies."""

import os
import sys
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

_KNOWN_TO_NUMBA = {"numpy", "scipy", "numba"}
_FOLDERS_OF_INSTALLED = {"site-packages", "dist-packages"}
_STANDARD_LIBRARY = Path(os.__file__).resolve().parent
_HOVM = Path(__file__).resolve().parents[1]


def home_of(value: Any) -> str:
    """The name of the module that a value comes from."""
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, FunctionType):  # functools.wraps changes its __module__
        return value.__globals__.get("__name__") or ""
    owner = getattr(value, "__self__", None)  # np.random.rand is a method of a hidden generator
    if isinstance(owner, ModuleType):
        return owner.__name__
    if owner is not None:
        return type(owner).__module__
    return str(getattr(value, "__module__", None) or type(value).__module__)


@cache
def is_of_hovm(file: str) -> bool:
    path = Path(file)
    return path.is_file() and path.resolve().is_relative_to(_HOVM)


@cache
def _is_installed(file: str) -> bool:
    path = Path(file).resolve()
    return path.is_relative_to(_HOVM) or not _FOLDERS_OF_INSTALLED.isdisjoint(path.parts)


@cache
def _is_standard(package: str, file: str | None) -> bool:
    """A user's module may well have the name of one in the standard library."""
    if package not in sys.stdlib_module_names:
        return False
    if file is None or not file.endswith(".py"):
        return True
    return Path(file).resolve().is_relative_to(_STANDARD_LIBRARY)


def is_library(value: Any, compiled: bool = False) -> bool:
    """Whether a module, class or function belongs to Python or to an installed package.

    Code that is `compiled` takes in all the functions that it calls, wherever they are installed.
    Its only libraries are those that Numba knows.
    """
    home = home_of(value)
    package = home.partition(".")[0]
    if isinstance(value, FunctionType):
        file = value.__globals__.get("__file__")
    else:
        file = getattr(sys.modules.get(home), "__file__", None)
    if package in _KNOWN_TO_NUMBA or _is_standard(package, file):
        return True
    return not compiled and file is not None and _is_installed(file)
