"""Files, text, signals, progress and the machine: nothing about flocks."""

from hovm._support._decimals import nearest_decimal
from hovm._support._files import (
    FORMAT_VERSIONS,
    PARTIAL_PREFIX,
    CorruptError,
    PathLike,
    atomic,
    check_stamp,
    encoding_of,
    import_extra,
    make_writable_folder,
    read_archive,
    read_json,
    read_text,
    require_file,
    rereads_if_stale,
    stamp,
    write_archive,
    write_csv,
    write_json,
)
from hovm._support._hints import Unavailable, nearest_name, refuse_unknown
from hovm._support._locate_core import borrow_installed_core
from hovm._support._machine import available_memory, require_memory, usable_cores
from hovm._support._progress import progress_bar
from hovm._support._signals import handling_stops
from hovm._support._text import count_bytes, duration, roughly, short, with_error, with_interval
from hovm._support._version import __version__
