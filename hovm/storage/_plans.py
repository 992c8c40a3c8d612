"""What a folder was asked to hold: study.json, and a file from each shard."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hovm._support import __version__, nearest_decimal, read_json, write_json
from hovm.model import as_stored, stored_model
from hovm.storage._fingerprints import CodeRecords
from hovm.storage._identity import Goal, Goals, Point, Protocol, Targets
from hovm.storage._lock import Shard
from hovm.storage._migrations import upgrade_header

_SPOKEN = {"ladder": "eta", "built_in": "the list of built-in observables"}


@dataclass
class StoredPlan:
    protocol: Protocol
    targets: Targets = field(default_factory=dict)
    goals: Goals = field(default_factory=dict)
    begun_by: str = __version__
    # The number of shards in the newest array, and the runs that they divide.
    array: tuple[int, Targets] | None = None
    code: CodeRecords = field(default_factory=CodeRecords)

    def include(self, targets: Targets, goals: Goals) -> None:
        for point, realizations in targets.items():
            self.targets[point] = max(realizations, self.targets.get(point, 0))
        for model, goal in goals.items():
            self.goals[model] = goal | self.goals.get(model, goal)


def _listed(targets: Targets) -> list[dict[str, Any]]:
    return [point.as_dict() | {"realizations": count} for point, count in targets.items()]


def _targets(listed: list[dict[str, Any]]) -> Targets:
    counts = [int(point.pop("realizations")) for point in listed]
    return dict(zip(map(Point.from_dict, listed), counts, strict=True))


def _content(plan: StoredPlan) -> dict[str, Any]:
    return {
        "hovm_version": plan.begun_by,
        "settings": vars(plan.protocol),
        "points": _listed(plan.targets),
        "goals": [{"model": as_stored(model)} | vars(goal) for model, goal in plan.goals.items()],
    }


def write_study_file(folder: Path, plan: StoredPlan, replace: bool = True) -> None:
    content = _content(plan) | {"fingerprints": plan.code.as_dict()}
    write_json(folder / "study.json", "study", content, replace)


def stored_code(folder: Path) -> CodeRecords:
    """The fingerprints in study.json now."""
    return CodeRecords.from_dict(read_json(folder / "study.json", "study").get("fingerprints", {}))


def write_plan(folder: Path, plan: StoredPlan, shard: Shard | None) -> None:
    """Each shard keeps its points in a file of its own, so shards need no turns."""
    if not shard or not (folder / "study.json").exists():
        write_study_file(folder, plan, replace=not shard)
    if shard:
        first = _read(folder / "study.json", "study")  # another shard may have been faster
        refuse_mixing(folder, first.protocol, plan.protocol)
        content = _content(plan)
        content |= {"shards": shard[1], "divided": _listed(plan.array[1] if plan.array else {})}
        write_json(folder / "shards" / "{}-of-{}.json".format(*shard), "shard", content)


def _read(path: Path, kind: str) -> StoredPlan:
    stored = read_json(path, kind)
    try:
        content = upgrade_header(stored) if kind == "study" else stored
        goals = {stored_model(goal.pop("model")): goal for goal in content.get("goals", ())}
        return StoredPlan(
            Protocol.from_dict(content["settings"]),
            _targets(content["points"]),
            {model: Goal(**goal) for model, goal in goals.items()},
            content["hovm_version"],
            (content["shards"], _targets(content["divided"])) if kind == "shard" else None,
            CodeRecords.from_dict(content.get("fingerprints", {})),
        )
    except ValueError as error:
        raise ValueError(f"{path} cannot be read: {error}") from None
    except (AttributeError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged: {error!r}") from None


def stored_plan(folder: Path) -> StoredPlan | None:
    if not (folder / "study.json").is_file():
        return None
    plan = _read(folder / "study.json", "study")
    for path in sorted(folder.glob("shards/[!.]*.json"), key=lambda path: path.stat().st_mtime):
        shard = _read(path, "shard")
        plan.include(shard.targets, shard.goals)
        plan.array = shard.array
    return plan


def differences(stored: Protocol, wanted: Protocol) -> list[str]:
    stored, wanted = (
        replace(p, ladder=tuple(map(nearest_decimal, p.ladder))) for p in (stored, wanted)
    )
    return [
        f"{_SPOKEN.get(name, name)} is {getattr(stored, name)} there "
        f"and {getattr(wanted, name)} here"
        for name in (["kind"] if stored.kind != wanted.kind else vars(stored))
        if getattr(stored, name) != getattr(wanted, name)
    ]


def refuse_mixing(folder: Path, stored: Protocol, wanted: Protocol) -> None:
    if found := differences(stored, wanted):
        raise ValueError(
            f"{folder} holds a study with other settings: {'; '.join(found)}. "
            "Match them, or choose another folder"
        )
