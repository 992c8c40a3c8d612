"""Compiles a rule with Numba, once per process, and puts Numba's complaints in a few words."""

import dis
import re
import threading
from pathlib import Path
from types import CodeType
from typing import Any

from hovm._support import import_extra
from hovm.behaviours._call import Names
from hovm.behaviours._declaring import Rule
from hovm.behaviours._freezing import Copier
from hovm.behaviours._limits import Stops, stops_of
from hovm.behaviours._plain import BehaviourError, user_line

_compiled: dict[tuple[str, Names], Any] = {}
_lock = threading.Lock()
_WHAT_COMPILES = (
    "A behaviour can use numbers, tuples, NumPy arrays, math, loops and functions of your own. "
    "With debug=True in the decorator it runs as plain Python"
)
# What Numba says, and what the user should hear.
_COMPLAINTS = {
    r"«(.*?)»": "{}",
    r"NameError: (name '\w+' is not defined)": "{}",
    r"Untyped global name '(\w+)'|reflected (?:list|set)": (
        "Numba cannot use {} here. Make a list a tuple or an array, and a dict separate values. "
        + _WHAT_COMPILES
    ),
    r"yield in a closure|generator": "write a generator expression as a loop, or in [brackets]",
    r"use of cell variable": (
        "a function inside another cannot call itself, or use a name that is set after its def"
    ),
    r"Unknown attribute '(\w+)'": "Numba knows no attribute {} there. " + _WHAT_COMPILES,
    r">>> (.*)": "Numba cannot compile {}. " + _WHAT_COMPILES,
    r"(Cannot (?:unify|cast) [^:\n]*?)(?: for '|:|\n)": "{}. A name must keep one kind of value",
}


def _explained(rule: Rule, error: Exception, codes: list[CodeType]) -> BehaviourError:
    report = re.sub(r"\x1b\[\d+m", "", str(error))
    by_name = {Path(code.co_filename).name: code.co_filename for code in codes}
    names = "|".join(map(re.escape, by_name))
    place = user_line(codes[0].co_filename, codes[0].co_firstlineno)
    for code in codes:  # Numba gives no line for a name that is not defined
        for step in dis.get_instructions(code):
            if step.opname == "LOAD_GLOBAL" and f"name {step.argval!r} is not" in report:
                place = user_line(code.co_filename, step.positions and step.positions.lineno)
    if found := re.search(rf'({names})(?:", line | \()(\d+)', report):  # the innermost is first
        place = user_line(by_name[found[1]], int(found[2]))
    for code in codes:  # nor for an inner function that calls itself
        if "use of cell variable" in report and code.co_name in code.co_freevars:
            place = user_line(code.co_filename, code.co_firstlineno)
    lines = [line for line in report.splitlines() if line and not line.startswith("Failed in")]
    cause = f"{(lines or [repr(error)])[0][:200].rstrip('.')}. {_WHAT_COMPILES}"
    for pattern, words in _COMPLAINTS.items():
        if found := re.search(pattern, report):
            cause = words.format(found[1] if found.lastindex else "a list or a set")
            break
    cause = re.sub(r"(me|neighbours|a neighbour|p)\[[\w,;]*\]", r"\1", cause)
    return BehaviourError(f"the behaviour {rule.name} cannot be compiled, in {place}. {cause}")


def _compile(rule: Rule, stops: Stops, keep_lists: bool = False) -> Any:
    numba = import_extra("numba", "numba")
    from hovm.behaviours._helpers import Helpers
    from hovm.behaviours._pipeline import compiler_for, stop_detector
    from hovm.behaviours._views import begin_lane, end_lane, views_for

    helpers = Helpers(compiler_for(stops, keep_lists))
    copier = Copier(helpers.finish)
    function, views = copier.copy(rule.name, rule.function), views_for(rule.names)
    # The user's `except` must not hide a limit, at which Python would have raised nothing.
    may_catch = any(code.co_exceptiontable for code in copier.codes)
    has_stopped = stop_detector(stops)

    def entry(address: Any) -> int:
        me, neighbours, p, lanes = views(address)
        for lane in range(lanes):
            begin_lane(me, lane)
            try:
                returned = function(me, neighbours, p)
            except Exception:
                return lane
            if returned is not None or (may_catch and has_stopped()):
                return lane
            end_lane(me, lane)
        return -1

    try:
        helpers.fix_signatures()
        return numba.cfunc("int32(voidptr)")(entry)
    except Exception as error:  # Numba raises many kinds, not all of them its own
        if not keep_lists and any("array" in code.co_names for code in copier.codes):
            return _compile(rule, stops, keep_lists=True)  # not first: nested lists need the loop
        raise _explained(rule, error, copier.codes) from None


def compiled_address(rule: Rule) -> int:
    key = rule.identity, rule.names
    with _lock:
        if key not in _compiled:
            _compiled[key] = _compile(rule, stops_of(rule))
    stops_of(rule).forget()
    return _compiled[key].address
