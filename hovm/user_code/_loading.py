"""Finds the function that `FILE.py:name` or `module:name` stands for."""

import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from hovm._support import refuse_unknown, require_file
from hovm.user_code._fingerprint import digest
from hovm.user_code._source import remember_source

_TEXT_WHEN_IMPORTED: dict[Path, bytes] = {}


def _run(path: Path, module: ModuleType) -> ModuleType:
    """From the text itself, since Python's cached bytecode can miss a quick edit."""
    module.__file__ = str(path)
    remember_source(str(path))
    exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), vars(module))
    return module


def _imported(path: Path) -> ModuleType:
    """The module that `import` gives for a file. It is run again if the file has changed."""
    name = path.stem
    known = sys.modules.get(name)
    if known:
        is_name_taken = Path(getattr(known, "__file__", None) or "").resolve() != path
    else:
        is_name_taken = name in sys.stdlib_module_names
    if is_name_taken:
        name = f"file {digest(str(path))}"
    text = path.read_bytes()
    if name in sys.modules and _TEXT_WHEN_IMPORTED.setdefault(path, text) == text:
        return sys.modules[name]
    sys.modules[name] = ModuleType(name)
    try:
        _run(path, sys.modules[name])
    except BaseException:
        del sys.modules[name]
        raise
    _TEXT_WHEN_IMPORTED[path] = text
    return sys.modules[name]


def load(text: str, role: str, afresh: bool = False) -> Callable[..., Any]:
    """The function that a text names. A file that has changed since the last load is run again.

    Args:
        text: `FILE.py:name` or `module:name`.
        role: What the function is for, to name it in errors.
        afresh: Run the file even if it is unchanged, and apart from any import of it.
    """
    source, _, name = text.rpartition(":")
    path = Path(source).absolute()
    is_file = source.endswith(".py")
    if is_file and afresh:
        require_file(source)
    # For what the file imports from beside itself. The `hovm` script lacks the current folder too.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        if is_file and afresh:
            module = _run(path.resolve(), ModuleType(f"file {path.stem}"))
        elif is_file and path.is_file():
            module = _imported(path.resolve())
        else:
            module = import_module(path.name.removesuffix(".py"))
    except Exception as error:
        message = f"the {role} {text} cannot be imported, since {source} failed to run: {error!r}"
        raise ValueError(message) from error
    if not callable(getattr(module, name, None)):
        defined = [key for key, value in vars(module).items() if callable(value)]
        refuse_unknown([name], defined, f"function in {source}:")
    return getattr(module, name)
