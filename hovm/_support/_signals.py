"""Ctrl-C and SIGTERM, for code that must choose its own moment to stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


@contextmanager
def handling_stops(handler: Callable[[int, Any], None]) -> Iterator[None]:
    """Within the block, both signals call the handler. Only the main thread can ask for that."""
    with ExitStack() as on_exit:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                previous_handler = signal.signal(number, handler)
                on_exit.callback(signal.signal, number, previous_handler)
        yield
