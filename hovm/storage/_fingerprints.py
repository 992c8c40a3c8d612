"""The fingerprints of the user's functions that a folder's runs were made with."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from hovm.analysis.built_in import RESERVED_OBSERVABLES
from hovm.storage._identity import Protocol
from hovm.user_code import Fingerprint, changed_parts, parts_of, with_state

BEHAVIOUR = "behaviour"
OBSERVABLE = "observable"
Named = tuple[str, str]  # a function's role and its name
Fingerprints = dict[Named, Fingerprint]


def users_functions(protocol: Protocol) -> list[Named]:
    """Those that every run of a folder has called."""
    built_in = {*RESERVED_OBSERVABLES, *protocol.built_in}
    return [(OBSERVABLE, name) for name in protocol.observables if name not in built_in]


@dataclass
class CodeRecords:
    """A record for each role and name."""

    records: dict[Named, str] = field(default_factory=dict)

    @classmethod
    def from_dict(cls, stored: dict[str, dict[str, str]]) -> "CodeRecords":
        return cls({(role, k): str(v) for role in stored for k, v in stored[role].items()})

    def as_dict(self) -> dict[str, dict[str, str]]:
        stored: dict[str, dict[str, str]] = {}
        for (role, name), record in self.records.items():
            stored.setdefault(role, {})[name] = record
        return stored

    def as_fingerprints(self) -> Fingerprints:
        return {named: Fingerprint(parts_of(record)) for named, record in self.records.items()}

    def include(
        self, given: Fingerprints, holder: object, binds: Callable[[str, str], bool]
    ) -> None:
        """Takes in new functions, and refuses changed ones.

        Args:
            given: The functions that further runs come from.
            holder: The folder, to name it.
            binds: Whether the folder holds anything that the function of this role and name made.
        """
        for (role, name), fingerprint in given.items():
            stored = self.records.get((role, name), fingerprint.record)
            changed = fingerprint.changes_since(stored)
            if changed and binds(role, name):
                # A point names its behaviour, but all points have the same other functions.
                rename = " give the new version another name," if role == BEHAVIOUR else ""
                raise ValueError(
                    f"{holder} would mix two versions of the {role} {name}: "
                    f"{changed_parts(changed)}. Undo that,{rename} or choose another folder"
                )
            kept = fingerprint.record if changed else stored
            self.records[role, name] = with_state(kept, fingerprint.state)

    def warn_of_unrecorded(self, functions: Iterable[Named], holder: object, then: str) -> None:
        for role, name in functions:
            if (role, name) not in self.records:
                warnings.warn(
                    f"{holder} has runs from before hovm kept a fingerprint of the {role} {name}, "
                    f"so it cannot check that the code is the same. {then}",
                    stacklevel=2,
                )
