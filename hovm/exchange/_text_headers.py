"""Finds the header of a text table: one line of names, several lines, or none."""

import re
from dataclasses import dataclass

import numpy as np

from hovm._support import PathLike
from hovm.exchange._columns import given_roles, missing_header_error
from hovm.exchange._options import Options, spell_option
from hovm.exchange._roles import has_headings, words_in
from hovm.exchange._text_lines import (
    DELIMITERS,
    HEADER_WITHIN_LINES,
    Header,
    is_comment,
    is_number,
    parse_header,
    parse_number,
    split_line,
    split_names,
)
from hovm.exchange._wide_columns import WideColumns, find_wide_columns

_BEGINS_WITH_A_NUMBER = re.compile(r"[\s\"']*[-+.\d]")
_DIGIT_OUTSIDE_A_COMMENT = re.compile(r"[^#%]*\d")
_COMMA_LAST = (";", "\t", "|", " ", ",")  # since it may be the decimal mark
_MISSING = {"", "nan", "na", "n/a", "inf", "-inf", "none", "null"}


@dataclass(frozen=True)
class _FirstRow:
    line_index: int
    delimiter: str
    fields: list[str]


def _is_mostly_numbers(fields: list[str]) -> bool:
    """True of a row, even if it has a label or two."""
    numbers = sum(is_number(field) for field in fields)
    missing = sum(field.strip().lower() in _MISSING for field in fields)
    return len(fields) > 1 and numbers > 0 and 2 * (numbers + missing) > len(fields)


def _first_row(lines: list[str]) -> _FirstRow | None:
    """The first line that is mostly numbers."""
    for index, line in enumerate(lines[:HEADER_WITHIN_LINES]):
        if is_comment(line):
            continue
        for delimiter in _COMMA_LAST:
            fields = split_line(line, delimiter)
            is_comma_and_space = delimiter == " " and ", " in line
            if _is_mostly_numbers(fields) and not is_comma_and_space:
                return _FirstRow(index, delimiter, fields)
    return None


def _no_header_error(lines: list[str], path: PathLike) -> ValueError:
    """If the file begins with numbers, the advice has positions that would suit them."""
    first_line = next((line for line in lines if line.strip()), "")
    row = _first_row(lines)
    if row is None or _names_above(lines, row):
        return missing_header_error(path, f"it begins {first_line[:60]!r}")
    rows = [split_line(line, row.delimiter) for line in lines[row.line_index : HEADER_WITHIN_LINES]]
    numbers = np.array(
        [list(map(parse_number, fields)) for fields in rows if len(fields) == len(row.fields)]
    )
    has_fractions = (np.nan_to_num(numbers, posinf=0, neginf=0) % 1 != 0).any(axis=0)
    example = {"x": 0, "y": 1}
    if has_fractions.sum() >= 2:
        example = dict(zip(("x", "y"), np.flatnonzero(has_fractions).tolist(), strict=False))
        example |= zip(("step", "id"), np.flatnonzero(~has_fractions).tolist(), strict=False)
    return ValueError(
        f"{path} has no header: it begins {first_line[:60]!r}. Say what each column is by its "
        f"position from 0, for example {spell_option('columns', example)}"
    )


def _begins_the_data(line: str, header: Header) -> bool:
    """Whether a line below a possible header is a row, so that the search can end."""
    if _BEGINS_WITH_A_NUMBER.match(line):
        return True
    # A row may begin with a label. So may a title, so here the header must be complete.
    return bool(_DIGIT_OUTSIDE_A_COMMENT.match(line)) and has_headings(header.fields)


def find_header(lines: list[str], options: Options, path: PathLike) -> Header:
    """The last line above the data that could be the header, preferring one with headings.

    There may be several, as when a comment lists the columns too.
    """
    candidates: list[Header] = []
    for line_index, line in enumerate(lines[:HEADER_WITHIN_LINES]):
        header = parse_header(line_index, line, options)
        if header:
            candidates.append(header)
        elif candidates and _begins_the_data(line, candidates[-1]):
            break
    if not candidates:
        raise _no_header_error(lines, path)
    for header in reversed(candidates):
        if has_headings(header.fields):
            return header
    return candidates[-1]


def _names_above(lines: list[str], row: _FirstRow) -> list[str] | None:
    """The names in the line above the first row, if it has one for each column."""
    if row.line_index == 0:
        return None
    names = split_names(lines[row.line_index - 1], row.delimiter)
    if len(names) != len(row.fields):
        return None
    return names


def _counts_the_columns(fields: list[str]) -> bool:
    """True of the header that pandas writes for columns without names: 0, 1, 2 and so on."""
    numbers = [field for field in fields if field.strip()]
    return len(numbers) > 1 and numbers == [str(k) for k in range(len(numbers))]


def find_header_by_position(lines: list[str], options: Options, path: PathLike) -> Header | None:
    """The header, if the user gives x and y by position. A table without one gets numbers."""
    given = given_roles(options)
    positions = [given.get(axis) or given.get(f"{axis}u") or "" for axis in "xy"]
    if not all(position.isdecimal() for position in positions):
        return None
    row = _first_row(lines)
    if row is None:
        raise ValueError(f"{path} has no row of numbers")
    if _counts_the_columns(row.fields):
        return Header(row.line_index, row.delimiter, row.fields)
    names = _names_above(lines, row) or [str(column) for column in range(len(row.fields))]
    return Header(row.line_index - 1, row.delimiter, names)


def _mentions_x_and_y(names: list[str]) -> bool:
    words = [set(words_in(name)) for name in names]
    has_x = any("x" in found and "y" not in found for found in words)
    has_y = any("y" in found and "x" not in found for found in words)
    return has_x and has_y


def _header_rows(lines: list[str], index: int, delimiter: str) -> tuple[int, list[list[str]]]:
    """The index of the header's last line, and the cells of its lines, which lie round the one at
    `index` and have equally many."""
    cells = [split_names(line, delimiter) for line in lines[:HEADER_WITHIN_LINES]]
    width = len(cells[index])
    rows = [cells[index]]
    for above in reversed(cells[:index]):
        is_title_or_blank = not "".join(above[1:]).strip()
        if is_title_or_blank:
            continue
        if len(above) != width:
            break
        rows.insert(0, above)
    last = index
    for line_index, below in enumerate(cells[index + 1 :], start=index + 1):
        if not "".join(below).strip():
            continue
        is_all_missing = all(cell.strip().lower() in _MISSING for cell in below)
        if len(below) != width or is_all_missing or any(map(is_number, below)):
            break
        rows.append(below)
        last = line_index
    return last, rows


def find_wide_header(lines: list[str], options: Options) -> tuple[Header, WideColumns] | None:
    """The header's last line and its columns, if the table has a row for each frame."""
    found = None
    for index, line in enumerate(lines[:HEADER_WITHIN_LINES]):
        if found and _BEGINS_WITH_A_NUMBER.match(line):
            break
        for delimiter in DELIMITERS:
            if _mentions_x_and_y(split_names(line, delimiter)):
                found = (index, delimiter)
                break
    if found is None:
        return None
    index, delimiter = found
    last, rows = _header_rows(lines, index, delimiter)
    columns = find_wide_columns(rows, options)
    if columns is None:
        return None
    return Header(last, delimiter, rows[-1]), columns
