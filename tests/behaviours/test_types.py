"""The types of me, a neighbour and p match what a behaviour is given, and change nothing."""

import inspect
from collections.abc import Sequence

import pytest

import hovm
from hovm.behaviours._call import Names, Role
from hovm.user_code import fingerprint_of


@pytest.mark.parametrize(
    ("protocol", "role"),
    [(hovm.Me, Role.ME), (hovm.Neighbour, Role.NEIGHBOUR), (hovm.Constants, Role.CONSTANTS)],
)
def test_a_type_has_the_fixed_names_and_only_the_changeable_can_be_set(protocol, role):
    names = Names(constants=(), memory=(), may_set_speed=True)
    changeable = set(inspect.get_annotations(protocol))
    read_only = {name for name in vars(protocol) if not name.startswith("_")}
    assert changeable | read_only == set(names.readable(role))
    assert changeable == {name for name in names.readable(role) if names.can_set(role, name)}


def bare(me, neighbours, p):
    total = 0.0
    for other in neighbours:
        total += other.dx
    me.ux = total


def annotated(me: hovm.Me, neighbours: Sequence[hovm.Neighbour], p: hovm.Constants) -> None:
    total: float = 0.0
    other: hovm.Neighbour
    for other in neighbours:
        total += other.dx
    me.ux = total


def test_annotations_change_no_fingerprint():
    expected = fingerprint_of("pull", bare, compiled=True).record
    assert fingerprint_of("pull", annotated, compiled=True).record == expected
