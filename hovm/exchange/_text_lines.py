"""Makes sense of single lines of a text table: fields, numbers, comments and names."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hovm.exchange._columns import has_positions
from hovm.exchange._options import Options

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


def split_names(line: str, delimiter: str) -> list[str]:
    """The fields of a line that may be a header."""
    text = line.lstrip("#% ")  # numpy.savetxt writes its header as a comment
    if delimiter == " ":  # "x [m]" becomes "x(m)", to stay one field
        text = _BRACKETED_UNIT.sub(r"(\1)", text)
    return split_line(text, delimiter)


def parse_header(line_index: int, line: str, options: Options) -> Header | None:
    """The line as a header, if some delimiter splits it into names that include positions."""
    for delimiter in DELIMITERS:
        fields = split_names(line, delimiter)
        if has_positions(fields, options):
            return Header(line_index, delimiter, fields)
    return None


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
