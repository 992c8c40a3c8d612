"""Reads a text table as people and their programs really save it."""

import csv
import re
import warnings
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hovm._files import PathLike
from hovm.exchange._columns import (
    CLOCKS,
    LABELS,
    NEEDED,
    Columns,
    find_columns,
    has_headings,
    refuse_degrees,
)

_HEADER_WITHIN = 200  # lines
_DELIMITERS = (",", ";", "\t", "|", " ")
# #N/A, #DIV/0!, #NAME? and their translations, or the #### of a narrow column before a number
_SPREADSHEET_ERROR = re.compile(
    r"\s*#([\w/¡¿]+[!?]|[A-ZÀ-Ý/.]+[,;\t| ]+[-+.\d#]|##+[,;\t| ]+[-+.\d])"
)
# A line such as "# step = 10" that begins a frame
_FRAME_TITLE = re.compile(rf"[#%\s]*(?:{'|'.join(CLOCKS)})[\s=:]+([-+.\ded]+)[\s,;]*$", re.I)
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dDqQ](?=[-+]?\d+$)|(?<=\.\d{4})\d*(?=[-+]\d{3}$)")
_UNIT = re.compile(r"[(\[]?(?!(?i:nan?|n/a|null|none|inf)\b)([^\W\d]|°|-$|1/)\S{0,11}")


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    width: int
    columns: dict[str, int]


def _records(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record's fields, with the number of lines read so far."""
    if delimiter == " ":
        spaced = (" ".join(line.split()) for line in lines)
        reader = csv.reader(spaced, delimiter=" ")
    else:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for fields in reader:
        yield reader.line_num, fields


def _fields(line: str, delimiter: str) -> list[str]:
    return next(_records([line[:100_000]], delimiter), (0, []))[1]


def _as_header(number: int, line: str, path: PathLike) -> _Header | None:
    bare = line.lstrip("#% ")  # numpy.savetxt writes its header as a comment
    for delimiter in _DELIMITERS:
        text = re.sub(r"\s*[(\[](.*?)[)\]]", r"(\1)", bare) if delimiter == " " else bare
        if found := find_columns(fields := _fields(text, delimiter), path):
            return _Header(number, delimiter, len(fields), found)
    return None


def _find_header(lines: list[str], path: PathLike) -> _Header:
    """Of several lines that could be it, such as a comment that lists the columns, the last
    before the data counts."""
    found: list[_Header] = []
    for number, line in enumerate(lines[:_HEADER_WITHIN]):
        if header := _as_header(number, line, path):
            found.append(header)
        elif (found and re.match(r"[^#%]*\d", line) and has_headings([*found[-1].columns])) or (
            found and re.match(r"[\s\"']*[-+.\d]", line)
        ):
            break
    if not found:
        first = next((line for line in lines if line.strip()), "")
        raise ValueError(f"{path} needs a header with {NEEDED}; it begins {first[:60]!r}")
    return ([header for header in found if has_headings([*header.columns])] or found)[-1]


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not _SPREADSHEET_ERROR.match(line)


def number(text: str) -> float:
    text = text.strip().strip("'").replace("\u2212", "-").replace(",", ".")
    try:
        return float(text) if "_" not in text else np.nan
    except ValueError:
        pass
    try:  # Fortran writes 0.1D+01, and drops the letter from 0.1000-100
        return float(_FORTRAN_EXPONENT.sub(lambda m: m[0] + "e" if m[0].isdigit() else "e", text))
    except ValueError:
        return np.nan


def _coordinates(fields: list[str], header: _Header) -> list[str]:
    places = [k for name, k in header.columns.items() if name in ("x", "y", "xu", "yu", "theta")]
    return [fields[k].strip() if k < len(fields) else "" for k in places]


def _is_units_row(line: str, header: _Header, path: PathLike) -> bool:
    fields = _fields(line, header.delimiter)
    cells = _coordinates(fields, header)
    if not all(cells[:2]) or not all(_UNIT.fullmatch(cell) for cell in cells if cell):
        return False
    units = {name: fields[k].strip() for name, k in header.columns.items() if k < len(fields)}
    refuse_degrees(units.get("theta", ""), path)
    if units.get("x") != units.get("y"):
        raise ValueError(
            f"{path} gives x in {units.get('x')} and y in {units.get('y')}: use one unit"
        )
    return True


def _data_delimiter(first_row: str, header: _Header) -> str:
    """A header typed by hand may be split otherwise than the numbers under it."""
    for delimiter in (header.delimiter, *_DELIMITERS):
        fields = _fields(first_row, delimiter)
        if (
            len(fields) == header.width
            and np.isfinite([*map(number, _coordinates(fields, header))]).all()
        ):
            return delimiter
    return header.delimiter


def _blank_all_but_data(lines: list[str], header: _Header, path: PathLike) -> dict[int, float]:
    """Returns the lines at which frames begin, each with the time it states or NaN."""
    beginnings: dict[int, float] = {}
    first_after_header = False
    for index, line in enumerate(lines):
        if index > header.line and not first_after_header and re.match(r"\s*[-+.\d]", line):
            continue
        if title := _FRAME_TITLE.match(line):
            beginnings[index] = number(title[1])
        elif index >= header.line and (again := _as_header(index, line, path)):
            if again.columns == header.columns:
                beginnings[index], first_after_header = np.nan, True
            elif not _is_comment(line) or has_headings([*again.columns]):
                raise ValueError(f"{path}, line {index + 1}: a second header has other columns")
        elif index > header.line and line.strip() and not _is_comment(line):
            is_data = not (first_after_header and _is_units_row(line, header, path))
            first_after_header = False
            if is_data:
                continue
        lines[index] = ""
    return beginnings


def _read_cells(
    lines: list[str], header: _Header, path: PathLike
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    delimiter = _data_delimiter(next((line for line in lines if line), ""), header)
    numeric = {name: k for name, k in header.columns.items() if name not in LABELS}
    labels: dict[str, list[str]] = {name: [] for name in header.columns if name in LABELS}
    values, line_numbers, width = array("d"), array("q"), header.width
    marks: dict[str, int] = {}  # each decimal mark in use, and a line that has it
    for line, fields in _records(lines, delimiter):
        if not "".join(fields).strip():
            continue
        # Spaces cannot mark a gap, so there a short row would shift its columns unseen.
        if "".join(fields[width:]).strip() or (delimiter == " " and len(fields) < width):
            raise ValueError(
                f"{path}, line {line}: it has {len(fields)} values, and the header {width}"
            )
        fields += [""] * (width - len(fields))
        cells = [fields[index] for index in numeric.values()]
        marks |= {mark: line for mark in ".," if mark in "".join(cells)}
        values.extend(map(number, cells))
        line_numbers.append(line)
        for name, column in labels.items():
            column.append(fields[header.columns[name]].strip())
    if not line_numbers:
        raise ValueError(f"{path} has a header and no particles")
    if len(marks) == 2:
        raise ValueError(
            f"{path}, line {marks[',']}: numbers use both '.' and ','; "
            "use one decimal mark and no thousands separator"
        )
    columns = dict(zip(numeric, np.reshape(values, (-1, len(numeric))).T, strict=True))
    return columns | {k: _labels(v) for k, v in labels.items()}, np.array(line_numbers)


def _labels(cells: list[str]) -> np.ndarray:
    numbers = np.array([number(cell) for cell in cells])
    whole = np.all(np.abs(numbers) < 2**53) and np.all(numbers == np.round(numbers))
    return numbers.astype(np.int64) if whole else np.array(cells)


def read_table(text: str, path: PathLike) -> Columns:
    lines = text.rstrip("\x1a\0").split("\n")
    try:
        header = _find_header(lines, path)
        beginnings = _blank_all_but_data(lines, header, path)
        values, rows = _read_cells(lines, header, path)
    except csv.Error as error:
        raise ValueError(f"{path} cannot be read as a table: {error}") from None
    above = np.searchsorted(list(beginnings), rows - 1) - 1
    stated = pd.Series(list(beginnings.values())).ffill().to_numpy()[above]
    blocks = np.unique(above, return_inverse=True)[1]
    clocked = any(name in values for name in CLOCKS)
    if not clocked and np.isfinite(stated).all() and len(set(stated)) == blocks[-1] + 1:
        values["step"] = stated
    elif not clocked and "id" not in values and not blocks[-1]:
        _warn_of_paragraphs(rows, path)
    return Columns(path, values, rows, blocks=blocks if blocks[-1] else None)


def _warn_of_paragraphs(rows: np.ndarray, path: PathLike) -> None:
    sizes = np.diff([0, *(np.flatnonzero(np.diff(rows) > 1) + 1), len(rows)])
    if len(sizes) > 1 and sizes[0] > 1 and not np.ptp(sizes):
        warnings.warn(
            f"{path} has {len(sizes)} equal blocks of rows, read as one flock: "
            "if they are frames, add a step column or repeat the header above each",
            stacklevel=2,
        )
