"""The rules that this process has been given, by the record of their code.

A stored model holds only that record, so it can find no code but what the user has handed over.
"""

import pickle
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from hovm.behaviours._declaring import DECLARED, Behaviour, Rule, frozen
from hovm.behaviours._superseded import SUPERSEDED, Superseded
from hovm.model import Model, changed_code
from hovm.user_code import Fingerprint, pickled_by_value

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


def under_record(rules: list[Rule], record: str) -> Rule | None:
    """The rule that made a stored record. It takes that record, on which a point's id depends."""
    known = RULES.get(record)
    for rule in rules:
        if known and rule.fingerprints[0].changes_since(known.fingerprints[0].record):
            continue  # they differ in something that the record does not cover
        if rule.made(record):
            if rule.code in OUTDATED:
                OUTDATED[record] = OUTDATED[rule.code]
            return replace(rule, code=record)
    return None


def fingerprints_in(models: Iterable[Model]) -> dict[str, Fingerprint]:
    """Today's fingerprint of each behaviour. A model may hold an older one, which covers less."""
    records = dict.fromkeys(model.behaviour_code for model in models)
    rules = [RULES[record] for record in records if record in RULES]
    return {rule.name: rule.fingerprints[0] for rule in rules}


def known_rule(model: Model) -> Rule | None:
    record = model.behaviour_code or ""
    if record not in RULES:
        rules = [rule for rule in RULES.values() if rule.name == model.behaviour]
        for declared in [other for other in DECLARED if other.__name__ == model.behaviour]:
            with suppress(ValueError):
                rules = revisions(declared) + rules
        for rule in reversed(rules):
            RULES.setdefault(rule.code, rule)
        if maker := under_record(rules, record):
            RULES.setdefault(record, maker)
    return RULES.get(record)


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


def pack_behaviours(models: Iterable[Model], if_known: bool = False) -> dict[str, bytes]:
    """For other processes, which may not have the user's files."""
    distinct = {model.behaviour_code: model for model in models if model.behaviour}.values()
    rules = filter(None, map(known_rule if if_known else rule_for, distinct))
    return {rule.code: pickled_by_value(rule, rule.fingerprints[0].modules) for rule in rules}


def unpack_behaviours(rules: dict[str, bytes]) -> None:
    for code, rule in rules.items():
        RULES[code] = pickle.loads(rule)
