"""UserFunction: all that a study needs of a function that it calls as plain Python."""

import pickle
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakValueDictionary

from hovm.user_code._fingerprint import Fingerprint, changed_parts
from hovm.user_code._sending import pickled_by_value
from hovm.user_code._state import fingerprint_allowing_state, state_since
from hovm.user_code._walking import Walk

_SENT: "WeakValueDictionary[str, UserFunction]" = WeakValueDictionary()


def fingerprint_of(
    name: str,
    function: Any,
    *,
    compiled: bool = False,
    substitutes: Mapping[Any, Any] | None = None,
    quiet: bool = False,
) -> Fingerprint:
    """The fingerprint of any callable, as it is now.

    Args:
        name: What to call it.
        function: The callable.
        compiled: It is compiled with all that it calls, so installed functions count too.
        substitutes: Functions to take in the place of others.
        quiet: Do not warn of a file that no longer holds the code that runs.
    """
    walk = Walk(compiled, substitutes, quiet)
    walk.visit(name, function)
    if compiled:  # it runs on frozen copies, so it has no state
        return walk.fingerprint
    return fingerprint_allowing_state(walk)


@dataclass
class UserFunction:
    role: str  # what it is for, such as "observable"
    name: str
    function: Callable[..., Any] = field(repr=False)
    fingerprint: Fingerprint
    known_state: set[str] = field(default_factory=set)  # the parts that the user was warned of

    @classmethod
    def of(cls, role: str, name: str, function: Callable[..., Any]) -> "UserFunction":
        return cls(role, name, function, fingerprint_of(name, function))

    def for_run(self) -> Callable[..., Any]:
        """What one run calls. It is not a copy, since a script may read what the function has
        gathered, and since a paused run could not store a copy. See `state`."""
        return self.function

    def mentions(self, name: str) -> bool:
        """Whether its code, or any code of the user's that it reaches, has this name."""
        return name in self.fingerprint.names

    def state(self) -> list[str]:
        """The parts that it keeps between calls: all that has changed since it was given."""
        return state_since(self.fingerprint, self.name, self.function)

    def packed(self, must_leave_process: bool = False) -> bytes:
        """For `received`, on a worker. The function goes whole if it can. If it uses a lock or an
        open file, only its name goes, for the worker to import."""
        modules = self.fingerprint.modules
        whole = _unless_refused(pickled_by_value, self.function, modules)
        pickled = whole or _unless_refused(pickle.dumps, self.function)
        pickled = pickled or _unless_refused(pickled_by_value, self.function, ())
        if pickled is None and must_leave_process:
            raise _unsendable(self.role, self.name)
        token = secrets.token_hex(8)
        _SENT[token] = self
        return pickle.dumps((token, self.role, self.name, self.fingerprint, pickled, bool(whole)))


def _unless_refused(dumps: Callable[..., bytes], *arguments: Any) -> bytes | None:
    try:
        return dumps(*arguments)
    except Exception:  # an object may refuse in any way
        return None


def _unsendable(role: str, name: str) -> ValueError:
    return ValueError(
        f"the {role} {name} cannot be sent to another process, since it uses something that "
        "cannot be pickled: define it at the top of a module that the workers can import"
    )


def _edited_functions(sent: Fingerprint, found: Fingerprint) -> list[str]:
    return [
        name
        for name in found.changes_since(sent.record)
        if name in sent.bytecodes and found.bytecodes.get(name) != sent.bytecodes[name]
    ]


def received(packed: bytes) -> UserFunction:
    """A worker in the sender's own process gets the function itself."""
    token, role, name, sent, pickled, is_whole = pickle.loads(packed)
    if token in _SENT:
        return _SENT[token]
    if pickled is None:
        raise _unsendable(role, name)
    try:
        function = pickle.loads(pickled)
    except (ImportError, AttributeError) as error:
        message = f"a worker cannot import what the {role} {name} needs: {error}"
        raise ValueError(message) from error
    found = fingerprint_of(name, function, quiet=True)
    edited = _edited_functions(sent, found)
    if edited and not is_whole:
        raise ValueError(
            f"a worker has another version of the {role} {name}: {changed_parts(edited)}. "
            "Give the workers the same files, and start them again"
        )
    return UserFunction(role, name, function, found)
