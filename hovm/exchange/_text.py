"""Reads a text table as people and their programs really save it.

The fast reader of `_clean_text` is tried first. The forgiving one here takes all other files.
"""

import csv
import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hovm._support import PathLike, read_text
from hovm.exchange._cells import Cells, TabularFile
from hovm.exchange._clean_text import RowFormat, read_clean
from hovm.exchange._columns import Layout, find_layout, refuse_bad_units
from hovm.exchange._labels import as_labels
from hovm.exchange._options import Options
from hovm.exchange._roles import CLOCKS, has_headings
from hovm.exchange._source import Source
from hovm.exchange._tables import tabular_source
from hovm.exchange._text_headers import find_header, find_header_by_position, find_wide_header
from hovm.exchange._text_lines import (
    DELIMITERS,
    HEADER_WITHIN_LINES,
    Header,
    is_comment,
    is_number,
    parse_header,
    parse_number,
    split_line,
    split_lines,
)
from hovm.exchange._wide import wide_source

MAX_BYTES = 2 * 10**9
_END_PADDING = "\x1a\0"  # the end-of-file mark of DOS, and the zeros that a crash leaves
_BEGINS_LIKE_A_NUMBER = re.compile(r"\s*[-+.\d]")
# A line such as "# step = 10" that begins a frame
_FRAME_TITLE = re.compile(
    rf"[#%\s]*(?:{'|'.join(CLOCKS)})[\s=:]+(?P<time>[-+.\ded]+)[\s,;]*$", re.IGNORECASE
)
# A short word such as m, [rad], °, - or 1/s, but no spelling of a missing value
_UNIT = re.compile(r"[(\[]?(?!(?i:nan?|n/a|null|none|inf)\b)([^\W\d]|°|-$|1/)\S{0,11}")

# The index of each title or header line, and the time that a title states; NaN for a header.
BlockStarts = dict[int, float]


def read_whole_text(path: PathLike) -> str:
    return read_text(path, MAX_BYTES).rstrip(_END_PADDING)


def _parse_labels(cells: list[str]) -> np.ndarray:
    """Whole numbers if all the cells are such in any spelling, like "1,0", and else text."""
    indices, words = pd.factorize(np.array(cells, object))
    labels = as_labels(np.array([parse_number(word) for word in words]))
    if labels.dtype.kind != "i":
        labels = as_labels(words)
    return labels[indices]


def _with_blocks(cells: Cells, block_starts: BlockStarts) -> Cells:
    """Add each row's block, if there are several, and its time, if each block states another."""
    line_indices = np.subtract(cells.row_numbers, 1)
    start_above = np.searchsorted(list(block_starts), line_indices) - 1
    # A header below a title takes that title's time.
    start_times = pd.Series(list(block_starts.values())).ffill().to_numpy()
    times = start_times[start_above]
    starts_with_rows, blocks = np.unique(start_above, return_inverse=True)
    block_count = len(starts_with_rows)
    if block_count > 1:
        cells = replace(cells, blocks=blocks)
    if np.isfinite(times).all() and len(set(times)) == block_count:
        cells = replace(cells, title_times=times)
    return cells


@dataclass(frozen=True)
class _TextReader:
    """Loads the columns of a text table whose header has been found."""

    path: PathLike
    options: Options
    header: Header
    layout: Layout
    first_lines: list[str]

    def _cell(self, fields: list[str], role: str) -> str:
        """A row's cell for this role, or "" if there is none."""
        column = self.layout.roles.get(role)
        if column is None or column >= len(fields):
            return ""
        return fields[column].strip()

    def _coordinates(self, fields: list[str]) -> list[str]:
        """A row's cells for the two coordinates of its position, and then for any others."""
        roles = ("x", "y", "xu", "yu", "theta")
        return [self._cell(fields, role) for role in roles if role in self.layout.roles]

    def _is_row(self, line: str) -> bool:
        coordinates = self._coordinates(split_line(line, self.header.delimiter))
        return is_number(coordinates[0])

    def _is_units_row(self, line: str) -> bool:
        """Whether a line gives units, such as "m,m,rad". Degrees and mixed units are refused."""
        fields = split_line(line, self.header.delimiter)
        cells = self._coordinates(fields)
        x_unit, y_unit = cells[:2]
        if not x_unit or not y_unit:
            return False
        if not all(_UNIT.fullmatch(cell) for cell in cells if cell):
            return False
        refuse_bad_units(self._cell(fields, "theta"), x_unit, y_unit, self.path)
        return True

    def _row_delimiter(self, first_row: str) -> str:
        """What splits the rows. A header typed by hand may be split otherwise."""
        for delimiter in (self.header.delimiter, *DELIMITERS):
            fields = split_line(first_row, delimiter)
            fits_header = len(fields) == len(self.header.fields)
            if fits_header and all(is_number(cell) for cell in self._coordinates(fields)):
                return delimiter
        return self.header.delimiter

    def _repeats_the_header(self, other: Header) -> bool:
        """Whether another header has the same roles in the same columns."""
        if other.fields == self.header.fields:
            return True
        try:
            return find_layout(other.fields, self.options, self.path).roles == self.layout.roles
        except ValueError:
            return False

    def _header_at(self, index: int, line: str) -> Header | None:
        """The line as a header, if it is the table's header or a later one."""
        if index < self.header.line_index or self._is_row(line):
            return None
        if index == self.header.line_index:
            return self.header
        return parse_header(index, line, self.options)

    def _blank_all_but_rows(self, lines: list[str]) -> BlockStarts:
        """Empty every line that is no row, in place, so that the rows keep their line numbers."""
        block_starts: BlockStarts = {}
        units_may_follow = False  # between a header and the first row below it
        for index, line in enumerate(lines):
            below_header = index > self.header.line_index
            if below_header and not units_may_follow and _BEGINS_LIKE_A_NUMBER.match(line):
                continue  # a row, as nearly all lines are
            is_row = False
            header = self._header_at(index, line)
            title = _FRAME_TITLE.match(line)
            if title:
                block_starts[index] = parse_number(title["time"])
            elif header and self._repeats_the_header(header):
                block_starts[index] = np.nan
                units_may_follow = True
            elif header:
                # A comment may mention x and y without being meant as a header.
                if not is_comment(line) or has_headings(header.fields):
                    raise ValueError(
                        f"{self.path}, line {index + 1}: a second header has other columns"
                    )
            elif below_header and line.strip() and not is_comment(line):
                is_row = not (units_may_follow and self._is_units_row(line))
                units_may_follow = False
            if not is_row:
                lines[index] = ""
        return block_starts

    def _parse_rows(
        self, lines: list[str], number_columns: Sequence[int], label_columns: Sequence[int]
    ) -> Cells:
        """Parse lines that are each a row or empty."""
        width = len(self.header.fields)
        first_row = next((line for line in lines if line), "")
        delimiter = self._row_delimiter(first_row)
        words: dict[int, list[str]] = {column: [] for column in label_columns}
        numbers = array("d")  # row after row; a list would take four times the memory
        line_numbers = array("q")
        line_with_mark: dict[str, int] = {}  # for each decimal mark in use
        for line_number, fields in split_lines(lines, delimiter):
            if not "".join(fields).strip():
                continue
            too_long = "".join(fields[width:]).strip() != ""
            # Spaces cannot mark a gap, so there a short row would shift its columns unseen.
            too_short = delimiter == " " and len(fields) < width
            if too_long or too_short:
                raise ValueError(
                    f"{self.path}, line {line_number}: it has {len(fields)} values, "
                    f"and the header {width}"
                )
            fields += [""] * (width - len(fields))
            number_cells = [fields[column] for column in number_columns]
            number_text = "".join(number_cells)
            for mark in ".,":
                if mark in number_text:
                    line_with_mark[mark] = line_number
            numbers.extend(map(parse_number, number_cells))
            line_numbers.append(line_number)
            for column, cells in words.items():
                cells.append(fields[column].strip())

        if not line_numbers:
            raise ValueError(f"{self.path} has a header and no particles")
        if "." in line_with_mark and "," in line_with_mark:
            raise ValueError(
                f"{self.path}, line {line_with_mark[',']}: numbers use both '.' and ','; "
                "use one decimal mark and no thousands separator"
            )
        by_row = np.reshape(numbers, (len(line_numbers), len(number_columns)))
        values = dict(zip(number_columns, by_row.T, strict=True))
        for column, cells in words.items():
            values[column] = _parse_labels(cells)
        return Cells(values, np.array(line_numbers))

    def _load_fast(
        self, number_columns: Sequence[int], label_columns: Sequence[int]
    ) -> Cells | None:
        """Try the fast reader, if the file's first lines look fit for it."""
        lines = self.first_lines[:HEADER_WITHIN_LINES]
        block_starts = self._blank_all_but_rows(lines)
        has_titles = any(not np.isnan(time) for time in block_starts.values())
        first_row_index = next((index for index, line in enumerate(lines) if line), None)
        if has_titles or first_row_index is None:
            return None
        delimiter = self._row_delimiter(lines[first_row_index])
        fields = split_line(lines[first_row_index], delimiter)
        if len(fields) != len(self.header.fields):
            return None
        types: dict[int, type] = dict.fromkeys(number_columns, float)
        for column in label_columns:
            types[column] = float if is_number(fields[column]) else str
        rows = RowFormat(lines_above=first_row_index, delimiter=delimiter, field_count=len(fields))
        return read_clean(self.path, rows, types, label_columns)

    def load(self, number_columns: Sequence[int], label_columns: Sequence[int]) -> Cells:
        cells = self._load_fast(number_columns, label_columns)
        if cells is not None:
            return cells
        lines = read_whole_text(self.path).split("\n")
        block_starts = self._blank_all_but_rows(lines)
        cells = self._parse_rows(lines, number_columns, label_columns)
        if not block_starts:
            return cells
        return _with_blocks(cells, block_starts)


def _source_of(path: PathLike, first_lines: list[str], options: Options) -> Source:
    wide = find_wide_header(first_lines, options)
    if wide is not None:
        last_line, columns = wide
        # The reader tells rows from other lines by one individual's position.
        first_individual = Layout(tuple(last_line.fields), columns.groups[0].roles, (), (), {})
        reader = _TextReader(path, options, last_line, first_individual, first_lines)
        return wide_source(path, "wide text table", "line", columns, reader.load, options)
    header = find_header_by_position(first_lines, options, path)
    if header is None:
        header = find_header(first_lines, options, path)
    layout = find_layout(header.fields, options, path)
    reader = _TextReader(path, options, header, layout, first_lines)
    return tabular_source(TabularFile(path, "text table", "line", layout, reader.load), options)


def text_table_source(path: PathLike, beginning: str, options: Options) -> Source:
    """Read a text table, whose header must stand in `beginning`, the first part of its text."""
    first_lines = beginning.rstrip(_END_PADDING).split("\n")
    try:
        return _source_of(path, first_lines, options)
    except csv.Error as error:
        raise ValueError(f"{path} cannot be read as a table: {error}") from None
