"""The command line: parses, calls the library, prints."""

import codecs
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from types import FrameType

from hovm.cli._commands import COMMANDS
from hovm.cli._parser import build_parser, options_from, parse

__all__ = ["main"]

_IN_ASCII = {"±": "+/-", "×": "x", "−": "-", "η": "eta", "α": "alpha", "χ": "chi", "τ": "tau"}


def _spell_out(error: UnicodeError) -> tuple[str | bytes, int]:
    """What to write for a letter that the output's encoding lacks, and where to go on."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    if "\udc80" <= letter <= "\udcff":  # a byte of a file's name, which the locale could not read
        return os.fsencode(letter), error.start + 1
    escaped = letter.encode("ascii", "backslashreplace").decode()
    return _IN_ASCII.get(letter, escaped), error.start + 1


def _print_in_any_locale() -> None:
    codecs.register_error("hovm-spell-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="hovm-spell-out")


def _print_problem(text: object) -> None:
    """Print a warning or an error as one line."""
    print("hovm:", " ".join(str(text).split()), file=sys.stderr)


def _cause(error: Exception) -> str:
    """The error's message. It may have none, as a MemoryError mostly does not."""
    if isinstance(error, MemoryError):
        return str(error) or "out of memory"
    return str(error) or type(error).__name__


def _interrupt(signal_number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt(signal_number)


@contextmanager
def _sigterm_as_interrupt() -> Iterator[None]:
    """Let SIGTERM stop a command in as orderly a way as Ctrl-C does."""
    previous_handler = None
    if threading.current_thread() is threading.main_thread():  # no other may handle signals
        previous_handler = signal.signal(signal.SIGTERM, _interrupt)
    try:
        yield
    finally:
        if previous_handler is not None:
            signal.signal(signal.SIGTERM, previous_handler)


@contextmanager
def _warnings_as_plain_lines() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _print_problem(f"warning: {message}")
        yield


def _function_of(name: str) -> Callable[..., None]:
    """What carries out a command. Only now are its module, and the library, imported."""
    command = COMMANDS[name]
    module = import_module(f"hovm.cli.{command.module}")
    if command.is_study:
        return partial(module.run_study, name)
    function: Callable[..., None] = getattr(module, name)
    return function


def _run_command(arguments: Sequence[str]) -> None:
    flags = parse(arguments)
    name = flags.pop("command")
    if name is None:
        build_parser().print_help()
        return
    options = options_from(COMMANDS[name], flags)
    with _sigterm_as_interrupt(), _warnings_as_plain_lines():
        _function_of(name)(**options)
        sys.stdout.flush()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0, 2 for bad input, 1 for a failure on the way, or
    128 + the number of the signal that stopped it."""
    _print_in_any_locale()
    if arguments is None:
        arguments = sys.argv[1:]
    try:
        _run_command(arguments)
    except (ValueError, ImportError) as error:
        _print_problem(f"error: {error}")
        return 2
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except ConnectionError as error:
        _print_problem(f"error: {error}")
        return 1
    except (OSError, MemoryError, BrokenExecutor) as error:
        _print_problem(f"error: {_cause(error)}. What was saved is kept for the same command")
        return 1
    except KeyboardInterrupt as interrupt:
        _print_problem("stopped; the same command continues a study or a run")
        signal_number = interrupt.args[0] if interrupt.args else signal.SIGINT
        return 128 + signal_number
    return 0
