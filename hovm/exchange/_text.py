"""Reads a text table as people and their programs really save it."""

import csv
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hovm._support import PathLike, read_text
from hovm.exchange import _tables
from hovm.exchange._clean_text import read_clean
from hovm.exchange._columns import (
    CLOCKS,
    Layout,
    as_labels,
    has_headings,
    has_positions,
    lay_out,
    missing_header,
    refuse_units,
)
from hovm.exchange._options import Options
from hovm.exchange._source import Source
from hovm.exchange._tables import Cells, Table

MAX_BYTES = 2 * 10**9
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
    fields: list[str]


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


def _as_header(number: int, line: str, options: Options) -> _Header | None:
    bare = line.lstrip("#% ")  # numpy.savetxt writes its header as a comment
    for delimiter in _DELIMITERS:
        text = re.sub(r"\s*[(\[](.*?)[)\]]", r"(\1)", bare) if delimiter == " " else bare
        if has_positions(fields := _fields(text, delimiter), options):
            return _Header(number, delimiter, fields)
    return None


def _find_header(lines: list[str], options: Options, path: PathLike) -> _Header:
    """Of several lines that could be it, such as a comment that lists the columns, the last
    before the data counts."""
    found: list[_Header] = []
    for number, line in enumerate(lines[:_HEADER_WITHIN]):
        if header := _as_header(number, line, options):
            found.append(header)
        elif (found and re.match(r"[^#%]*\d", line) and has_headings(found[-1].fields)) or (
            found and re.match(r"[\s\"']*[-+.\d]", line)
        ):
            break
    if not found:
        first = next((line for line in lines if line.strip()), "")
        raise missing_header(path, f"it begins {first[:60]!r}")
    return ([header for header in found if has_headings(header.fields)] or found)[-1]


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


def _is_number(text: str) -> bool:
    return bool(np.isfinite(number(text)))


@dataclass(frozen=True)
class _Reader:
    path: PathLike
    options: Options
    header: _Header
    layout: Layout
    beginning: list[str]  # the file's first lines

    def _cells_of(self, fields: list[str], *roles: str) -> list[str]:
        places = [self.layout.roles[role] for role in roles if role in self.layout.roles]
        return [fields[k].strip() if k < len(fields) else "" for k in places]

    def _coordinates(self, fields: list[str]) -> list[str]:
        return self._cells_of(fields, "x", "y", "xu", "yu", "theta")

    def _is_units_row(self, line: str) -> bool:
        cells = self._coordinates(fields := _fields(line, self.header.delimiter))
        if not all(cells[:2]) or not all(_UNIT.fullmatch(cell) for cell in cells if cell):
            return False
        refuse_units("".join(self._cells_of(fields, "theta")), cells[0], cells[1], self.path)
        return True

    def _data_delimiter(self, first_row: str) -> str:
        """A header typed by hand may be split otherwise than the numbers under it."""
        for delimiter in (self.header.delimiter, *_DELIMITERS):
            fields = _fields(first_row, delimiter)
            if len(fields) == len(self.header.fields) and all(
                map(_is_number, self._coordinates(fields))
            ):
                return delimiter
        return self.header.delimiter

    def _blank_all_but_data(self, lines: list[str]) -> dict[int, float]:
        """Returns the lines at which frames begin, each with the time it states or NaN."""
        beginnings: dict[int, float] = {}
        header, first_after_header = self.header, False
        for index, line in enumerate(lines):
            if index > header.line and not first_after_header and re.match(r"\s*[-+.\d]", line):
                continue
            could_be_header = index >= header.line and not self._is_row(line)
            if title := _FRAME_TITLE.match(line):
                beginnings[index] = number(title[1])
            elif could_be_header and (again := _as_header(index, line, self.options)):
                if again.fields == header.fields or self._same_roles(again):
                    beginnings[index], first_after_header = np.nan, True
                elif not _is_comment(line) or has_headings(again.fields):
                    raise ValueError(
                        f"{self.path}, line {index + 1}: a second header has other columns"
                    )
            elif index > header.line and line.strip() and not _is_comment(line):
                is_data = not (first_after_header and self._is_units_row(line))
                first_after_header = False
                if is_data:
                    continue
            lines[index] = ""
        return beginnings

    def _is_row(self, line: str) -> bool:
        return _is_number(self._coordinates(_fields(line, self.header.delimiter))[0])

    def _same_roles(self, other: _Header) -> bool:
        try:
            return lay_out(other.fields, self.options, self.path).roles == self.layout.roles
        except ValueError:
            return False

    def _read_cells(self, lines: list[str], numbers: Sequence[int], labels: Sequence[int]) -> Cells:
        path, width = self.path, len(self.header.fields)
        delimiter = self._data_delimiter(next((line for line in lines if line), ""))
        words: dict[int, list[str]] = {index: [] for index in labels}
        values, line_numbers = array("d"), array("q")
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
            cells = [fields[index] for index in numbers]
            marks |= {mark: line for mark in ".," if mark in "".join(cells)}
            values.extend(map(number, cells))
            line_numbers.append(line)
            for index, column in words.items():
                column.append(fields[index].strip())
        if not line_numbers:
            raise ValueError(f"{path} has a header and no particles")
        if len(marks) == 2:
            raise ValueError(
                f"{path}, line {marks[',']}: numbers use both '.' and ','; "
                "use one decimal mark and no thousands separator"
            )
        columns = dict(zip(numbers, np.reshape(values, (len(line_numbers), -1)).T, strict=True))
        return Cells(columns | {k: _labels(v) for k, v in words.items()}, np.array(line_numbers))

    def _load_clean(self, numbers: Sequence[int], labels: Sequence[int]) -> Cells | None:
        lines = self.beginning[:_HEADER_WITHIN]
        if not all(np.isnan([*self._blank_all_but_data(lines).values()])):  # titled frames
            return None
        skip = next((index for index, line in enumerate(lines) if line), 0)
        delimiter, width = self._data_delimiter(lines[skip]), len(self.header.fields)
        if not skip or len(first := _fields(lines[skip], delimiter)) != width:
            return None
        types: dict[int, type] = dict.fromkeys(numbers, float)
        types |= {k: float if _is_number(first[k]) else str for k in labels}
        return read_clean(self.path, skip, delimiter, width, types, labels)

    def load(self, numbers: Sequence[int], labels: Sequence[int]) -> Cells:
        if clean := self._load_clean(numbers, labels):
            return clean
        lines = read_text(self.path, MAX_BYTES).rstrip("\x1a\0").split("\n")
        beginnings = self._blank_all_but_data(lines)
        cells = self._read_cells(lines, numbers, labels)
        above = np.searchsorted(list(beginnings), np.subtract(cells.rows, 1)) - 1
        stated = pd.Series(list(beginnings.values())).ffill().to_numpy()[above]
        blocks = np.unique(above, return_inverse=True)[1]
        titled = np.isfinite(stated).all() and len(set(stated)) == blocks[-1] + 1
        return Cells(
            cells.values, cells.rows, blocks if blocks[-1] else None, stated if titled else None
        )


def _labels(cells: list[str]) -> np.ndarray:
    codes, words = pd.factorize(np.array(cells, object))
    numbers = as_labels(np.array([number(word) for word in words]))
    return (numbers if numbers.dtype.kind == "i" else as_labels(words))[codes]


def source(path: PathLike, beginning: str, options: Options) -> Source:
    lines = beginning.rstrip("\x1a\0").split("\n")
    try:
        header = _find_header(lines, options, path)
        layout = lay_out(header.fields, options, path)
        load = _Reader(path, options, header, layout, lines).load
        return _tables.source(Table(path, "text table", "line", layout, load))
    except csv.Error as error:
        raise ValueError(f"{path} cannot be read as a table: {error}") from None
