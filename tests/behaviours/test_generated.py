"""Small random functions give the same result compiled and in Python, or the compiled one stops."""

import itertools
import math
import random

import numba
import pytest

from hovm.behaviours._limits import Stops
from hovm.behaviours._pipeline import compiler_for

FUNCTIONS = 60
WHOLE = (0, 1, -3, 7, 70, 2**40, -(2**63))
REAL = (0.0, 0.15, -2.5, 800.0, -1e200, math.inf, math.nan)
# In each form, I stands for a whole number, F for a float and B for a truth value.
FORMS = {
    "I": [
        *("(I + I)", "(I - I)", "(I * I)", "(I // I)", "(I % I)", "(I & I)", "(-I)", "abs(I)"),
        *("(I << (I % 80 - 5))", "(I >> I)", "(I ** (I % 9))", "min(I, I)", "(B + B)"),
        *("int(F)", "round(F)", "math.floor(F)", "(I if B else I)", "(i, j, 5)[I]"),
    ],
    "F": [
        *("(F + I)", "(F - F)", "(F * F)", "(F / F)", "(F / I)", "(F // F)", "(F % F)"),
        *("(F ** F)", "(I ** -1)", "max(F, F)", "min(F, F)", "max([F, F])", "round(F, 1)"),
        *("math.sqrt(F)", "math.log(F)", "math.exp(F)", "math.acos(F)", "(F or F)"),
    ],
    "B": ["(F < F)", "(I >= I)", "(F != F)", "(not F)", "(B and B)"],
}
LEAVES = {"I": ["i", "j"], "F": ["x", "y"], "B": ["(i > 0)", "(x < y)"]}
BODIES = [
    "return F",
    "return I",
    "if B:\n    u# = I\nreturn u#",
    "for k in range(I % 3):\n    v# = F\nreturn v#",
    "w# = I\nw# *= I\nreturn w#",
]


def filled(form, chance, depth):
    text = ""
    for letter in form:
        if letter not in FORMS:
            text += letter
        elif depth == 0:
            text += chance.choice(LEAVES[letter])
        else:
            text += filled(chance.choice(FORMS[letter]), chance, chance.randrange(depth))
    return text


def batch(bodies):
    """One function that holds them all, so that it is compiled once."""
    source = "def generated(case, i, j, x, y):\n"
    for case, body in enumerate(bodies):
        source += f"    if case == {case}:\n"
        source += "".join(f"        {line}\n" for line in body.replace("#", str(case)).splitlines())
    names = {"math": math}
    exec(source + "    return 0.0", names)
    return names["generated"]


def outcome(function, arguments):
    try:
        return repr(float(function(*arguments)) + 0.0)
    except (ArithmeticError, ValueError, IndexError, UnboundLocalError, TypeError):
        return "raises"


@pytest.mark.parametrize("seed", [1])
def test_generated_functions_agree_with_python(seed):
    chance = random.Random(seed)
    bodies = [f"return {filled(form, chance, 0)}" for forms in FORMS.values() for form in forms]
    bodies += [filled(chance.choice(BODIES), chance, 2) for _ in range(FUNCTIONS)]
    plain, stops = batch(bodies), Stops()
    compiled = numba.njit(boundscheck=True, pipeline_class=compiler_for(stops))(plain)
    inputs = list(itertools.product(WHOLE, WHOLE, REAL, REAL))
    counts = {"a value": 0, "an error": 0, "a limit": 0}
    for case, body in enumerate(bodies):
        for numbers in chance.sample(inputs, 300):
            stops.forget()
            found = outcome(compiled, (case, *numbers))
            if found == "raises" and "It stopped in" in stops.explain():
                counts["a limit"] += 1
                continue
            assert found == outcome(plain, (case, *numbers)), (body, numbers)
            counts["an error" if found == "raises" else "a value"] += 1
    assert counts["a value"] > 2 * counts["an error"] > 2 * counts["a limit"] > 0
