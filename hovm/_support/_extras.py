"""Imports a module that only one of hovm's optional extras installs."""

from importlib import import_module
from types import ModuleType


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs hovm's {extra} extra: run `pip install '.[{extra}]'` in hovm's folder"
        ) from error
