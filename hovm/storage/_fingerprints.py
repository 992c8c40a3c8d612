"""The fingerprints of the user's functions that a folder's runs were made with."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from hovm.analysis.built_in import RESERVED_OBSERVABLES
from hovm.storage._identity import Protocol
from hovm.user_code import Fingerprint, changed_parts, parts_of, with_state

BEHAVIOUR = "behaviour"
OBSERVABLE = "observable"
START = "start"
CHANGE = "change"
CONDITION = "condition"
FunctionKey = tuple[str, str]  # a function's role and its name
Fingerprints = dict[FunctionKey, Fingerprint]


def users_functions(protocol: Protocol) -> list[FunctionKey]:
    """The user's observables, which every run of a folder has called."""
    built_in = {*RESERVED_OBSERVABLES, *protocol.built_in}
    return [(OBSERVABLE, name) for name in protocol.observables if name not in built_in]


@dataclass
class CodeRecords:
    """The fingerprint of each function, as the text that study.json holds."""

    records: dict[FunctionKey, str] = field(default_factory=dict)

    @classmethod
    def from_dict(cls, stored: dict[str, dict[str, str]]) -> "CodeRecords":
        records = {}
        for role in stored:
            for name, record in stored[role].items():
                records[role, name] = str(record)
        return cls(records)

    def as_dict(self) -> dict[str, dict[str, str]]:
        stored: dict[str, dict[str, str]] = {}
        for (role, name), record in self.records.items():
            stored.setdefault(role, {})[name] = record
        return stored

    def as_fingerprints(self) -> Fingerprints:
        return {key: Fingerprint(parts_of(record)) for key, record in self.records.items()}

    def include(
        self, given: Fingerprints, folder: object, binds: Callable[[str, str], bool]
    ) -> None:
        """Takes in new functions, and refuses changed ones.

        Args:
            given: The functions that further runs come from.
            folder: To name in the error.
            binds: Whether the folder holds results of the function of this role and name.
        """
        for (role, name), fingerprint in given.items():
            stored = self.records.get((role, name), fingerprint.record)
            changed = fingerprint.changes_since(stored)
            if changed and binds(role, name):
                remedies = "Undo that,"
                if role == BEHAVIOUR:  # points may differ in that, but not in their observables
                    remedies += " give the new version another name,"
                raise ValueError(
                    f"{folder} would mix two versions of the {role} {name}: "
                    f"{changed_parts(changed)}. {remedies} or choose another folder"
                )
            kept = fingerprint.record if changed else stored
            self.records[role, name] = with_state(kept, fingerprint.state)

    def warn_of_unrecorded(
        self, functions: Iterable[FunctionKey], folder: object, then: str
    ) -> None:
        """Warn of each function that has no record. `then` is the warning's last sentence."""
        for role, name in functions:
            if (role, name) not in self.records:
                warnings.warn(
                    f"{folder} has runs from before hovm kept a fingerprint of the {role} {name}, "
                    f"so it cannot check that the code is the same. {then}",
                    stacklevel=2,
                )
