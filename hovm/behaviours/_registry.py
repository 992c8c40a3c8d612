"""The behaviours that this process has been given, by the record of their code.

A stored model holds only that record, so it can find no code but what the user has handed over.
"""

import pickle
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from hovm.behaviours._declaring import DECLARED, Behaviour, FrozenBehaviour, freeze
from hovm.behaviours._superseded import SUPERSEDED, Superseded
from hovm.model import Model, changed_code
from hovm.user_code import Fingerprint, pickled_by_value

BY_RECORD: dict[str, FrozenBehaviour] = {}
OUTDATED: dict[str, Superseded] = {}  # for the records of behaviours that hold superseded code


def revisions(declared: Behaviour) -> list[FrozenBehaviour]:
    """The behaviour as it is today, and then as it was in earlier releases."""
    candidates = [freeze(declared)]
    for superseded in SUPERSEDED:
        earlier = superseded.in_place_of_successor(declared)
        if earlier.code != candidates[0].code:
            OUTDATED[earlier.code] = superseded
            candidates.append(earlier)
    return candidates


def under_record(candidates: list[FrozenBehaviour], record: str) -> FrozenBehaviour | None:
    """The candidate that made a stored record. It takes that record, as a point's id needs."""
    known = BY_RECORD.get(record)
    for frozen in candidates:
        if known and frozen.fingerprint.changes_since(known.identity):
            continue  # they differ in something that the record does not cover
        if frozen.made(record):
            if frozen.code in OUTDATED:
                OUTDATED[record] = OUTDATED[frozen.code]
            return replace(frozen, code=record)
    return None


def fingerprints_in(models: Iterable[Model]) -> dict[str, Fingerprint]:
    """Today's fingerprint of each behaviour. A model may hold an older one, which covers less."""
    records = dict.fromkeys(model.behaviour_code for model in models)
    known = [BY_RECORD[record] for record in records if record in BY_RECORD]
    return {frozen.name: frozen.fingerprint for frozen in known}


def _register_declared(name: str, record: str) -> None:
    """Looks for the maker of a record among the behaviours that the user has only declared."""
    candidates = [frozen for frozen in BY_RECORD.values() if frozen.name == name]
    for declared in list(DECLARED):
        if declared.__name__ == name:
            with suppress(ValueError):  # one that cannot be frozen has made nothing
                candidates = revisions(declared) + candidates
    for frozen in reversed(candidates):
        BY_RECORD.setdefault(frozen.code, frozen)
    maker = under_record(candidates, record)
    if maker:
        BY_RECORD.setdefault(record, maker)


def known_behaviour(model: Model) -> FrozenBehaviour | None:
    """The model's behaviour, if it has one and this process has the code."""
    if not model.behaviour:
        return None
    record = model.behaviour_code or ""
    if record not in BY_RECORD:
        _register_declared(model.behaviour, record)
    return BY_RECORD.get(record)


def behaviour_for(model: Model) -> FrozenBehaviour:
    """The model's behaviour. Without its code, the error says how to supply that."""
    frozen = known_behaviour(model)
    if frozen:
        return frozen
    name = model.behaviour
    other_records = [other.code for other in BY_RECORD.values() if other.name == name]
    if other_records:
        changes = changed_code(model.behaviour_code or "", other_records[-1])
        raise ValueError(
            f"this flock was made by another version of the behaviour {name}: "
            f"{changes}. To go on, undo that. To branch off with the "
            f"new version, use sim.update(behaviour={name})"
        )
    raise ValueError(
        f"this flock follows the behaviour {name}, and hovm stores no code: to take steps, define "
        f"or import {name} first, or on the command line add --behaviour FILE.py:{name}"
    )


def pack_behaviours(models: Iterable[Model], if_known: bool = False) -> dict[str, bytes]:
    """The models' behaviours, pickled for processes that may not have the user's files.

    One whose code is missing is an error, or with `if_known` is left out.
    """
    by_record = {model.behaviour_code: model for model in models if model.behaviour}
    packed = {}
    for model in by_record.values():
        if if_known and known_behaviour(model) is None:
            continue
        frozen = behaviour_for(model)
        packed[frozen.code] = pickled_by_value(frozen, frozen.fingerprint.modules)
    return packed


def unpack_behaviours(packed: dict[str, bytes]) -> None:
    """Registers in this process what `pack_behaviours` made in another."""
    for record, pickled in packed.items():
        BY_RECORD[record] = pickle.loads(pickled)
