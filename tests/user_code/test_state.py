"""Only the value that a function changes is state. Every other edit is noticed."""

import sys
from types import ModuleType

import pytest

from hovm.user_code import UserFunction, with_state

IMPORTS = "import collections, dataclasses, functools, operator, types\n"
RING = """
class Ring:
    def __init__(self, radius):
        self.radius = radius
    @functools.cached_property
    def area(self):
        return {} * self.radius
"""
DATACLASS = "@dataclasses.dataclass({})\nclass Options:\n    {}\n"
DISPATCH = "@functools.singledispatch\ndef pick(x): return 0\npick.register(int, lambda x: EDIT)"
# What is defined, and what the function returns. EDIT is 1, and then 2.
CASES = [
    (RING.format("EDIT") + "ring = Ring(1)", "ring.area"),
    (RING.format("1") + "ring = Ring(EDIT)", "ring.area"),
    (RING.format("1") + "rings = [Ring(EDIT)]", "rings[0].area"),
    (
        DATACLASS.format("", "k: int = dataclasses.field(default_factory=lambda: EDIT)"),
        "Options().k",
    ),
    (DATACLASS.format("slots=True", "k: int = EDIT"), "Options().k"),
    (DISPATCH, "pick(0)"),
    ("pick = operator.itemgetter(EDIT)", "pick([0, 1, 2])"),
    ("pick = operator.methodcaller('__add__', EDIT)", "pick(0)"),
    ("pick = {0: EDIT}.get", "pick(0)"),
    ("table = collections.defaultdict(float, {0: EDIT})", "table[0] + table[1]"),
    ("table = collections.defaultdict(lambda: EDIT)", "table[0]"),
    ("table = {0: EDIT}", "table.setdefault(1, table[0])"),
]


@pytest.fixture
def define(monkeypatch):
    """Runs a cell of a notebook, and gives its function."""
    monkeypatch.setitem(sys.modules, "notebook", ModuleType("notebook"))

    def run_cell(definitions, returned):
        names = vars(sys.modules["notebook"])
        exec(f"{IMPORTS}{definitions}\ndef level(frame): return {returned}", names)
        return UserFunction.of("observable", "level", names["level"])

    return run_cell


def record_after_a_study(function, expected):
    assert function.function(None) == expected
    return with_state(function.fingerprint.record, function.state())


@pytest.mark.parametrize(("definitions", "returned"), CASES)
def test_an_edit_is_noticed_and_running_is_no_edit(define, definitions, returned):
    first = define(definitions.replace("EDIT", "1"), returned)
    records = [record_after_a_study(first, 1)]
    again = UserFunction.of("observable", "level", first.function)
    assert again.fingerprint.changes_since(records[0]) == []
    records.append(record_after_a_study(again, 1))

    fresh = define(definitions.replace("EDIT", "1"), returned)
    edited = define(definitions.replace("EDIT", "2"), returned)
    assert edited.function(None) == 2
    for record in records:
        assert fresh.fingerprint.changes_since(record) == []
        assert edited.fingerprint.changes_since(record)


def test_the_state_of_a_draft_excuses_no_other_function(define):
    draft = define(RING.format("1") + "ring = Ring(1)", "ring.area")
    record_after_a_study(draft, 1)
    assert draft.state() == ["ring.area"]
    record = record_after_a_study(define("ring = types.SimpleNamespace(area=1)", "ring.area"), 1)
    edited = define("ring = types.SimpleNamespace(area=2)", "ring.area")
    assert edited.fingerprint.changes_since(record) == ["ring.area"]
