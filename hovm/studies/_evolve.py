"""evolve: follow flocks in time, as means over runs at each step."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Unpack

import pandas as pd

from hovm._support import PathLike
from hovm.execution import LOGARITHMIC, Assignment, Comparison, Functions, schedule_of
from hovm.model import CONSTANT, MODEL, SETTINGS, check, merge_constants
from hovm.storage import FolderStore, Point, Protocol, Store, StoredPlan, Targets, stored_plan
from hovm.studies import _evolve_schedule
from hovm.studies._evolve_result import EvolveResult
from hovm.studies._keywords import EvolveKeywords, Keywords
from hovm.studies._kind import StudyKind, takes_study
from hovm.studies._plan import plan
from hovm.studies._result import Result
from hovm.studies._sweep import run_grid

_MOST_MEASUREMENTS = 1_000_000
_STEPS = replace(SETTINGS["steps"], low=1, high=SETTINGS["t_sample"].high)
_BYTES_PER_NUMBER = 8


def _lengths(given: Keywords, times: tuple[int, ...]) -> list[int]:
    """The values of `steps`. Without it, runs end at the last of the times."""
    last_time = max(times, default=None)
    lengths = _STEPS.values(given.get("steps", last_time))
    if last_time is not None and last_time > max(lengths):
        raise ValueError(f"times has {last_time}, which is past the end at steps = {max(lengths)}")
    return lengths


def _measurements(given: Keywords, stored: StoredPlan | None) -> tuple[str, tuple[int, ...]]:
    """`every` and `times`, of which one is set. A folder keeps its own unless one is given."""
    times = _evolve_schedule.times_in(given.get("times"))
    if "every" in given:
        if times:
            raise ValueError("give every or times, not both")
        return _evolve_schedule.every_text(given["every"]), ()
    if times:
        return "", times
    if stored and stored.protocol.follows_time:
        return stored.protocol.every, stored.protocol.times
    return _evolve_schedule.default_every(min(_lengths(given, ()))), ()


def _check_interval(given: Keywords, stored: StoredPlan | None, until: str) -> int:
    """The steps between checks of `until`, or 0 to check at the measured steps."""
    if "check_every" in given:
        return check("check_every", given["check_every"])
    if not until or "every" in given or _evolve_schedule.times_in(given.get("times")):
        return 0
    if stored and stored.protocol.follows_time:
        return stored.protocol.check_every
    # An order that dips and recovers between checks goes unseen, and the core checks it cheaply.
    comparison = Comparison.parse(until)
    if comparison and comparison.quantity == "order":
        return 1
    return 0


def _beginning_at_ramps(given: Keywords, knots: dict[str, list[float]]) -> Keywords:
    """A ramped parameter waits at its first value, unless it is given another to wait at."""
    given = dict(given)
    never_waits = SETTINGS["t_eq"].values(given["t_eq"]) == [0]
    for name, values in knots.items():
        if name in MODEL:
            given.setdefault(name, values[0])
            if never_waits and MODEL[name].values(given[name]) != [values[0]]:
                raise ValueError(
                    f"the ramp sets {name} from step 0 on, and t_eq is 0, so {name}="
                    f"{given[name]!r:.40} would have no effect: leave it out"
                )
        elif "behaviour" in given and not isinstance(given.get("constants"), list):
            first = {name.removeprefix(CONSTANT): values[0]}
            given["constants"] = merge_constants(first, given.get("constants") or {})
    return given


def _refuse_too_many_measurements(every: str, steps: int) -> None:
    if every and every != LOGARITHMIC and steps // int(every) > _MOST_MEASUREMENTS:
        raise ValueError(
            f"every = {every} measures {steps // int(every):,} times, and the limit is "
            f"{_MOST_MEASUREMENTS:,}: raise every. check_every can still check until at each step"
        )


class Evolve(StudyKind):
    name = "evolve"
    settings = (
        "realizations", "t_eq", "steps", "every", "times", "at", "ramp", "until", "check_every",
        "paired", "seed", "observables", "keep_states",
    )  # fmt: skip
    defaults: ClassVar = {"realizations": 100, "t_eq": 0, "every": None}
    helps: ClassVar = {
        "steps": "Steps after the origin, at least 1; 10000 by default, or the last of the times.",
        "every": 'Steps between measurements, or "log" for ten in each decade.',
    }
    published = ("evolution", "passages", "survival")
    result_type = EvolveResult

    def plan(self, asked: Mapping[str, Any], out: PathLike | None) -> tuple[Assignment, Targets]:
        given = {name: value for name, value in self.checked(asked).items() if value is not None}
        stored = None if out is None else stored_plan(Path(out))
        every, times = _measurements(given, stored)
        lengths = _lengths(given, times)
        _refuse_too_many_measurements(every, max(lengths))
        knots = _evolve_schedule.ramp_knots(given.get("ramp"))
        functions: Functions = {}
        at = _evolve_schedule.at_texts(given.get("at"), functions)
        until = _evolve_schedule.until_text(given.get("until"), functions)
        check_every = _check_interval(given, stored, until)
        if check_every and not until:
            raise ValueError("check_every says how often to check until: give that too")

        grid = _beginning_at_ramps(given, knots) | {"t_sample": lengths}
        assignment, targets = plan(self.name, grid, out)
        protocol = replace(
            assignment.protocol,
            paired=check("paired", given.get("paired")),
            every=every,
            times=times,
            at=at,
            ramp=_evolve_schedule.ramp_texts(knots),
            until=until,
            check_every=check_every,
        )
        for point in targets:
            schedule = schedule_of(protocol, point.t_sample)
            _evolve_schedule.refuse_bad_schedule(schedule, protocol, point.model)

        fingerprints = dict(assignment.fingerprints)
        for function in functions.values():
            fingerprints[function.role, function.name] = function.fingerprint
        if out is not None and stored and stored.protocol == protocol:
            # Here, since an estimate must refuse an edit too.
            stored.code.include(fingerprints, out, FolderStore(Path(out)).is_bound_to)
        functions |= assignment.functions
        return Assignment(protocol, functions, assignment.keep_states, fingerprints), targets

    def extra_bytes(self, protocol: Protocol, point: Point) -> int:
        """A curve counts as one number, since its length is not known before it is measured."""
        measurements = len(schedule_of(protocol, point.t_sample).measured)
        return _BYTES_PER_NUMBER * measurements * (1 + len(protocol.observables))

    def lengths(self, store: Store) -> dict[str, list[float]]:
        return {
            "t_eq": [point.t_eq for point in store.targets],
            "steps": [point.t_sample for point in store.targets],
        }

    def count_doubtful(self, summary: pd.DataFrame) -> int:
        return 0


@takes_study
def evolve(
    *,
    out: PathLike | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    shard: tuple[int, int] | str | None = None,
    **keywords: Unpack[EvolveKeywords],
) -> Result:
    """Follow the order, chi, G and any observable in time, as means over runs at each step.

    Each run waits for `t_eq` steps, and that state is its origin, at step 0. It is measured
    there, then `every` so many steps (or every="log", or at the `times`), and at its last step.
    Without those it is measured a hundred times or more. Model keywords, `t_eq` and `steps` take
    lists and ranges as in `sweep`.

    At a step a run is first measured, then checked against `until`, and then changed by `at`.
    An observable or a condition with two required parameters also gets the origin's frame. Where
    an observable returns None, that run is left out of its mean.

    >>> result = evolve(eta=1, steps=2000, every=10, at={1000: {"eta": 3}}, realizations=20)
    >>> result.evolution[["step", "order", "order_err"]]
    >>> result = evolve(eta=1.8, start="ordered", until="order < 0.3")
    >>> result.summary[["reached", "passage_median"]]

    With `keep_states`, a larger `steps` in the same folder goes on where the runs ended.

    Args:
        {keywords}
    """
    return run_grid("evolve", keywords, out, threads, executor, progress, shard)
