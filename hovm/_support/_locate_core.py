"""Finds the compiled core when a clone's source folder shadows the installed package."""

import sys
from collections.abc import MutableSequence
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path


def _has_core(package: Path) -> bool:
    return any((package / f"_core{suffix}").is_file() for suffix in EXTENSION_SUFFIXES)


def _core_sources(package: Path) -> dict[str, bytes]:
    """The content of each file that the core is built from, by its path within the package."""
    sources = {}
    for pattern in ("_core.pyx", "_native/*.pyx", "_native/*.pxd", "_native/**/*.[ch]"):
        for file in package.glob(pattern):
            sources[str(file.relative_to(package))] = file.read_bytes()
    return sources


def borrow_installed_core(search_path: MutableSequence[str]) -> None:
    """Extend the package's search path with an installed core built from the same sources."""
    here = Path(search_path[0])
    if _has_core(here):
        return
    for entry in sys.path:
        installed = Path(entry, "hovm")
        if _has_core(installed) and _core_sources(installed) == _core_sources(here):
            search_path.append(str(installed))
            return
    raise ImportError(
        f"hovm's core is not built for the sources in {here}: run `pip install .` in {here.parent}"
    )
