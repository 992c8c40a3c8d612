"""What a folder was asked to hold: study.json, and a file from each shard."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from hovm._support import PARTIAL_PREFIX, __version__, nearest_decimal, read_json, write_json
from hovm.model import as_stored, stored_model
from hovm.storage._fingerprints import CodeRecords
from hovm.storage._identity import Goal, Goals, JsonObject, Point, Protocol, Targets
from hovm.storage._lock import LOCK_NAME, Shard
from hovm.storage._migrations import upgrade_header

_NAMES_IN_MESSAGES = {"ladder": "eta", "built_in": "the list of built-in observables"}


@dataclass
class StoredPlan:
    """All that has been asked of a folder, by every call and shard so far."""

    protocol: Protocol
    targets: Targets = field(default_factory=dict)
    goals: Goals = field(default_factory=dict)
    begun_by: str = __version__  # the version of hovm
    # The number of shards in the newest array, and the runs that they divide.
    array: tuple[int, Targets] | None = None
    code: CodeRecords = field(default_factory=CodeRecords)

    def include(self, targets: Targets, goals: Goals) -> None:
        """Widen the plan, so that it meets both these and what it held."""
        for point, realizations in targets.items():
            self.targets[point] = max(realizations, self.targets.get(point, 0))
        for model, goal in goals.items():
            self.goals[model] = goal | self.goals.get(model, goal)


def _targets_as_json(targets: Targets) -> list[JsonObject]:
    return [point.as_dict() | {"realizations": count} for point, count in targets.items()]


def _targets_from_json(listed: list[JsonObject]) -> Targets:
    targets = {}
    for fields in listed:
        realizations = int(fields.pop("realizations"))
        targets[Point.from_dict(fields)] = realizations
    return targets


def _goals_from_json(listed: list[JsonObject]) -> Goals:
    goals = {}
    for fields in listed:
        model = stored_model(fields.pop("model"))
        goals[model] = Goal(**fields)
    return goals


def _plan_as_json(plan: StoredPlan) -> JsonObject:
    return {
        "hovm_version": plan.begun_by,
        "settings": vars(plan.protocol),
        "points": _targets_as_json(plan.targets),
        "goals": [{"model": as_stored(model)} | vars(goal) for model, goal in plan.goals.items()],
    }


def write_study_file(folder: Path, plan: StoredPlan, replace: bool = True) -> None:
    content = _plan_as_json(plan) | {"fingerprints": plan.code.as_dict()}
    write_json(folder / "study.json", "study", content, replace)


def stored_code(folder: Path) -> CodeRecords:
    """The fingerprints in study.json now."""
    content = read_json(folder / "study.json", "study")
    return CodeRecords.from_dict(content.get("fingerprints", {}))


def write_plan(folder: Path, plan: StoredPlan, shard: Shard | None) -> None:
    """Each shard keeps its points in a separate file, so that shards need not take turns."""
    if shard is None:
        write_study_file(folder, plan)
        return
    if not (folder / "study.json").exists():
        write_study_file(folder, plan, replace=False)
    first = _read(folder / "study.json", "study")  # another shard may have been faster
    refuse_mixing(folder, first.protocol, plan.protocol)
    index, count = shard
    divided: Targets = {}
    if plan.array:
        _, divided = plan.array
    content = _plan_as_json(plan) | {"shards": count, "divided": _targets_as_json(divided)}
    write_json(folder / "shards" / f"{index}-of-{count}.json", "shard", content)


def _read(path: Path, kind: Literal["study", "shard"]) -> StoredPlan:
    content = read_json(path, kind)
    try:
        if kind == "study":
            content = upgrade_header(content)
        plan = StoredPlan(
            protocol=Protocol.from_dict(content["settings"]),
            targets=_targets_from_json(content["points"]),
            goals=_goals_from_json(content.get("goals", [])),
            begun_by=content["hovm_version"],
            code=CodeRecords.from_dict(content.get("fingerprints", {})),
        )
        if kind == "shard":
            plan.array = (content["shards"], _targets_from_json(content["divided"]))
        return plan
    except ValueError as error:
        raise ValueError(f"{path} cannot be read: {error}") from None
    except (AttributeError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged: {error!r}") from None


def stored_plan(folder: Path) -> StoredPlan | None:
    """The plan in study.json together with every shard's, or None if there is no study.json."""
    if not (folder / "study.json").is_file():
        return None
    plan = _read(folder / "study.json", "study")
    oldest_first = sorted(folder.glob("shards/[!.]*.json"), key=lambda path: path.stat().st_mtime)
    for path in oldest_first:
        shard = _read(path, "shard")
        plan.include(shard.targets, shard.goals)
        plan.array = shard.array
    return plan


def _with_rounded_ladder(protocol: Protocol) -> Protocol:
    """So that 0.30000000000000004 and 0.3 are the same rung."""
    return replace(protocol, ladder=tuple(nearest_decimal(eta) for eta in protocol.ladder))


def differences(stored: Protocol, wanted: Protocol) -> list[str]:
    """A phrase for each setting that differs. If the kind of study does, that alone is named."""
    there = vars(_with_rounded_ladder(stored))
    here = vars(_with_rounded_ladder(wanted))
    names = [name for name in there if there[name] != here[name]]
    if "kind" in names:
        names = ["kind"]
    return [
        f"{_NAMES_IN_MESSAGES.get(name, name)} is {there[name]} there and {here[name]} here"
        for name in names
    ]


def refuse_mixing(folder: Path, stored: Protocol, wanted: Protocol) -> None:
    found = differences(stored, wanted)
    if found:
        raise ValueError(
            f"{folder} holds a study with other settings: {'; '.join(found)}. "
            "Match them, or choose another folder"
        )


def refuse_foreign(folder: Path, what: str, ours: tuple[str, ...] = ()) -> None:
    """Refuse to begin in a folder that holds anything but `ours`, locks and a system's files."""
    if not folder.is_dir():
        return
    harmless = (LOCK_NAME, PARTIAL_PREFIX, ".DS_Store", "lost+found")
    names = [entry.name for entry in folder.iterdir()]
    if any(name not in ours and not name.startswith(harmless) for name in names):
        raise ValueError(f"{folder} is not empty and is not a hovm {what}: choose another folder")


def stored_or_new_plan(folder: Path, protocol: Protocol | None) -> StoredPlan:
    """The folder's plan. Given a protocol, an empty or absent folder gets a new one."""
    plan = stored_plan(folder)
    if plan:
        return plan
    if protocol is None:
        cause = "it has no study.json" if folder.is_dir() else "there is no such folder"
        raise ValueError(f"{folder} is not a hovm study: {cause}")
    try:
        refuse_foreign(folder, "study (it has no study.json)", ours=("shards",))
    except ValueError:
        if not (folder / "study.json").exists():  # if it does, another shard has just begun it
            raise
    return stored_plan(folder) or StoredPlan(protocol)
