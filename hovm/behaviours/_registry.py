"""The rules that this process has been given, by the record of their code.

A stored model holds only that record, so it can find no code but what the user has handed over.
"""

import pickle
from collections.abc import Iterable
from contextlib import suppress

from hovm._support import import_extra
from hovm.behaviours._declaring import DECLARED, Behaviour, Rule, frozen
from hovm.behaviours._superseded import SUPERSEDED, Superseded
from hovm.model import Model, changed_code

RULES: dict[str, Rule] = {}
OUTDATED: dict[str, Superseded] = {}  # for the records of rules that hold superseded code


def revisions(declared: Behaviour) -> list[Rule]:
    """Its rule today, and then the rules that it was in earlier releases."""
    rules = [frozen(declared)]
    for superseded in SUPERSEDED:
        earlier = superseded.in_place_of_successor(declared)
        if earlier.code != rules[0].code:
            OUTDATED[earlier.code] = superseded
            rules.append(earlier)
    return rules


def known_rule(model: Model) -> Rule | None:
    if model.behaviour_code not in RULES:
        for declared in [own for own in DECLARED if own.__name__ == model.behaviour]:
            with suppress(ValueError):
                for rule in reversed(revisions(declared)):
                    RULES.setdefault(rule.code, rule)
    return RULES.get(model.behaviour_code or "")


def rule_for(model: Model) -> Rule:
    if rule := known_rule(model):
        return rule
    name, record = model.behaviour, model.behaviour_code or ""
    if others := [rule.code for rule in RULES.values() if rule.name == name]:
        raise ValueError(
            f"this flock was made by another version of the behaviour {name}: "
            f"{changed_code(record, others[-1])}. To go on, undo that. To branch off with the "
            f"new version, use sim.update(behaviour={name})"
        )
    raise ValueError(
        f"this flock follows the behaviour {name}, and hovm stores no code: to take steps, define "
        f"or import {name} first, or on the command line add --behaviour FILE.py:{name}"
    )


def packed(models: Iterable[Model], if_known: bool = False) -> dict[str, bytes]:
    """For other processes, which may not have the user's files."""
    distinct = {model.behaviour_code: model for model in models if model.behaviour}.values()
    rules = filter(None, map(known_rule if if_known else rule_for, distinct))
    return {rule.code: import_extra("cloudpickle", "numba").dumps(rule) for rule in rules}


def unpack(rules: dict[str, bytes]) -> None:
    for code, rule in rules.items():
        RULES[code] = pickle.loads(rule)
