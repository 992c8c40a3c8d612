"""Reads particles from tables as people really save them."""

import csv
import re
from array import array
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hovm._files import PathLike, read_text
from hovm._machine import BYTES_PER_PARTICLE, require_memory
from hovm.frame import Floats

MAX_BYTES = 2 * 10**9
_HEADER_WITHIN = 200  # lines
_DELIMITERS = (",", ";", "\t", "|", " ")
_LARGEST_RADIANS = 4 * np.pi
# #N/A, #DIV/0!, #NAME? and their translations, or the #### of a narrow column before a number
_SPREADSHEET_ERROR = re.compile(
    r"\s*#([\w/¡¿]+[!?]|[A-ZÀ-Ý/.]+[,;\t| ]+[-+.\d#]|##+[,;\t| ]+[-+.\d])"
)
_NEEDED = "columns x, y and either theta (or angle) or vx, vy"


def _column_name(text: str) -> str:
    """`"V_x [m/s]"` is vx."""
    name = re.sub(r"[(\[].*", "", text).lower().replace("θ", "theta")
    name = re.sub(r"[\W_]+", "", name)
    return "theta" if name == "angle" else name


def _find_columns(header: Sequence[str], path: PathLike) -> dict[str, int] | None:
    names = [_column_name(text) for text in header]
    wanted = ["x", "y", "theta"] if "theta" in names else ["x", "y", "vx", "vy"]
    if not set(wanted) <= set(names):
        return None
    for name in wanted:
        if names.count(name) > 1:
            raise ValueError(f"{path} has two columns for {name}: remove one")
    if "theta" in names and re.search("deg|°", header[names.index("theta")].lower()):
        raise ValueError(f"{path} gives its angles in degrees: convert them to radians")
    return {name: names.index(name) for name in wanted}


def _particles(columns: dict[str, Floats], place: Callable[[int], str]) -> tuple[Floats, Floats]:
    for name, values in columns.items():
        if not np.isfinite(values).all():
            row = int(np.argmin(np.isfinite(values)))
            raise ValueError(f"{place(row)}: {name} is missing or is not a finite number")
    if "theta" in columns:
        angles = columns["theta"]
        if abs(angles[row := int(np.argmax(np.abs(angles)))]) > _LARGEST_RADIANS:
            raise ValueError(
                f"{place(row)}: the angle {angles[row]:g} looks like degrees; "
                "give radians, between -4 pi and 4 pi"
            )
    else:
        if (still := (columns["vx"] == 0) & (columns["vy"] == 0)).any():
            raise ValueError(
                f"{place(int(np.argmax(still)))}: vx and vy are 0, which is no heading"
            )
        angles = np.arctan2(columns["vy"], columns["vx"])
    return np.column_stack([columns["x"], columns["y"]]), angles


def read_parquet(path: PathLike) -> tuple[Floats, Floats]:
    try:
        file = pq.ParquetFile(path)
        header = file.schema_arrow.names
        if (found := _find_columns(header, path)) is None:
            raise ValueError(f"{path} needs {_NEEDED}; it has {', '.join(header)}")
        if (rows := file.metadata.num_rows) == 0:
            raise ValueError(f"{path} has no particles")
        require_memory(rows * BYTES_PER_PARTICLE, f"{path}, with {rows:,} particles,")
        table = file.read([header[index] for index in found.values()])
    except (OSError, pa.ArrowException) as error:
        raise ValueError(f"{path} is a damaged Parquet file: {error}") from None
    columns = {
        name: pd.to_numeric(table[header[index]].to_pandas(), errors="coerce").to_numpy(float)
        for name, index in found.items()
    }
    return _particles(columns, lambda row: f"{path}, row {row + 1}")


def _records(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record's fields, with the number of lines read so far."""
    if delimiter == " ":
        spaced = (" ".join(line.split()) for line in lines)
        reader = csv.reader(spaced, delimiter=" ")
    else:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for fields in reader:
        yield reader.line_num, fields


def _find_header(lines: list[str], path: PathLike) -> tuple[int, str, int, dict[str, int]]:
    """The header's line, delimiter, width and columns. Of several lines that could be it, such
    as a comment that lists the columns, the last before the data counts."""
    header = None
    for number, line in enumerate(lines[:_HEADER_WITHIN]):
        bare = line.lstrip("#% ")  # numpy.savetxt writes its header as a comment
        for delimiter in _DELIMITERS:
            text = re.sub(r"\s*[(\[](.*?)[)\]]", r"(\1)", bare) if delimiter == " " else bare
            fields = next(_records([text[:100_000]], delimiter), (0, []))[1]
            if found := _find_columns(fields, path):
                header = number, delimiter, len(fields), found
                break
        else:
            if header and bare == line.lstrip() and re.search(r"\d", line):
                break
    if header is None:
        first = next((line for line in lines if line.strip()), "")
        raise ValueError(f"{path} needs a header with {_NEEDED}; it begins {first[:60]!r}")
    return header


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not _SPREADSHEET_ERROR.match(line)


def _number(text: str) -> float:
    text = text.strip().strip("'").replace("\u2212", "-")
    try:
        return float(text.replace(",", ".")) if "_" not in text else np.nan
    except ValueError:
        return np.nan


def read_text_table(path: PathLike) -> tuple[Floats, Floats]:
    lines = read_text(path, MAX_BYTES).rstrip("\x1a").split("\n")
    start, delimiter, width, found = _find_header(lines, path)
    body = ["" if _is_comment(line) else line for line in lines[start + 1 :]]
    values, line_numbers = array("d"), array("q")
    marks: dict[str, int] = {}  # each decimal mark in use, and a line that has it
    try:
        for offset, fields in _records(body, delimiter):
            line = start + 1 + offset
            if not "".join(fields).strip():
                continue
            # Spaces cannot mark a gap, so there a short row would shift its columns unseen.
            if "".join(fields[width:]).strip() or (delimiter == " " and len(fields) < width):
                raise ValueError(
                    f"{path}, line {line}: it has {len(fields)} values, and the header {width}"
                )
            cells = [fields[index] if index < len(fields) else "" for index in found.values()]
            marks |= {mark: line for mark in ".," if mark in "".join(cells)}
            values.extend(map(_number, cells))
            line_numbers.append(line)
    except csv.Error as error:
        raise ValueError(f"{path} cannot be read as a table: {error}") from None
    if not line_numbers:
        raise ValueError(f"{path} has a header and no particles")
    if len(marks) == 2:
        raise ValueError(
            f"{path}, line {marks[',']}: numbers use both '.' and ','; "
            "use one decimal mark and no thousands separator"
        )
    columns = dict(zip(found, np.reshape(values, (-1, len(found))).T, strict=True))
    return _particles(columns, lambda row: f"{path}, line {line_numbers[row]}")
