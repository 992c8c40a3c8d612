"""Pickles a user's code for processes that do not have the user's files."""

import sys
import threading
from collections.abc import Iterable
from typing import Any

_registry_lock = threading.Lock()


def pickled_by_value(value: Any, modules: Iterable[str]) -> bytes:
    """With the code of all that it uses from these modules, and not only the names."""
    import cloudpickle

    with _registry_lock:  # cloudpickle has one list of such modules for the whole process
        names = set(modules) - cloudpickle.list_registry_pickle_by_value()
        found = [sys.modules[name] for name in names if name in sys.modules]
        added = [module for module in found if module.__name__.partition(".")[0] != "hovm"]
        for module in added:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(value)
        finally:
            for module in added:
                cloudpickle.unregister_pickle_by_value(module)
