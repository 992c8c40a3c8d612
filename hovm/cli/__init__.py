"""The command line: parses, calls the library, prints."""

import codecs
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from hovm.cli._parser import COMMANDS, build_parser, options_from, parse

__all__ = ["main"]

_IN_ASCII = {"±": "+/-", "×": "x", "−": "-", "η": "eta", "α": "alpha", "χ": "chi", "τ": "tau"}


def _spell_out(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    if "\udc80" <= letter <= "\udcff":  # a byte of a file's name, which the locale could not read
        return os.fsencode(letter), error.start + 1
    return _IN_ASCII.get(letter, ascii(letter)[1:-1]), error.start + 1


def _print_in_any_locale() -> None:
    codecs.register_error("hovm-spell-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="hovm-spell-out")


def _say(text: object) -> None:
    print("hovm:", " ".join(str(text).split()), file=sys.stderr)


def _cause(error: Exception) -> str:
    """An exception may come without words, as a MemoryError mostly does."""
    if isinstance(error, MemoryError):
        return str(error) or "out of memory"
    return str(error) or type(error).__name__


def _terminate(number: int, frame: Any) -> None:
    raise KeyboardInterrupt(number)


@contextmanager
def _command_line_manners() -> Iterator[None]:
    """Warnings as plain lines, and SIGTERM as orderly as Ctrl-C."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGTERM, _terminate) if in_main_thread else None
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            yield
    finally:
        if previous is not None:
            signal.signal(signal.SIGTERM, previous)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0, 2 for bad input, 1 for a failure on the way, or
    128 + the number of the signal that stopped it."""
    _print_in_any_locale()
    try:
        given = parse(sys.argv[1:] if arguments is None else arguments)
        if (name := given.pop("command")) is None:
            build_parser().print_help()
            return 0
        command = COMMANDS[name]
        options = options_from(command, given)
        with _command_line_manners():
            getattr(import_module(f"hovm.cli.{command.module}"), name)(**options)
            sys.stdout.flush()
    except (ValueError, ImportError) as error:
        _say(f"error: {error}")
        return 2
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except ConnectionError as error:
        _say(f"error: {error}")
        return 1
    except (OSError, MemoryError, BrokenExecutor) as error:
        _say(f"error: {_cause(error)}. What was saved is kept for the same command")
        return 1
    except KeyboardInterrupt as interrupt:
        _say("stopped; the same command continues a study or a run")
        return 128 + (interrupt.args[0] if interrupt.args else signal.SIGINT)
    return 0
