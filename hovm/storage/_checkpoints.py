"""The files of a study's paused runs, in its folder checkpoints/."""

from pathlib import Path

from hovm._support import read_archive, write_archive
from hovm.analysis.built_in import revision_of
from hovm.simulation import Snapshot, restore
from hovm.storage._identity import JsonObject, Point, Protocol, RunKey
from hovm.storage._migrations import upgrade_header
from hovm.storage._schema import tally_shapes

# The rest of a header is the folder's. A run that counts no crossings of the box lacks the last.
_RUN_HEADER = ("model", "seed", "step", "made_by", "images_from")


def checkpoint_path(folder: Path, run: RunKey) -> Path:
    (point_id, t_eq, t_sample), realization = run
    return folder / "checkpoints" / f"{point_id}-{t_eq}-{t_sample}-{realization}.npz"


def run_in_name(path: Path) -> RunKey | None:
    """The run that a checkpoint is named for, or None for a name of format version 1."""
    point_id, *numbers = path.stem.split("-")
    if len(numbers) != 3 or not all(number.isdigit() for number in numbers):
        return None
    t_eq, t_sample, realization = map(int, numbers)
    return (point_id, t_eq, t_sample), realization


def run_in_header(header: JsonObject) -> RunKey:
    point_key, realization = header["run"]
    return tuple(point_key), realization


def _revisions(protocol: Protocol) -> dict[str, int]:
    """The revision of each built-in observable whose estimator has been revised."""
    return {name: revision_of(name) for name in protocol.built_in if revision_of(name)}


def write_checkpoint(folder: Path, protocol: Protocol, run: RunKey, saved: Snapshot) -> None:
    path = checkpoint_path(folder, run)
    path.parent.mkdir(exist_ok=True)
    header, arrays = saved
    header = header | {"settings": vars(protocol), "run": run, "revisions": _revisions(protocol)}
    write_archive(path, "progress", header, arrays)


def read_checkpoint(path: Path) -> Snapshot:
    header, arrays = read_archive(path, "progress")
    return upgrade_header(header), arrays


def resumable_snapshot(
    checkpoint: Snapshot, protocol: Protocol, point: Point, realization: int
) -> Snapshot | None:
    """What a run goes on from, or None if it must start again from its seed.

    Raises KeyError, TypeError or ValueError if the checkpoint does not fit this run.
    """
    header, arrays = checkpoint
    has_same_settings = Protocol.from_dict(header["settings"]) == protocol
    if not has_same_settings or run_in_header(header) != (point.key, realization):
        raise ValueError("it belongs to another run")
    shapes = tally_shapes(protocol, point)
    if {name: arrays[name].shape for name in shapes} != shapes:
        raise ValueError("its sums have the wrong shape")
    restore(checkpoint, 1)  # so that a faulty flock is found here, where the file can be named
    if header.get("revisions", {}) != _revisions(protocol):
        return None  # its sums are another estimator's
    return {name: header[name] for name in _RUN_HEADER if name in header}, arrays
