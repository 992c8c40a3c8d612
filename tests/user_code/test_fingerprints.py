"""What a fingerprint notices, and what it must not."""

import importlib
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hovm
from hovm.behaviours import resolved_behaviour
from hovm.behaviours._declaring import freeze
from hovm.behaviours._freezing import Copier
from hovm.user_code import fingerprint_of, load, pickled_by_value

VARIED = """
import argparse, collections, dataclasses, enum, functools, math, threading
import numpy as np

Pair = collections.namedtuple("Pair", "a b")
class Mood(enum.IntEnum):
    CALM = 1
    def twice(self):
        return 2 * self
@dataclasses.dataclass
class Ruler:
    unit: float = 1.5
    def __call__(self, x):
        return x / self.unit
NESTED = (1, (Pair(np.array([3.0]), lambda x: x + 4), lambda x: x - 5))
SETTINGS = {"cut": 6, "unread": 60}
OPTIONS = argparse.Namespace(size=7, unread=70)
BINS = [8, 9]
LOCK = threading.Lock()
ruler = Ruler(2.5)

def logged(function):
    @functools.wraps(function)
    def wrapper(*arguments):
        return function(*arguments) * 10
    return wrapper

@functools.cache
def cached(x):
    return x + 11

def helper(x):
    return x + 12

def scaled(x, by, *, then=helper, weights=np.ones(13)):
    return then(x * by) + weights[0]

half = functools.partial(scaled, by=0.5)

@logged
def measure(x):
    'Its docstring.'
    label = f"{SETTINGS['cut']:>{OPTIONS.size}} {x!r}"  # a comment
    with LOCK:
        parts = [cached(k) for k in BINS if k is not None]
    return ruler(half(-x)) + Mood.CALM.twice() + math.sqrt(len(NESTED) + len(label) + len(parts))
"""
REPORT = "\nfrom hovm.user_code import fingerprint_of\nprint(fingerprint_of('m', measure).record)"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield
    sys.modules.pop("mine", None)


def fingerprint(source):
    Path("mine.py").write_text(source)
    return fingerprint_of("m", load("mine.py:measure", "observable"))


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ("[3.0]", "[3.5]", "NESTED"),
        ("x + 4", "x + 40", "<lambda>"),
        ("x - 5", "x - 50", "<lambda>'"),
        ('"cut": 6', '"cut": 0', "SETTINGS['cut']"),
        ("size=7", "size=1", "OPTIONS.size"),
        ("[8, 9]", "[8]", "BINS"),
        ("* 10", "* 20", "m"),
        ("+ 11", "- 11", "cached"),
        ("+ 12", "- 12", "helper"),
        ("ones(13)", "ones(14)", "the defaults of scaled"),
        ("by=0.5", "by=0.6", "half"),
        ("Ruler(2.5)", "Ruler(3.5)", "ruler.unit"),
        ("x / self", "x * self", "Ruler.__call__"),
        ("CALM = 1", "CALM = 2", "Mood"),
        ("2 * self", "3 * self", "Mood.twice"),
        ("half(-x)", "half(x)", "function"),
        ('"unread": 60', '"unread": 0', None),
        ("unread=70", "unread=0", None),
        ("# a comment", "\n\n", None),
        ("Its docstring", "Another", None),
    ],
)
def test_an_edit_is_named(old, new, part):
    before = fingerprint(VARIED).record
    assert fingerprint(VARIED.replace(old, new)).changes_since(before) == ([part] if part else [])


def printed(python, *arguments):
    environment = os.environ | {"PYTHONPATH": str(Path(hovm.__file__).parents[1])}
    command = [python, *arguments]
    return subprocess.check_output(command, text=True, env=environment).strip()


def test_a_command_line_is_a_file_and_every_python_agrees():
    record = fingerprint(VARIED).record
    assert printed(sys.executable, "-c", VARIED + REPORT) == record
    stored = Path(__file__).parents[1] / "fixtures" / "version-4" / "fingerprint.txt"
    assert record == stored.read_text().strip()


def test_a_module_named_like_a_standard_one_is_the_users_under_any_prefix(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    records = set()
    for value in (1, 2):
        Path("wave.py").write_text(f"def f(x):\n    return {value}")
        records.add(fingerprint_of("f", load("wave.py:f", "observable")).record)
    assert len(records) == 2


def test_a_file_edited_after_its_import_counts_as_it_runs():
    source = "def measure(x):\n    return -x\n"
    Path("mine.py").write_text(source)
    running = importlib.import_module("mine").measure
    Path("mine.py").write_text(source.replace("-x", "x"))
    with pytest.warns(UserWarning, match="edited after Python read it") as caught:
        record = fingerprint_of("m", running).record
    assert caught[0].filename == __file__
    assert fingerprint_of("m", load("mine.py:measure", "", afresh=True)).changes_since(record)
    assert fingerprint(source).changes_since(record) == []


HELPED = """
import numba, random
import numpy as np

@numba.{}
def helper(x):
    return 2 * x

def rule(me, neighbours, p):
    me.ux, me.uy = 1.0, helper(0.75)
"""
SIGNED = ['vectorize(["int64(float64)"])', 'cfunc("int64(float64)")', 'njit("int64(float64)")']


def rule_of(source):
    Path("mine.py").write_text(source)
    return freeze(resolved_behaviour("mine.py:rule"))


@pytest.mark.parametrize("decorator", SIGNED)
def test_numbas_wrappers_are_looked_into_and_keep_their_casts(decorator):
    pytest.importorskip("numba")
    source = HELPED.format(decorator)
    rule = rule_of(source)
    (edited, _) = rule_of(source.replace("2 * x", "3 * x")).fingerprints
    assert edited.changes_since(rule.code) == ["helper"]
    (retyped, _) = rule_of(source.replace("int64", "float32")).fingerprints
    assert retyped.changes_since(rule.code) == ["the decorator of helper"]
    sent = pickle.loads(pickled_by_value(rule, ()))
    assert sent.function.__globals__["helper"](0.75) == 1
    with pytest.raises(ValueError, match=r"cannot use random\.random"):
        rule_of(source.replace("2 * x", "random.random()"))


def test_helpers_that_call_each_other_are_frozen():
    def even(k):
        return k == 0 or odd(k - 1)

    def odd(k):
        return k > 0 and even(k - 1)

    copied = Copier().copy("even", even)
    even = None
    assert [copied(k) for k in range(4)] == [True, False, True, False]


def test_a_random_default_is_refused():
    with pytest.raises(ValueError, match="no seed would repeat"):
        rule_of("import random\ndef rule(me, neighbours, p, draw=random.random):\n    draw()")


def test_arrays_are_frozen_wherever_they_lie():
    table = np.zeros(2)
    nested = (1, (table,))

    @hovm.behaviour(debug=True)
    def reads(me, neighbours, p, default=table, *, named=table):
        me.ux, me.uy = 1, nested[1][0][0] + default[0] + named[0]

    @hovm.behaviour(debug=True)
    def writes(me, neighbours, p):
        table[0] = 1

    sent = pickle.loads(pickled_by_value(freeze(reads), ()))
    assert not sent.function.__defaults__[0].flags.writeable
    sim = hovm.Simulation(n=2, eta=0, behaviour=reads)
    table[0] = 5
    sim.advance(1)
    assert sim.angles.tolist() == [0, 0]
    with pytest.raises(ValueError, match=r"table\[0\] = 1"):
        hovm.Simulation(n=2, behaviour=writes).advance(1)
