"""A behaviour as the model holds it: a name, a record of its code, and constants. All are text,
so that nothing stored can ever run."""

import math
import re
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

from hovm._support import short
from hovm.model._values import MAX_POINTS, Parameter, is_collection

CONSTANT = "constant_"  # begins the column of each constant, and never a name of hovm's own
_FORM = "a dict such as {'pull': 0.5}, or text such as pull=0.5"


def _constant(name: str) -> Parameter:
    return Parameter(f"the constant {name}", "real", None, "", -1e100, 1e100)


def _entries(given: Any) -> dict[str, Any]:
    """Each name's value or values. In text, `pull=0,0.5` is two values."""
    if isinstance(given, str):
        text, given = re.sub(r"\s*=\s*", "=", given.strip()), {}
        for entry in filter(None, re.split(r"[\s,;/]+(?=\w+=)", text.rstrip(";"))):
            name, equals, values = entry.partition("=")
            if not equals:
                raise ValueError(f"constants must be {_FORM}, not {text!r:.60}")
            given[name] = [*given.get(name, ()), *re.split(r"[\s,]+", values.strip())]
    if not isinstance(given, Mapping):
        raise ValueError(f"constants must be {_FORM}, not {given!r:.60}")
    for name in given:
        if not (isinstance(name, str) and name.isidentifier()):
            raise ValueError(f"a constant's name must be one that Python allows, not {name!r}")
    return dict(given)


def over_constants(under: Any, given: Any) -> dict[str, Any]:
    return _entries(under or {}) | _entries(given)


def constants_in(given: Any) -> dict[str, float]:
    """One number for each name, in the order of the names."""
    numbers = {}
    for name, value in sorted(_entries(given or {}).items()):
        values = list(value) if is_collection(value) else [value]
        if len(values) != 1 or ":" in str(values[0]):
            raise ValueError(f"the constant {name} has several values, which only a study takes")
        (one,), parameter = values, _constant(name)
        number = parameter.parse(one) if isinstance(one, str) else parameter.check(_number(one))
        if number is None:
            raise parameter.refusal(one)
        numbers[name] = number
    return numbers


def _number(value: Any) -> Any:
    return float(value) if isinstance(value, bool) else value


def constants_text(given: Any) -> str | None:
    return ";".join(f"{name}={short(v)}" for name, v in constants_in(given).items()) or None


def each_choice_of_constants(given: Any) -> list[Any]:
    """Every combination, where some constants have several values."""
    if not isinstance(given, str | Mapping) or given in ("", "none"):
        return [given]
    entries = {name: _constant(name).values(_number(v)) for name, v in _entries(given).items()}
    if math.prod(map(len, entries.values())) > MAX_POINTS:
        raise ValueError(f"constants has more values than the limit of {MAX_POINTS:,}")
    return [dict(zip(entries, chosen, strict=True)) for chosen in product(*entries.values())]


def behaviour_as_given(given: Any) -> Any:
    """hovm.behaviours turns it into a name and a record, before the model is resolved."""
    if not (isinstance(given, str) or callable(given)):
        raise ValueError(f"behaviour must be a function, a name or FILE.py:name, not {given!r:.60}")
    return given.strip() if isinstance(given, str) else given


def parts_of_code(record: str) -> dict[str, str]:
    """The digest of the function, and of each thing that it uses, by name."""
    from hovm.user_code import parts_of  # here, since it imports NumPy and --help must not

    return parts_of(record)


def changed_code(old: str, new: str) -> str:
    from hovm.user_code import Fingerprint, changed_parts, parts_of

    names = Fingerprint(parts_of(new)).changes_since(old)
    return changed_parts(names or ["the form of its fingerprint"])


def refuse_changed_code(models: Iterable[Any], holder: object) -> None:
    """Within a study, one name is one behaviour. The models that it holds already come first."""
    records: dict[str, str] = {}
    for model in models:
        first = records.setdefault(model.behaviour, model.behaviour_code)
        if first != model.behaviour_code:
            raise ValueError(
                f"{holder} would mix two versions of the behaviour {model.behaviour}: "
                f"{changed_code(first, model.behaviour_code)}. Undo that, give the new version "
                "another name, or choose another folder"
            )
