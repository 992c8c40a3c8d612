"""Holds a file's tracks to being continuous: it says where they are not, or cuts them there."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hovm.exchange._columns import given_roles
from hovm.exchange._description import Description
from hovm.exchange._jumps import Jumps, Sign, find_jumps
from hovm.exchange._labels import list_some
from hovm.exchange._options import Options, spell_option
from hovm.exchange._sightings import Sightings, are_seen_in_turn, ids_follow_time, read_sightings
from hovm.exchange._source import Record, Source

_MOST_STEPS_NAMED = 3
_SIGN_IN_WORDS = {
    Sign.TRADE: "individuals take each other's places, as when ids shift or are traded",
    Sign.WRAP: "individuals leap from side to side, as in a periodic box of another size",
    Sign.SURGE: "all move much further than before and after, as when the clock misses frames",
    Sign.LEAP: "individuals leap further than they could dart",
}


@dataclass(frozen=True)
class Continuity:
    source: Source  # with new ids, if tracks were cut
    reason: str = ""  # for the description
    untracked: str = ""  # why individuals cannot be followed, if they cannot
    jumps: pd.DataFrame | None = None


def _table_of(jumps: Jumps, sightings: Sightings, steps: np.ndarray) -> pd.DataFrame:
    """A row for each jump: the step that it arrives at, the id, its length and its sign."""
    rows = np.concatenate(list(jumps.values()))
    signs = [sign.name.lower() for sign in jumps]
    table = pd.DataFrame(
        {
            "step": steps[sightings.frame[rows]],
            "id": sightings.ids[sightings.track[rows]],
            "length": np.linalg.norm(sightings.moves(rows), axis=1),
            "sign": np.repeat(signs, [len(of_sign) for of_sign in jumps.values()]),
        }
    )
    return table.sort_values(["step", "id"], ignore_index=True)


def _in_words(table: pd.DataFrame) -> str:
    """Each sign, with the first few steps at which it shows and the individuals there."""
    sentences = []
    for sign, words in _SIGN_IN_WORDS.items():
        by_step = table[table["sign"] == sign.name.lower()].groupby("step")["id"]
        places: list[str] = []
        for step, ids in by_step:
            if len(places) == _MOST_STEPS_NAMED:
                places.append(f"and at {by_step.ngroups - _MOST_STEPS_NAMED:,} more")
                break
            places.append(f"at step {step} (id {list_some(ids.tolist())})")
        if places:
            sentences.append(f"{words}, {', '.join(places)}")
    return "; ".join(sentences)


def _ids_after_cuts(sightings: Sightings, jumps: Jumps) -> np.ndarray:
    """A track keeps its id up to its first jump. Each later piece gets a number beyond the file's
    ids, or if those are words, a name such as "fish#1"."""
    cut_rows = np.sort(np.concatenate(list(jumps.values())))
    cut_ids = sightings.ids[sightings.track[cut_rows]]
    if sightings.ids.dtype.kind in "iu":
        new_ids = sightings.ids.max() + 1 + np.arange(len(cut_rows))
    else:
        new_ids = np.array([f"{name}#{k}" for k, name in enumerate(cut_ids, start=1)])
    last_cut = np.full(len(sightings.track), -1, np.int32)
    last_cut[cut_rows] = np.arange(len(cut_rows))
    last_cut = pd.Series(last_cut).groupby(sightings.track).cummax().to_numpy()
    return np.where(last_cut < 0, sightings.ids[sightings.track], new_ids[last_cut])


def _with_ids(source: Source, sightings: Sightings, ids: np.ndarray) -> Source:
    starts = np.searchsorted(sightings.frame, np.arange(len(source.times) + 1))

    def renamed(record: Record, rows: slice) -> Record:
        return replace(record, values=record.values | {"id": ids[rows]})

    def read_frame(index: int) -> Record:
        return renamed(source.read_frame(index), slice(starts[index], starts[index + 1]))

    all_rows = source.all_rows and renamed(source.all_rows, slice(None))
    return replace(source, read_frame=read_frame, all_rows=all_rows)


def _swapped_axes_message(source: Source, options: Options) -> str:
    if source.axes:
        exchange = {"step": "id", "id": "step"}
        advice = spell_option("axes", tuple(exchange.get(name, name) for name in source.axes))
    else:
        swapped = {"step": source.columns["id"], "id": source.columns["step"]}
        advice = spell_option("columns", options.columns | swapped)
    return (
        f"in {source.path}, successive ids lie closer together than successive frames, as if "
        f"frames and individuals were swapped: give {advice}, or if they are not, "
        f"{spell_option('jumps', 'trust')}"
    )


def _box_advice(source: Source, sightings: Sightings) -> str:
    if source.read_frame(0).bounds is not None:
        return "The file's box, or its boundaries, may be wrong. Otherwise give"
    spans = " x ".join(f"{np.ptp(along_axis):.4g}" for along_axis in sightings.coordinates)
    return (
        f"The tracks span {spans}: if they are wrapped, the right box is needed, without walls "
        "along its periodic axes. Otherwise give"
    )


def check_continuity(source: Source, options: Options, description: Description) -> Continuity:
    """For a source whose individuals are followed through several frames."""
    if source.written_by_hovm:
        return Continuity(source)
    if options.jumps == "trust":
        return Continuity(source, "trusted, as asked")
    sightings = read_sightings(source, description)
    given = given_roles(options)
    are_by_position = all((given.get(role) or "").isdecimal() for role in ("step", "id"))
    if (source.axes or are_by_position) and ids_follow_time(sightings):
        raise ValueError(_swapped_axes_message(source, options))
    if not source.axes and are_seen_in_turn(sightings):
        raise ValueError(
            f"the individuals in {source.path} are seldom seen at the same time, as if each had "
            "its own clock, so a frame would hold only some of them: round the times to those of "
            f"common frames, or give {spell_option('jumps', 'trust')}"
        )
    jumps = find_jumps(sightings, description.steps)
    if not jumps:
        return Continuity(source, "continuous")

    table = _table_of(jumps, sightings, description.steps)
    if options.jumps == "cut":
        source = _with_ids(source, sightings, _ids_after_cuts(sightings, jumps))
        return Continuity(source, f"cut {len(table):,} times: {_in_words(table)}", jumps=table)
    advice = _box_advice(source, sightings) if Sign.WRAP in jumps else "Give"
    untracked = (
        f"the tracks in {source.path} jump: {_in_words(table)}. {advice} "
        f"{spell_option('jumps', 'cut')} to begin a new track after each jump, or "
        f"{spell_option('jumps', 'trust')}"
    )
    return Continuity(source, untracked=untracked, jumps=table)
