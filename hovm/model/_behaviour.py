"""A behaviour as the model holds it: a name, a record of its code, and constants. All are text,
so that nothing stored can ever run."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from hovm._support import short
from hovm.model._ranges import combinations
from hovm.model._values import Keywords, Parameter, as_list

CONSTANT = "constant_"  # begins the column of each constant, and never a name of hovm's own
_FORM = "a dict such as {'pull': 0.5}, or text such as pull=0.5"
_BEFORE_NEXT_NAME = re.compile(r"[\s,;/]+(?=\w+=)")


def _constant_parameter(name: str) -> Parameter:
    return Parameter(f"the constant {name}", "real", None, "", -1e100, 1e100)


def _split_text(text: str) -> dict[str, list[str]]:
    """`pull=0,0.5; wind=1` gives {"pull": ["0", "0.5"], "wind": ["1"]}."""
    text = re.sub(r"\s*=\s*", "=", text.strip())
    words: dict[str, list[str]] = {}
    for entry in _BEFORE_NEXT_NAME.split(text.rstrip(";")):
        if not entry:
            continue
        if "=" not in entry:
            raise ValueError(f"constants must be {_FORM}, not {text!r:.60}")
        name, _, values = entry.partition("=")
        words.setdefault(name, []).extend(re.split(r"[\s,]+", values.strip()))
    return words


def _by_name(given: Any) -> Keywords:
    """Each constant's value or values, unchecked, from a dict or from text."""
    if isinstance(given, str):
        given = _split_text(given)
    if not isinstance(given, Mapping):
        raise ValueError(f"constants must be {_FORM}, not {given!r:.60}")
    for name in given:
        if not (isinstance(name, str) and name.isidentifier()):
            raise ValueError(f"a constant's name must be one that Python allows, not {name!r}")
    return dict(given)


def merge_constants(earlier: Any, given: Any) -> Keywords:
    """The given constants, and those earlier ones that they do not replace."""
    return _by_name(earlier or {}) | _by_name(given)


def constants_in(given: Any) -> dict[str, float]:
    """One number for each name, in the order of the names."""
    numbers = {}
    for name, value in sorted(_by_name(given or {}).items()):
        values = as_list(value)
        if len(values) != 1 or ":" in str(values[0]):  # a colon makes it a range
            raise ValueError(f"the constant {name} has several values, which only a study takes")
        numbers[name] = _constant_parameter(name).required_number(_bool_as_float(values[0]))
    return numbers


def _bool_as_float(value: Any) -> Any:
    if isinstance(value, bool):
        return float(value)
    return value


def constants_text(given: Any) -> str | None:
    """The one spelling of the constants, such as `pull=0.5;wind=1`. None if there are none."""
    entries = [f"{name}={short(number)}" for name, number in constants_in(given).items()]
    return ";".join(entries) or None


def each_choice_of_constants(given: Any) -> list[Any]:
    """Every combination, where some constants have several values."""
    if not isinstance(given, str | Mapping) or given in ("", "none"):
        return [given]
    constants = _by_name(given)
    choices = []
    for name, value in constants.items():
        choices.append(_constant_parameter(name).values(_bool_as_float(value)))
    chosen_values = combinations("constants", choices)
    return [dict(zip(constants, chosen, strict=True)) for chosen in chosen_values]


def behaviour_as_given(given: Any) -> Any:
    """hovm.behaviours turns it into a name and a record, before the model is resolved."""
    if not (isinstance(given, str) or callable(given)):
        raise ValueError(f"behaviour must be a function, a name or FILE.py:name, not {given!r:.60}")
    if isinstance(given, str):
        return given.strip()
    return given


def parts_of_code(record: str) -> dict[str, str]:
    """The digest of the function, and of each thing that it uses, by name."""
    from hovm.user_code import parts_of  # here, since it imports NumPy and --help must not

    return parts_of(record)


def changed_code(old: str, new: str) -> str:
    """Words that say what differs between two records of a behaviour's code."""
    from hovm.user_code import Fingerprint, changed_parts, parts_of

    names = Fingerprint(parts_of(new)).changes_since(old)
    return changed_parts(names or ["the form of its fingerprint"])


def refuse_changed_code(models: Iterable[Any], holder: object) -> None:
    """Refuse models in which one behaviour's name stands for two versions of its code.

    `holder` is the study or folder, for the message. The models that it holds already come first.
    """
    records: dict[str, str] = {}
    for model in models:
        first = records.setdefault(model.behaviour, model.behaviour_code)
        if first != model.behaviour_code:
            raise ValueError(
                f"{holder} would mix two versions of the behaviour {model.behaviour}: "
                f"{changed_code(first, model.behaviour_code)}. Undo that, give the new version "
                "another name, or choose another folder"
            )
