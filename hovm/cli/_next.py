"""The one command that a study's report advises next, and how long it will take."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

import hovm
from hovm._support import duration, short
from hovm.analysis.built_in import RESERVED_OBSERVABLES
from hovm.analysis.tables import split
from hovm.behaviours import how_to_name
from hovm.cli._commands import COMMANDS, Options, flag_of
from hovm.execution import text_for_start
from hovm.model import COLUMNS, MODEL, PLAIN_STARTS, SETTINGS, Model, as_keywords, resolve
from hovm.storage import stored_plan
from hovm.studies import KINDS, Result

# What stands in a command for a file that a folder does not record, and what that file defines.
_PLACEHOLDERS = {"MODULE": "observable", "FILE.py": "behaviour"}


@dataclass(frozen=True)
class NextStudy:
    """A study that would improve on a result."""

    purpose: str  # completes "Next, to ..."
    kind: str
    points: pd.DataFrame  # the rows that need it. The command is for the curve of the first.
    settings: Mapping[str, float] = field(default_factory=dict)
    folder_suffix: str = ""  # without one, it goes on in the same folder
    most_etas: int | None = None  # how many of the curve's first points; 0 gives no --eta
    starts: Sequence[str] = PLAIN_STARTS  # for `steady` to compare


@dataclass(frozen=True)
class Advice:
    purpose: str
    command: str
    notes: Sequence[str] = ()


def advise_plotting(result: Result) -> Advice:
    folder = shlex.quote(_as_argument(str(result.folder)))
    purpose = "Next, to draw all that the data supports (some seconds):"
    return Advice(purpose, f"python -m hovm plot {folder}")


def advise_study(study: NextStudy, result: Result, typed: Options) -> Advice:
    """`typed` are the options of the command line, which name the files of the user's code."""
    points = study.points[list(COLUMNS)].reset_index(drop=True)
    curves = list(split(points, ["eta"]))
    shared, curve = next((shared, curve) for shared, curve in curves if 0 in curve.index)
    keywords = _keywords(study, shared, curve, result.settings["seed"])
    out = f"{result.folder}{study.folder_suffix}"

    words = _flags(keywords, _observing_flags(result, typed.get("observables", ())))
    notes = []
    if len(curves) > 1:
        notes.append(
            f"That is the first of {len(curves):,} sets of points; the others go likewise."
        )
    for placeholder, defined in _PLACEHOLDERS.items():
        if any(word.startswith(f"{placeholder}:") for word in words):
            notes.append(
                f"For {placeholder}, put the name of the file that defines that {defined}."
            )

    starts = _start_keywords(study, shared.get("start", "random"), result)
    for name, recorded in starts.items():
        texts = [_with_its_file(text, typed) for text in recorded]
        words += [flag_of(name), *map(_as_argument, texts)]
        notes += _notes_on_starts(texts)
    keywords |= starts
    words += _flag("out", out)

    continued_folder = None if study.folder_suffix else out
    purpose = f"Next, to {study.purpose}{_time_needed(study.kind, keywords, continued_folder)}:"
    return Advice(purpose, f"python -m hovm {study.kind} {shlex.join(words)}", notes)


def _keywords(study: NextStudy, shared: Options, curve: pd.DataFrame, seed: int) -> Options:
    """The study's keywords for one curve, whose points have the parameters `shared`."""
    accepted = COMMANDS[study.kind].options
    keywords = {name: shared[name] for name in shared if name in MODEL and name in accepted}
    keywords.pop("start", None)  # see _start_keywords
    etas = curve["eta"].iloc[: study.most_etas]
    if len(etas):
        keywords["eta"] = sorted(set(etas))
    keywords.update(study.settings)
    if seed:
        keywords["seed"] = seed
    return keywords


def _start_keywords(study: NextStudy, start: str, result: Result) -> dict[str, list[str]]:
    """`start` or `starts` as they are typed, unless they are the default."""
    assert result.folder is not None
    plan = stored_plan(result.folder)
    assert plan is not None
    if study.kind == "steady":
        if tuple(study.starts) == PLAIN_STARTS:
            return {}
        return {"starts": [text_for_start(name, plan.code) for name in study.starts]}
    if start == "random":
        return {}
    return {"start": [text_for_start(start, plan.code)]}


def _with_its_file(start: str, typed: Options) -> str:
    """A folder holds a start's name, but only the command line has its file."""
    if not start.startswith("FILE.py:"):
        return start
    name = start.split(":")[1]
    for text in map(str, [*np.ravel(typed.get("start", [])), *np.ravel(typed.get("starts", []))]):
        file, found, _ = f"{text}:".partition(f":{name}:")
        if found:
            return start.replace("FILE.py", file, 1)
    return start


def _notes_on_starts(texts: list[str]) -> list[str]:
    notes = []
    if any(text.startswith("FILE.py:") for text in texts):
        notes.append("For FILE.py, put the name of the file that defines that start.")
    if any(text.startswith("FOLDER/") for text in texts):
        notes.append("For FOLDER/..., put the path of a file that holds that start.")
    return notes


def _time_needed(kind: str, keywords: Options, out: str | None) -> str:
    """Such as " (about 3 min)". It is empty if there is no estimate."""
    try:
        seconds = hovm.estimate(kind, out=out, **keywords).seconds
    except (ValueError, ImportError):  # a behaviour that is not at hand cannot be timed
        return ""
    bound = "at most" if KINDS[kind].adaptive else "about"
    return f" ({bound} {duration(seconds)})"


def _flags(keywords: Options, observing_flags: list[str]) -> list[str]:
    """The keywords as a command's words: eta, the model, what to observe, and the settings."""
    words = []
    if "eta" in keywords:
        words += ["--eta", *map(short, keywords["eta"])]
    model = {name: keywords[name] for name in keywords if name in MODEL and name != "eta"}
    words += _model_flags(resolve(**model))
    words += observing_flags
    for name, value in keywords.items():
        if name not in MODEL:
            words += _flag(name, value)
    return words


def _flag(name: str, value: Any) -> list[str]:
    """The words that give an option this value."""
    flag = flag_of(name)
    if isinstance(value, bool | np.bool_) and value:
        return [flag]
    text = short(value) if isinstance(value, float) else str(value)
    if text.startswith("-"):  # as a word by itself, it would pass for a flag
        return [f"{flag}={text}"]
    return [flag, text]


def _as_argument(path: str) -> str:
    """A path, written so that it cannot pass for a flag."""
    if path.startswith("-"):
        return f"./{path}"
    return path


def _gives_model(keywords: Options, model: Model) -> bool:
    try:
        return resolve(**keywords) == model
    except ValueError:
        return False


def _fewest_keywords(model: Model) -> Options:
    """Start from all of a model's keywords, and drop each one that makes no difference."""
    box = model.box
    if len(set(box)) == 1:
        box = box[:1]
    needed = as_keywords(model) | {"density": model.density, "box": box}
    # Of the box and the density, the one with more digits was derived, and so is dropped first.
    derived = "box" if len(short(max(box))) >= len(short(model.density)) else "density"
    for candidate in (derived, "density", *reversed(list(needed))):
        others = {name: value for name, value in needed.items() if name != candidate}
        if _gives_model(others, model):
            needed = others
    return needed


def _model_flags(model: Model) -> list[str]:
    """The fewest flags that give this model."""
    needed = _fewest_keywords(model)
    needed.pop("behaviour_code", None)  # it has no flag
    if "behaviour" in needed:
        needed["behaviour"] = how_to_name(model)
    if "box" in needed:
        needed["box"] = "x".join(map(short, needed["box"]))
    words = []
    for name in MODEL:
        if name in needed:
            words += _flag(name, needed[name])
    return words


def _observing_flags(result: Result, typed: Sequence[str]) -> list[str]:
    """The flags that observe what the result observed.

    A folder holds the names of the user's observables, and not their modules. Those come from
    what was `typed`, such as "mine:width", or else are left for the user to fill in.
    """
    assert result.folder is not None
    plan = stored_plan(result.folder)
    assert plan is not None
    protocol = plan.protocol
    typed_by_name = {text.rpartition(":")[2]: text for text in typed}
    observables = []
    for name in protocol.observables:
        if name in typed_by_name:
            observables.append(typed_by_name[name])
        elif name in RESERVED_OBSERVABLES or name in protocol.built_in:
            observables.append(name)
        else:
            observables.append(f"MODULE:{name}")
    words = []
    if observables:
        words += ["--observables", *map(_as_argument, observables)]
    if protocol.observe_every != SETTINGS["observe_every"].default:
        words += _flag("observe_every", protocol.observe_every)
    return words
