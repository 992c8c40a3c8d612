"""Hands a text table that holds nothing but rows to pyarrow.

Anything unusual makes it give up, and the forgiving reader then names the line at fault.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from hovm._support import PathLike, encoding_of, require_memory
from hovm.exchange._columns import as_labels
from hovm.exchange._tables import Cells

_BLOCK = 1 << 22


def _count_rows(path: PathLike, skip: int) -> int:
    """The lines after the first `skip`, up to the last that is not empty; 0 among comments."""
    with open(path, "rb") as file:
        if encoding_of(file.peek(64)) != "utf-8":
            return 0
        if any(b"\r" in file.readline().rstrip(b"\r\n") for _ in range(skip)):
            return 0
        lines = rows = 0
        while block := file.read(_BLOCK):
            if b"#" in block:
                return 0
            count, content = block.count(b"\n"), len(block.rstrip(b"\r\n"))
            rows = lines + count - block.count(b"\n", content) + 1 if content else rows
            lines += count
    return rows


def _squeezed(lines: bytes) -> bytes:
    """With single spaces between the fields, since pyarrow knows no runs of them."""
    letters = np.frombuffer(
        b"\n" + lines.replace(b"\t", b" ").replace(b"\r\n", b"\n") + b"\n", np.uint8
    )
    spare = (letters[1:] == ord(" ")) & (letters[:-1] <= ord(" "))
    return letters[1:][~spare].tobytes().replace(b" \n", b"\n")


def _batches(
    path: PathLike, skip: int, delimiter: str, width: int, types: dict[int, type]
) -> Iterator[dict[int, np.ndarray]]:
    arrow_types = {
        str(k): pa.float64() if own is float else pa.string() for k, own in types.items()
    }
    settings = (
        pa.csv.ReadOptions(column_names=list(map(str, range(width))), block_size=1 << 19),
        pa.csv.ParseOptions(delimiter=delimiter),
        pa.csv.ConvertOptions(column_types=arrow_types, include_columns=list(arrow_types)),
    )
    with open(path, "rb") as file:
        for _ in range(skip):
            file.readline()
        while (lines := file.read(_BLOCK) + file.readline()).strip():
            # In pyarrow's own memory: a thread that lets go of Python's during its exit aborts it.
            (copy := pa.BufferOutputStream()).write(_squeezed(lines) if delimiter == " " else lines)
            table = pa.csv.read_csv(pa.BufferReader(copy.getvalue()), *settings)
            yield {k: table[str(k)].to_numpy() for k in types}


def read_clean(
    path: PathLike,
    skip: int,
    delimiter: str,
    width: int,
    types: dict[int, type],
    labels: Sequence[int],
) -> Cells | None:
    """The columns of `types`, each float or str, from the line after the first `skip`."""
    if not (count := _count_rows(path, skip)):
        return None
    require_memory(12 * count * (len(types) + 2), f"{path}, with {count:,} rows,")
    values = {k: np.empty(count, float if own is float else np.int32) for k, own in types.items()}
    words: dict[int, dict[str, int]] = {k: {} for k, own in types.items() if own is str}
    filled = 0
    try:
        for batch in _batches(path, skip, delimiter, width, types):
            for k, column in batch.items():
                if k in words:  # numbered, since a string for each row would take far more memory
                    codes, own = pd.factorize(column)
                    numbers = [words[k].setdefault(word.strip(), len(words[k])) for word in own]
                    column = np.take(numbers, codes)
                values[k][filled : filled + len(column)] = column
            filled += len(column)
    except ValueError:  # as pyarrow's errors are
        return None
    if filled != count:  # empty lines, which may part frames
        return None
    for k in labels:
        if k not in words and np.nanmax(np.abs(values[k]), initial=0) >= 2**53:
            return None  # ids too long for a float
        values[k] = (
            as_labels(np.array([*words[k]], object))[values[k]]
            if k in words
            else as_labels(values[k])
        )
    return Cells(values, range(skip + 1, skip + 1 + count))
