"""Files, text, signals, progress and the machine: nothing about flocks."""

from hovm._support._csv import write_csv
from hovm._support._decimals import nearest_decimal
from hovm._support._extras import import_extra
from hovm._support._files import (
    PARTIAL_PREFIX,
    PathLike,
    atomic,
    make_writable_folder,
    rereads_if_stale,
)
from hovm._support._formats import (
    FORMAT_VERSIONS,
    CorruptError,
    JsonObject,
    NamedArrays,
    check_stamp,
    read_archive,
    read_json,
    stamp,
    write_archive,
    write_json,
)
from hovm._support._hints import Unavailable, is_table_or_array, nearest_name, refuse_unknown
from hovm._support._locate_core import borrow_installed_core
from hovm._support._machine import available_memory, require_memory, usable_cores
from hovm._support._progress import progress_bar
from hovm._support._signals import handling_stops
from hovm._support._text import duration, format_bytes, roughly, short, with_error, with_interval
from hovm._support._user_files import encoding_of, read_text, require_file
from hovm._support._version import __version__
