"""Puts Numba's report of what it cannot compile in a few words, with the user's line."""

import dis
import re
from pathlib import Path
from types import CodeType

from hovm.behaviours._plain import NEEDS_WHOLE_INDEX, user_line

KEYWORDS_OF_MIN_AND_MAX = (
    "{0} takes a key only as {0}(items, key=...), and no default. Put it under `if len(items) > 0:`"
)
_WHAT_COMPILES = (
    "A behaviour can use numbers, tuples, NumPy arrays, math, loops and functions of your own. "
    "With debug=True in the decorator it runs as plain Python"
)
_FOR_CONTAINERS = "Make a list a tuple or an array, and a dict separate values. " + _WHAT_COMPILES
# What Numba says, and what the user should hear. The first pattern that is found counts.
_COMPLAINTS = {
    r"«(.*?)»": "{}",
    r"NameError: (name '\w+' is not defined)": "{}",
    r"Untyped global name 'reversed'": "Numba has no reversed(x). Write x[::-1]",
    r"Untyped global name '(\w+)'.*<class '(?:[\w.]*dict|list|set)'>": (
        "Numba cannot use {} here. " + _FOR_CONTAINERS
    ),
    r"Untyped global name '(\w+)'": (
        "Numba cannot use {0} here. If you need a number that it holds, copy that to a global "
        "outside the function, as in VALUE = {0}.value. " + _WHAT_COMPILES
    ),
    r"reflected (?:list|set)": "Numba cannot use a list or a set here. " + _FOR_CONTAINERS,
    r"yield in a closure|generator": "write a generator expression as a loop, or in [brackets]",
    r"use of cell variable": (
        "a function inside another cannot call itself, or use a name that is set after its def"
    ),
    r"Cannot capture .*? variable '(\w+)": (
        "a function that is passed on, such as a key, cannot use the variable {} from outside "
        "it. Write a loop that keeps the best so far"
    ),
    r"Unknown attribute '(\w+)'": "Numba knows no attribute {} there. " + _WHAT_COMPILES,
    r">>> exception_match|Exception matching is limited": (
        "compiled code cannot tell one kind of exception from another. Test for the case with "
        "`if` beforehand, or write `except Exception:`"
    ),
    r">>> (min|max)\(.*(?:key|default)=": KEYWORDS_OF_MIN_AND_MAX,
    r">>> (.*)": "Numba cannot compile {}. " + _WHAT_COMPILES,
    r"(Cannot (?:unify|cast) [^:\n]*?)(?: for '|:|\n)": "{}. A name must keep one kind of value",
}
# Numba writes `a[x]` as getitem(type of a, type of x), and `a[x, 0]` with a Tuple.
_FLOAT_AS_INDEX = re.compile(
    r">>> (?:getitem\(.*, float\d+\)$|setitem\(.*, float\d+, [^,]*\)$"
    r"|[gs]etitem\(.*\), (?:Uni)?Tuple\((?:[^(]*|.*, )float\d+)",
    re.MULTILINE,
)


def _place(report: str, codes: list[CodeType]) -> str:
    """The user's line that the report is about, or else the behaviour's first line."""
    for code in reversed(codes):  # Numba gives no line for an inner function that calls itself
        if "use of cell variable" in report and code.co_name in code.co_freevars:
            return user_line(code.co_filename, code.co_firstlineno)
    files = {Path(code.co_filename).name: code.co_filename for code in codes}
    any_file = "|".join(map(re.escape, files))
    innermost = re.search(rf'({any_file})(?:", line | \()(\d+)', report)
    if innermost:
        return user_line(files[innermost[1]], int(innermost[2]))
    for code in reversed(codes):  # nor for a name that is not defined
        for step in reversed(list(dis.get_instructions(code))):
            if step.opname == "LOAD_GLOBAL" and f"name {step.argval!r} is not" in report:
                return user_line(code.co_filename, step.positions and step.positions.lineno)
    return user_line(codes[0].co_filename, codes[0].co_firstlineno)


def _cause(report: str, error: Exception) -> str:
    """Our words for a known complaint, or else the first line of Numba's."""
    if _FLOAT_AS_INDEX.search(report):
        return NEEDS_WHOLE_INDEX
    for pattern, words in _COMPLAINTS.items():
        found = re.search(pattern, report)
        if found:
            return words.format(*found.groups())
    first_line = repr(error)
    for line in report.splitlines():
        if line and not line.startswith("Failed in"):
            first_line = line
            break
    return f"{first_line[:200].rstrip('.')}. {_WHAT_COMPILES}"


def place_and_complaint(error: Exception, codes: list[CodeType]) -> str:
    """Where and why Numba failed. `codes` are those of the behaviour, and then of its helpers."""
    report = re.sub(r"\x1b\[\d+m", "", str(error))  # without the terminal's colours
    cause = _cause(report, error)
    # A view's Numba type is named like me[pull;met;1]. The user knows it as me.
    cause = re.sub(r"(me|neighbours|a neighbour|p)\[[\w,;]*\]", r"\1", cause)
    return f"{_place(report, codes)}. {cause}"
