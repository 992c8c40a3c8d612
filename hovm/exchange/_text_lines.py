"""Makes sense of single lines of a text table: fields, numbers, comments and the header."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hovm._support import PathLike
from hovm.exchange._columns import has_positions, missing_header_error
from hovm.exchange._options import Options
from hovm.exchange._roles import has_headings

HEADER_WITHIN_LINES = 200
DELIMITERS = (",", ";", "\t", "|", " ")
_LONGEST_LINE = 100_000  # characters; the csv module refuses much longer fields
# #N/A, #DIV/0!, #NAME? and their translations, or the #### of a narrow column before a number
_SPREADSHEET_ERROR = re.compile(
    r"\s*#([\w/¡¿]+[!?]|[A-ZÀ-Ý/.]+[,;\t| ]+[-+.\d#]|##+[,;\t| ]+[-+.\d])"
)
# Fortran writes 0.1D+01 with another letter than e, and 0.1000-100 with none.
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dDqQ](?=[-+]?\d+$)|(?<=\.\d{4})\d*(?=[-+]\d{3}$)")
_BRACKETED_UNIT = re.compile(r"\s*[(\[](.*?)[)\]]")
_BEGINS_WITH_A_NUMBER = re.compile(r"[\s\"']*[-+.\d]")
_DIGIT_OUTSIDE_A_COMMENT = re.compile(r"[^#%]*\d")


@dataclass(frozen=True)
class Header:
    line_index: int  # from 0
    delimiter: str
    fields: list[str]


def split_lines(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number, from 1, and its fields. A space stands for any run of whitespace."""
    if delimiter == " ":
        single_spaced = (" ".join(line.split()) for line in lines)
        reader = csv.reader(single_spaced, delimiter=" ")
    else:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for fields in reader:
        yield reader.line_num, fields


def split_line(line: str, delimiter: str) -> list[str]:
    _, fields = next(split_lines([line[:_LONGEST_LINE]], delimiter))
    return fields


def parse_header(line_index: int, line: str, options: Options) -> Header | None:
    """The line as a header, if some delimiter splits it into names that include positions."""
    uncommented = line.lstrip("#% ")  # numpy.savetxt writes its header as a comment
    for delimiter in DELIMITERS:
        text = uncommented
        if delimiter == " ":  # "x [m]" becomes "x(m)", to stay one field
            text = _BRACKETED_UNIT.sub(r"(\1)", uncommented)
        fields = split_line(text, delimiter)
        if has_positions(fields, options):
            return Header(line_index, delimiter, fields)
    return None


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
        first_line = next((line for line in lines if line.strip()), "")
        raise missing_header_error(path, f"it begins {first_line[:60]!r}")
    for header in reversed(candidates):
        if has_headings(header.fields):
            return header
    return candidates[-1]


def is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not _SPREADSHEET_ERROR.match(line)


def _exponent_with_e(match: re.Match[str]) -> str:
    """Replace Fortran's letter by e, or add an e to the digits that precede a bare exponent."""
    if match[0].isdigit():
        return match[0] + "e"
    return "e"


def parse_number(text: str) -> float:
    """A cell's number, or NaN. It knows decimal commas, the minus sign and Fortran's exponents."""
    text = text.strip().strip("'").replace("\N{MINUS SIGN}", "-").replace(",", ".")
    if "_" in text:  # Python would read the label 1_2 as 12
        return np.nan
    try:
        return float(text)
    except ValueError:
        pass
    try:
        return float(_FORTRAN_EXPONENT.sub(_exponent_with_e, text))
    except ValueError:
        return np.nan


def is_number(text: str) -> bool:
    return bool(np.isfinite(parse_number(text)))
