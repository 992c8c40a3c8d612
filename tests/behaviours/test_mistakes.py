"""What a user is told, and that the flock survives it."""

import math
import random
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hovm
from hovm import Simulation

TABLE = {"pull": 1.0}


def misspelt(me, neighbours, p):
    me.uxx += 1


def helper(other):
    return other.distnce


def misspelt_in_a_helper(me, neighbours, p):
    for other in neighbours:
        me.ux += helper(other)


def undeclared(me, neighbours, p):
    me.ux = p.pull


def read_only(me, neighbours, p):
    me.x = 1


def moves_another(me, neighbours, p):
    neighbours[0].ex = 1


def reads_a_dict(me, neighbours, p):
    me.ux = TABLE["pull"]


def sorts_them(me, neighbours, p):
    me.ux = math.fsum(neighbours)


def has_a_generator(me, neighbours, p):
    me.ux = sum(other.ex for other in neighbours)


def has_a_typo(me, neighbours, p):
    me.ux = strenght  # noqa: F821


def factorial(n):
    return n * factorial(n - 1) if n else 1


def recurses(me, neighbours, p):
    me.ux = factorial(3)


def recurses_within(me, neighbours, p):
    def count(n):
        return count(n - 1) if n else 0

    me.ux = count(3)


def inverts(me, neighbours, p):
    me.ux = ~(me.x > 0)


CANNOT_COMPILE = [
    (misspelt, "`me.uxx += 1`. me has no 'uxx': the nearest name is 'ux'"),
    (misspelt_in_a_helper, "`return other.distnce`. a neighbour has no 'distnce': the nearest"),
    (undeclared, "`me.ux = p.pull`. p has no 'pull'"),
    (read_only, "`me.x = 1`. the x of me cannot be changed"),
    (moves_another, "`neighbours[0].ex = 1`. the ex of a neighbour cannot be changed"),
    (reads_a_dict, 'TABLE["pull"]`. Numba cannot use TABLE'),
    (sorts_them, "(neighbours)`. Numba knows no attribute fsum"),
    (has_a_generator, "neighbours)`. write a generator expression as a loop"),
    (has_a_typo, "F821`. name 'strenght' is not defined"),
    (recurses, "if n else 1`. factorial calls itself"),
    (recurses_within, "`def count(n):`. a function inside another cannot call itself"),
    (inverts, "`me.ux = ~(me.x > 0)`. ~True is -2"),
]


@pytest.mark.parametrize(("function", "words"), CANNOT_COMPILE)
def test_what_cannot_be_compiled_names_the_line(function, words):
    with pytest.raises(ValueError, match=r"test_mistakes.py, line \d+") as caught:
        Simulation(n=10, behaviour=function)
    assert words in str(caught.value)
    assert len(str(caught.value)) < 450 + len(__file__)


@pytest.mark.parametrize(("function", "words"), CANNOT_COMPILE[:5])
def test_plain_python_refuses_the_same(function, words):
    with pytest.raises(ValueError, match="particle") as caught:
        Simulation(n=10, behaviour=hovm.behaviour(function, debug=True)).advance(1)
    assert words in str(caught.value).replace("AttributeError: ", "")


WEIGHTS = np.ones(3)


@hovm.behaviour(constants={"way": 0}, memory={"age": 0})
def failing(me, neighbours, p):
    me.age += 1
    if me.id != 1234 or me.step != 3:
        return None
    if p.way == 1:
        raise RuntimeError("gave up")
    if p.way == 2:
        me.ux = neighbours[len(neighbours)].ex
    me.ux += WEIGHTS[3 if p.way == 3 else 0] / (p.way - 4) + math.sqrt(-1.0 if p.way == 5 else 0.0)
    me.push_y = math.inf if p.way == 6 else 0
    me.uz, me.eta = p.way == 7, -1 if p.way == 8 else me.eta
    return 1.0 if p.way == 9 else None


FAILURES = [
    'raise RuntimeError("gave up")`. RuntimeError: gave up',
    ".ex`. IndexError: index out of range (it has",
    "IndexError: index 3 is out of bounds",
    "divi",
    "math domain error" if sys.version_info < (3, 14) else "ValueError",
    "it left me.push_y at inf",
    "me.uz at 1, in a flock of two dimensions",
    "noise cannot be negative",
    "it returned a value",
]


@pytest.mark.parametrize(("way", "words"), list(enumerate(FAILURES, start=1)))
def test_a_failure_names_particle_and_step_and_leaves_a_whole_state(way, words):
    keywords = {"n": 3000, "density": 2, "behaviour": failing, "seed": 1, "threads": 2}
    sim, twin = Simulation(constants={"way": way}, **keywords), Simulation(**keywords)
    with pytest.raises(ValueError, match="failing failed for particle 1234 at step 3") as caught:
        sim.advance(9)
    assert words in str(caught.value)
    assert (sim.step, set(sim.frame.memory["age"])) == (3, {3})
    sim.update(constants={"way": 0})
    sim.advance(2)
    twin.advance(5)
    assert_array_equal(sim.positions, twin.positions)


def test_debug_prints_and_needs_no_numba(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)

    def chatty(me, neighbours, p):
        print(me.id, neighbours[0])

    Simulation(n=2, box=0.5, behaviour=hovm.behaviour(debug=True)(chatty)).advance(1)
    assert "1 <a neighbour: dx=" in capsys.readouterr().out
    with pytest.raises(ImportError, match=r"pip install '\.\[numba\]'"):
        Simulation(n=2, behaviour=chatty)


def with_numpy(me, neighbours, p):
    me.ux = np.random.rand()  # noqa: NPY002


def with_random(me, neighbours, p):
    me.ux = random.random()


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"behaviour": with_numpy}, "cannot use np.random.rand.*me.uniform"),
        ({"behaviour": with_random}, "cannot use random.random"),
        ({"behaviour": "disk"}, "the nearest is 'disks'"),
        ({"behaviour": "nowhere.py:f"}, "there is no file nowhere.py"),
        ({"behaviour": 3}, "must be a function"),
        ({"behaviour": helper}, r"must take \(me, neighbours, p\)"),
        ({"behaviour": lambda me, neighbours, p: None}, "made with def"),
        ({"constants": {"pull": 1}}, "belong to a behaviour"),
        ({"behaviour": "disks", "constants": {"stifness": 1}}, "nearest valid one is 'stiffness'"),
        ({"behaviour": "disks", "constants": {"stiffness": [1, 2]}}, "only a study takes"),
        ({"behaviour": "disks", "constants": {"stiffness": math.nan}}, "a finite number"),
        ({"behaviour": "disks", "constants": "stiffness"}, "must be a dict"),
        ({"behaviour": "disks", "precision": "fixed"}, "does not support behaviour"),
    ],
)
def test_refusals(keywords, words):
    with pytest.raises(ValueError, match=words):
        Simulation(n=10, **keywords)


@pytest.mark.parametrize("memory", [{"speed": 0}, {"a b": 0}, {"a": [1, 2]}, ["a"]])
def test_bad_memory(memory):
    with pytest.raises(ValueError, match="memory"):
        hovm.behaviour(memory=memory)(read_only)
