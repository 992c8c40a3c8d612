"""Editors and type checkers see the keywords that studies take."""

import inspect
import typing

import pytest

import hovm
from hovm.model import PARAMETERS
from hovm.studies import KINDS


def literals_in(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return set(typing.get_args(annotation))
    return set().union(*map(literals_in, typing.get_args(annotation)))


@pytest.mark.parametrize("name", KINDS)
def test_the_typed_keywords_are_the_declared_ones(name):
    study = getattr(hovm, name)
    (typed,) = typing.get_args(study.__annotations__["keywords"])
    declared = set(inspect.signature(study).parameters) - set(study.__annotations__)
    assert set(typed.__annotations__) == declared
    for keyword, annotation in typed.__annotations__.items():
        assert literals_in(annotation) == set(PARAMETERS[keyword].choices)
