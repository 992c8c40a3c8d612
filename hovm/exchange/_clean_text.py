"""The fast reader: hands a text table that holds nothing but rows to pyarrow.

Anything unusual makes it give up, and the forgiving reader then names the line at fault.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from hovm._support import PathLike, encoding_of, require_memory
from hovm.exchange._cells import Cells
from hovm.exchange._labels import EXACT_FLOAT_LIMIT, as_labels

_BLOCK_BYTES = 2**22  # read from the file at a time
_ARROW_BLOCK_BYTES = 2**19  # parsed by one of pyarrow's threads at a time
_LONE_RETURN = re.compile(rb"\r[^\n]")
_BYTES_PER_CELL = 12
_WORKING_COLUMNS = 2  # room for sorting the rows


@dataclass(frozen=True)
class RowFormat:
    """Where the rows of a text table begin, and how they are split."""

    lines_above: int
    delimiter: str
    field_count: int


def _count_rows(path: PathLike, rows: RowFormat) -> int:
    """The lines from the first row to the last that holds more than delimiters.

    It is 0 for a file that is not for this reader: one that is not UTF-8, ends its lines with a
    lone carriage return, or may have comments among its rows.
    """
    with open(path, "rb") as file:
        if encoding_of(file.peek(64)) != "utf-8":
            return 0
        for _ in range(rows.lines_above):
            if b"\r" in file.readline().rstrip(b"\r\n"):
                return 0
        newlines = 0
        row_count = 0
        while block := file.read(_BLOCK_BYTES):
            has_lone_return = b"\r" in block and _LONE_RETURN.search(block)
            if has_lone_return or b"#" in block:
                return 0
            newlines += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
            content_end = len(block.rstrip(b"\r\n" + rows.delimiter.encode()))
            if content_end > 0:
                trailing_newlines = block.count(b"\n", content_end)
                row_count = newlines - trailing_newlines + 1
    return row_count


def _with_single_spaces(lines: bytes) -> bytes:
    """Leave one space between fields and none around them, since pyarrow knows no runs of them."""
    padded = b"\n" + lines.replace(b"\t", b" ").replace(b"\r\n", b"\n") + b"\n"
    codes = np.frombuffer(padded, np.uint8)
    characters = codes[1:]
    predecessors = codes[:-1]
    # Spaces and newlines are the codes up to that of a space.
    is_spare = (characters == ord(" ")) & (predecessors <= ord(" "))
    return characters[~is_spare].tobytes().replace(b" \n", b"\n")


def _read_batches(
    path: PathLike, rows: RowFormat, types: dict[int, type]
) -> Iterator[dict[int, np.ndarray]]:
    """The columns of `types`, for a block of whole lines at a time."""
    arrow_type_of = {float: pa.float64(), str: pa.string()}
    arrow_types = {str(column): arrow_type_of[cell_type] for column, cell_type in types.items()}
    names = [str(column) for column in range(rows.field_count)]
    settings = (
        pa.csv.ReadOptions(column_names=names, block_size=_ARROW_BLOCK_BYTES),
        pa.csv.ParseOptions(delimiter=rows.delimiter),
        pa.csv.ConvertOptions(column_types=arrow_types, include_columns=list(arrow_types)),
    )
    with open(path, "rb") as file:
        for _ in range(rows.lines_above):
            file.readline()
        while True:
            lines = file.read(_BLOCK_BYTES) + file.readline()
            if not lines.strip():
                return
            # Copied into pyarrow's memory: if one of its threads releases a Python object while
            # Python exits, the process aborts.
            copy = pa.BufferOutputStream()
            if rows.delimiter == " ":
                copy.write(_with_single_spaces(lines))
            else:
                copy.write(lines)
            table = pa.csv.read_csv(pa.BufferReader(copy.getvalue()), *settings)
            yield {column: table[str(column)].to_numpy() for column in types}


def _encode_words(cells: np.ndarray, vocabulary: dict[str, int]) -> np.ndarray:
    """The number of each cell's word in the vocabulary, to which new words are added."""
    indices, words = pd.factorize(cells)
    numbers = [vocabulary.setdefault(word.strip(), len(vocabulary)) for word in words]
    return np.take(numbers, indices)


def _has_an_empty_row(columns: list[np.ndarray]) -> bool:
    """Only the text can tell a row of delimiters, which is skipped, from a row of NA."""
    empty_so_far = np.flatnonzero(np.isnan(columns[0]))
    for column in columns[1:]:
        empty_so_far = empty_so_far[np.isnan(column[empty_so_far])]
    return len(empty_so_far) > 0


def _are_whole(numbers: np.ndarray) -> bool:
    is_exact = max(numbers.max(), -numbers.min()) < EXACT_FLOAT_LIMIT
    return bool(is_exact and np.array_equal(numbers, np.rint(numbers)))


def read_clean(
    path: PathLike, rows: RowFormat, types: dict[int, type], label_columns: Sequence[int]
) -> Cells | None:
    """Read the columns of `types`, each as float or str. None means that this reader gives up."""
    row_count = _count_rows(path, rows)
    if row_count == 0:
        return None
    needed_bytes = _BYTES_PER_CELL * row_count * (len(types) + _WORKING_COLUMNS)
    require_memory(needed_bytes, f"{path}, with {row_count:,} rows,")

    # Words are held as numbers, since a string for each row would take far more memory.
    vocabularies: dict[int, dict[str, int]] = {}
    values: dict[int, np.ndarray] = {}
    for column, cell_type in types.items():
        if cell_type is str:
            vocabularies[column] = {}
            values[column] = np.empty(row_count, np.int32)
        else:
            values[column] = np.empty(row_count, float)

    filled = 0
    try:
        for batch in _read_batches(path, rows, types):
            for column, cells in batch.items():
                cells = cells[: row_count - filled]
                if column in vocabularies:
                    cells = _encode_words(cells, vocabularies[column])
                batch_end = filled + len(cells)
                values[column][filled:batch_end] = cells
            filled = batch_end
    except ValueError:  # as pyarrow's errors are
        return None
    pa.default_memory_pool().release_unused()
    if filled != row_count:  # there are empty lines, which may part frames
        return None

    if _has_an_empty_row([values[column] for column in types if column not in vocabularies]):
        return None

    for column in label_columns:
        if column in vocabularies:
            labels = as_labels(np.array(list(vocabularies[column]), object))
            values[column] = labels[values[column]]
        elif _are_whole(values[column]):
            values[column] = values[column].astype(np.int64)
        else:  # only the text tells 1.1 from 1.10, or holds all the digits of a long id
            del values
            return read_clean(path, rows, types | {column: str}, label_columns)
    first_line = rows.lines_above + 1
    return Cells(values, range(first_line, first_line + row_count))
