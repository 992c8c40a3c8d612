"""A fingerprint: a digest of a function and of each thing that it uses, by name.

As text it is a record such as `spread=2261d2cdda;CUTOFF=caa80445e9`, which files keep.
"""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

STATE = "state"  # in place of the digest of a value that the function itself changes


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:10]


def parts_of(record: str) -> dict[str, str]:
    """The digest of each part of a record, by name."""
    parts = {}
    for entry in record.split(";"):
        name, _, value = entry.rpartition("=")
        parts[name] = value
    return parts


def _record_of(parts: Mapping[str, str]) -> str:
    return ";".join(f"{name}={value}" for name, value in parts.items())


def with_state(record: str, names: Iterable[str]) -> str:
    """The record, in which these parts no longer count."""
    return _record_of(parts_of(record) | dict.fromkeys(names, STATE))


def changed_parts(names: list[str]) -> str:
    if len(names) == 1:
        return f"{names[0]} has changed"
    return f"{', '.join(names)} have changed"


@dataclass
class Fingerprint:
    parts: dict[str, str] = field(default_factory=dict)
    # For each part that is a function, the digest that it has where its source cannot be found.
    bytecodes: dict[str, str] = field(default_factory=dict)
    modules: set[str] = field(default_factory=set)  # the user's modules, that the parts come from
    names: set[str] = field(default_factory=set)  # all that the code mentions; files keep none

    @property
    def record(self) -> str:
        return _record_of(self.parts)

    @property
    def state(self) -> list[str]:
        return [name for name, value in self.parts.items() if value == STATE]

    def add(self, name: str, text: str, bytecode: str | None = None) -> str:
        """Returns the part's name, which gains a prime if another thing has it already."""
        value = STATE
        if text != STATE:
            value = digest(text)
        name = name.replace(";", ",")
        while self.parts.setdefault(name, value) != value:
            name += "'"
        if bytecode is not None:
            self.bytecodes[name] = digest(bytecode)
        return name

    def changes_since(self, record: str) -> list[str]:
        """The names of the parts that differ from a stored record."""
        stored = parts_of(record)
        changed = []
        for name in stored | self.parts:
            before = stored.get(name)
            now = self.parts.get(name)
            same_bytecode = name in self.bytecodes and before == self.bytecodes[name]
            if before != now and STATE not in (before, now) and not same_bytecode:
                changed.append(name)
        return changed
