"""The one command that a study's report advises next, and how long it will take."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import hovm
from hovm._support import duration, short
from hovm.analysis.built_in import RESERVED_OBSERVABLES
from hovm.analysis.stats import Finding
from hovm.analysis.tables import split, table_of
from hovm.analysis.transitions import find_loop, may_hide_a_loop
from hovm.behaviours import how_to_name
from hovm.cli._advice import ENOUGH_TO_SETTLE, compared_starts, lacks_runs, longer_runs_may_settle
from hovm.model import COLUMNS, MODEL, SETTINGS, TIMES, as_keywords, resolve
from hovm.storage import stored_plan
from hovm.studies import KINDS, Result

_MOST_TO_SETTLE = 3  # points of a sweep, since each may take long
_LONGER = 4


@dataclass(frozen=True)
class _Step:
    purpose: str
    kind: str
    rows: pd.DataFrame  # the points that need it, of which it takes the first curve
    settings: dict[str, Any]
    suffix: str = ""  # of its folder's name


def _flag(name: str, value: Any) -> list[str]:
    """A value that starts with a dash would pass for a flag, unless it is joined to its own."""
    flag = f"--{name.replace('_', '-')}"
    text = short(value) if isinstance(value, float) else str(value)
    if isinstance(value, bool | np.bool_) and value:
        return [flag]
    if text.startswith("-"):
        return [f"{flag}={text}"]
    return [flag, text]


def _as_argument(path: str) -> str:
    """Likewise for a path that has no flag to itself."""
    if path.startswith("-"):
        return f"./{path}"
    return path


def model_flags(columns: dict[str, Any]) -> list[str]:
    """The fewest flags that give this model."""
    model = resolve(**{name: columns[name] for name in columns if name in MODEL})
    box = model.box[:1] if len(set(model.box)) == 1 else model.box
    needed = as_keywords(model) | {"density": model.density, "box": box}
    # Of the box and the density, the one that was typed is the one with fewer digits.
    derived = "box" if len(short(max(box))) >= len(short(model.density)) else "density"
    for name in (derived, "density", *reversed(list(needed))):
        others = {k: v for k, v in needed.items() if k != name}
        try:
            needed = others if resolve(**others) == model else needed
        except ValueError:
            continue
    flags: list[str] = []
    for name in (name for name in MODEL if name in needed and name != "behaviour_code"):
        value: Any = needed[name]
        if name == "behaviour":
            value = how_to_name(model)
        elif name == "box":
            value = "x".join(map(short, value))
        flags += _flag(name, value)
    return flags


def _observing_flags(result: Result, given: Sequence[str]) -> list[str]:
    """A folder holds the names of the user's observables, and not where they come from."""
    plan = stored_plan(result.folder)  # type: ignore[arg-type]
    assert plan is not None
    protocol, sources = plan.protocol, {text.rpartition(":")[2]: text for text in given}
    built_in = {*RESERVED_OBSERVABLES, *protocol.built_in}
    names = [sources.get(k, k if k in built_in else f"MODULE:{k}") for k in protocol.observables]
    words = []
    if names:
        words += ["--observables", *map(_as_argument, names)]
    if protocol.observe_every != SETTINGS["observe_every"].default:
        words += _flag("observe_every", protocol.observe_every)
    return words


def _doubtful_points(result: Result) -> pd.DataFrame:
    """With those whose two starts are not shown to agree."""
    summary = table_of(result, "summary")
    rows = summary[~summary["equilibrated"].astype(bool)]
    both = compared_starts(result)
    apart = both[(both["differing"] != "") | (both["undecided"] != "")]
    if apart.empty:
        return rows
    return pd.concat([rows, summary.merge(apart[[name for name in both if name in COLUMNS]])])


def _lengths(rows: pd.DataFrame, **factors: int) -> dict[str, int]:
    return {k: int(rows[k].max()) * factors.get(k, 1) for k in (*TIMES, "realizations")}


def _after_steady(result: Result) -> _Step | None:
    summary = table_of(result, "summary")
    tolerance = min(pd.Series(result.settings["tolerance"]))
    rows = longer_runs_may_settle(summary)
    if len(rows):
        purpose = "run the unsettled points twice as long"
        realizations = rows["realizations"].max()
        if lacks_runs(rows):
            purpose += ", with more runs"
            realizations = max(realizations, ENOUGH_TO_SETTLE)
    else:
        rows = summary[summary["runs_needed"] > 0]
        if rows.empty:
            return None
        purpose = "add runs where a few carry the result"
        realizations = rows["runs_needed"].max()
    # More runs tighten the tests, so even a settled point may need another round.
    max_steps = 2 * int(rows["steps"].max()) + 1
    goal = {"tolerance": tolerance, "max_steps": max_steps, "realizations": realizations}
    return _Step(purpose, "steady", rows, goal)


def _after_hysteresis(result: Result) -> _Step:
    summary = table_of(result, "summary")
    undecided = [row for row in result.loop.iloc if find_loop(row) == Finding.CANNOT_TELL]
    if undecided:
        more = _lengths(summary, realizations=_LONGER)
        purpose = f"look for a loop with {_LONGER} times as many runs"
        if any(map(may_hide_a_loop, undecided)):
            purpose += ", on a finer grid"
            etas = np.unique(summary["eta"])
            middles = np.round((etas[:-1] + etas[1:]) / 2, 12)
            summary = pd.concat([summary, *(summary.assign(eta=eta) for eta in middles)])
        return _Step(purpose, "hysteresis", summary, more, "-more")
    purpose = f"see what becomes of the area when the noise changes {_LONGER} times as slowly"
    longer = _lengths(summary, t_eq=_LONGER, t_sample=_LONGER)
    return _Step(purpose, "hysteresis", summary, longer, "-slower")


def _after_autocorr(result: Result) -> _Step | None:
    summary = table_of(result, "summary")
    rows = summary[~summary["tau_reliable"].astype(bool)]
    if rows.empty:
        return None
    purpose = f"measure the lower bounds from series {_LONGER} times as long"
    return _Step(purpose, "autocorr", rows, _lengths(rows, t_sample=_LONGER), "-longer")


def _after_sweep(result: Result) -> _Step | None:
    summary = table_of(result, "summary")
    rows = _doubtful_points(result)
    if len(rows):
        purpose = "run the doubtful points that matter most until they are steady"
        ranked = rows.sort_values("chi", ascending=False).assign(start="random")
        return _Step(purpose, "steady", ranked.drop_duplicates(list(COLUMNS)), {}, "-steady")
    if len(rows := summary[summary["runs_needed"] > 0]):
        more = _lengths(rows) | {"realizations": rows["runs_needed"].max()}
        more |= {"keep_series": True} if result.settings["keep_series"] else {}
        return _Step("add runs where a few carry the result", "sweep", rows, more)
    if hasattr(result, "transitions") or summary["eta"].nunique() < 2:
        return None
    lengths = {name: int(summary[name].max()) for name in TIMES}
    return _Step("let hovm close in on the transition", "locate", summary, lengths, "-locate")


_AFTER = {"steady": _after_steady, "hysteresis": _after_hysteresis, "autocorr": _after_autocorr}


def _time(step: _Step, keywords: dict[str, Any]) -> str:
    with suppress(ValueError, ImportError):  # a behaviour that is not at hand cannot be timed
        seconds = hovm.estimate(step.kind, **keywords).seconds
        return f" ({'at most' if KINDS[step.kind].adaptive else 'about'} {duration(seconds)})"
    return ""


def next_command(result: Result, observables: Sequence[str] = ()) -> Iterator[str]:
    """`observables` are those of the command line, as they were typed."""
    if (step := _AFTER.get(result.kind, _after_sweep)(result)) is None:
        yield "Next, to draw all that the data supports (some seconds):"
        yield f"  python -m hovm plot {shlex.quote(_as_argument(str(result.folder)))}"
        return
    points = step.rows[list(COLUMNS)].replace({"start": {"both": "random"}}).reset_index(drop=True)
    curves = sorted(split(points, ["eta"]), key=lambda curve: curve[1].index[0])
    (shared, curve), out = curves[0], f"{result.folder}{step.suffix}"
    is_new_steady = step.suffix == "-steady"
    etas = sorted(set(curve["eta"][: _MOST_TO_SETTLE if is_new_steady else None]))
    model = {name: shared[name] for name in shared if name in MODEL}
    seed = {"seed": result.settings["seed"]} if result.settings["seed"] else {}
    words = [] if step.kind == "locate" else ["--eta", *map(short, etas)]
    words += [*model_flags(model), *_observing_flags(result, observables)]
    for name, value in (step.settings | seed).items():
        words += _flag(name, value)
    keywords = model | step.settings | seed | ({} if step.kind == "locate" else {"eta": etas})
    keywords.pop("start" if step.kind == "steady" else "", None)
    yield f"Next, to {step.purpose}{_time(step, keywords | {'out': None if step.suffix else out})}:"
    yield f"  python -m hovm {step.kind} {shlex.join([*words, *_flag('out', out)])}"
    if len(curves) > 1:
        yield f"That is the first of {len(curves):,} curves; the others go likewise."
    for placeholder, what in (("MODULE:", "observable"), ("FILE.py:", "behaviour")):
        if any(word.startswith(placeholder) for word in words):
            yield f"For {placeholder[:-1]}, put the name of the file that defines that {what}."
