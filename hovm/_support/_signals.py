"""Ctrl-C and SIGTERM, for code that must choose its own moment to stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


@contextmanager
def handling_stops(handler: Callable[[int, Any], None]) -> Iterator[None]:
    in_main_thread = threading.current_thread() is threading.main_thread()
    with ExitStack() as restore:
        for number in (signal.SIGINT, signal.SIGTERM) if in_main_thread else ():
            restore.callback(signal.signal, number, signal.signal(number, handler))
        yield
