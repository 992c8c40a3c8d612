"""Settles identities and headings, by holding the guesses against how the particles move."""

from dataclasses import dataclass, replace

import numpy as np

from hovm.exchange._columns import ROW_AS_ID
from hovm.exchange._continuity import Continuity, check_continuity
from hovm.exchange._description import Description
from hovm.exchange._motion import (
    Motion,
    ids_are_shuffled,
    rows_keep_their_order,
)
from hovm.exchange._options import STORED_HEADINGS, Headings, Options, StoredHeadings, spell_option
from hovm.exchange._source import Identity, Source
from hovm.exchange._survey import unnamed_id_message

_HIGHEST_SCORE = 1.2  # some trackers overshoot 1
_AGREEMENT = 0.5  # directions agree above this mean cosine, and are opposed below its negative


@dataclass(frozen=True)
class _Tracking:
    """At most one of the two is given, and neither for a lone frame."""

    followed_by: str = ""  # what follows a particle from frame to frame
    untracked: str = ""  # why nothing does


def _most_are_shuffled(motion: Motion) -> bool:
    """Then no individual has a usual move, against which its jumps would stand out."""
    intervals = motion.sample[:: len(motion.sample) // 5 + 1]
    shuffled = sum(ids_are_shuffled(interval.moves) for interval in intervals)
    return 2 * shuffled > len(intervals)


def _find_tracking(source: Source, options: Options, motion: Motion) -> _Tracking:
    if len(source.times) < 2:
        return _Tracking()
    if source.identity is Identity.ID_COLUMN:
        name = source.columns["id"]
        is_checked = options.jumps != "trust"
        if is_checked and _most_are_shuffled(motion):
            return _Tracking(
                untracked=f"the column {name} of {source.path} leaps between individuals, as if "
                "it numbered detections: name the column that follows them, or insist with "
                + spell_option("jumps", "trust")
            )
        return _Tracking(followed_by=f"the column {name}")
    if source.identity is Identity.FORMAT:
        return _Tracking(followed_by="their order in each frame")

    if source.identity is Identity.NOTHING:
        cause = "LAMMPS reorders its atoms"
    elif all(rows_keep_their_order(moves) for moves in motion.all_moves()):
        return _Tracking(followed_by="the order of the rows, which their moves bear out")
    else:
        cause = "its rows may change places"
    if source.possible_ids:
        return _Tracking(untracked=unnamed_id_message(source, options))
    return _Tracking(
        untracked=f"{source.path} has no id, and {cause}: add a column id, or if the rows do keep "
        f"their order, give {spell_option('columns', {'id': ROW_AS_ID})}"
    )


def _refuse_body_heights(source: Source, options: Options, motion: Motion, dim: int) -> None:
    """Ask the user if three dimensions were only guessed, and nobody moves along z."""
    dim_was_stated = options.dim or source.dim or len(options.box or ()) == 3
    if dim == 2 or dim_was_stated:
        return
    displacements = [interval.moves.displacements for interval in motion.sample]
    moves_in_plane = any(vectors[:, :2].any() for vectors in displacements)
    moves_along_z = any(vectors[:, 2].any() for vectors in displacements)
    if moves_in_plane and not moves_along_z:
        raise ValueError(
            f"in {source.path}, each individual keeps its own z, as it would a body height: "
            f"give {spell_option('dim', 2)} to ignore z, or {spell_option('dim', 3)}"
        )


def _refuse_scores_as_z(source: Source, options: Options, description: Description) -> None:
    """Trackers put their confidence, from 0 to 1, where an array would have z."""
    if not source.axes or description.dim == 2 or options.dim or source.all_rows is None:
        return
    x, z = (source.all_rows.values.get(role, np.zeros(1)) for role in "xz")
    if z.min() >= 0 and z.max() <= _HIGHEST_SCORE and np.ptp(x) > 20 * _HIGHEST_SCORE:
        raise ValueError(
            f"the third coordinate of {source.path} looks like a tracker's confidence: give "
            f"{spell_option('dim', 2)} to ignore it, or {spell_option('dim', 3)}"
        )


def _why_minimum_image_fails(source: Source, options: Options, motion: Motion) -> str:
    """Evidence that a wrapped flock goes over half the box between frames; "" if there is none."""
    if source.velocities_per_step:
        for interval in motion.sample:
            velocities = interval.moves.directions("velocities")
            if velocities is None:
                continue
            frame = interval.moves.after
            travel = np.abs(np.nan_to_num(velocities).mean(axis=0)) * interval.duration
            share = np.max(np.where(frame.periodic, travel / frame.box, 0))
            if share > 0.5:
                return (
                    f"by its velocities, the flock in {source.path} crosses {share:.2g} of the "
                    "box between frames, so the shortest way is not the way it went: add "
                    "unwrapped columns xu and yu, or if the velocities have another unit of "
                    f"time, give {spell_option('columns', {'vx': None})}"
                )
    asked = options.headings
    if asked is None or asked == "displacements":
        return ""
    if motion.cosine_with_displacements(asked) < -_AGREEMENT:
        return (
            f"the {asked} in {source.path} point against the shortest way between frames: save "
            "them more often or unwrapped, or trust that way with "
            + spell_option("headings", "displacements")
        )
    return ""


def _why_open_space_fails(source: Source, motion: Motion) -> str:
    """Evidence that tracks without a box were wrapped into one; "" if there is none."""
    contradict_the_moves = motion.cosine_with_displacements("velocities") < _AGREEMENT
    if not (source.velocities_per_step and contradict_the_moves):
        return ""
    for interval in motion.sample:
        velocities = interval.moves.directions("velocities")
        if velocities is None:
            continue
        travel = np.abs(np.nan_to_num(velocities).mean(axis=0)) * interval.duration
        if np.any(travel > interval.moves.after.box / 3):
            return (
                f"by its velocities, the flock in {source.path} crosses much of its space between "
                "frames, and its moves do not follow them. If the positions are wrapped, give the "
                "box and add unwrapped columns xu and yu. If not, give "
                + spell_option("jumps", "trust")
            )
    return ""


def _file_holds(stored: StoredHeadings, motion: Motion) -> bool:
    """Whether the file has these headings.

    In tracks, an empty column counts as none. In a lone frame it counts, so that reading the
    frame names the missing value.
    """
    for frame in motion.sampled_frames:
        directions = frame.directions(stored)
        if directions is None:
            continue
        if not motion.sample or np.isfinite(directions).any():
            return True
    return False


def _choose_headings(
    source: Source, options: Options, motion: Motion, tracked: bool
) -> tuple[Headings | None, str]:
    """Where the headings come from, and the reason. Conflicting evidence is refused."""
    if options.headings:
        return options.headings, f"{options.headings}, as asked"
    available = [stored for stored in STORED_HEADINGS if _file_holds(stored, motion)]
    if not available:
        is_table = source.all_rows is not None
        if is_table and source.has_tracks and motion.sample:
            return "displacements", "displacements, for want of others"
        return None, "none"
    preferred = available[0]
    if source.written_by_hovm:
        return preferred, preferred

    choices = [spell_option("headings", stored) for stored in available]
    cosine_with_moves = np.nan  # with which every comparison is false
    if tracked:
        cosine_with_moves = motion.cosine_with_displacements(preferred)
    mutual_cosine = motion.cosine_of_orientations_and_velocities()
    if mutual_cosine < _AGREEMENT:
        if cosine_with_moves > max(_AGREEMENT, motion.cosine_with_displacements("velocities")):
            return preferred, f"{preferred}, which the motion follows; the velocities disagree"
        raise ValueError(
            f"the orientations and velocities in {source.path} disagree (their mean cosine is "
            f"{mutual_cosine:.2f}): choose {' or '.join(choices)}"
        )
    if cosine_with_moves < -_AGREEMENT:
        raise ValueError(
            f"the {preferred} in {source.path} point against the displacements, perhaps since "
            f"the flock goes round the box between frames: choose {choices[0]} or "
            + spell_option("headings", "displacements")
        )
    return preferred, preferred


@dataclass(frozen=True)
class Settled:
    source: Source  # with new ids, if tracks were cut
    description: Description
    refusal: str  # why the file can be described and not read, if so


def settle_identities_and_headings(
    source: Source, options: Options, description: Description
) -> Settled:
    """Complete the survey's description, or refuse a file whose evidence conflicts."""
    _refuse_scores_as_z(source, options, description)
    motion = Motion(source, description)
    tracking = _find_tracking(source, options, motion)
    untracked = tracking.untracked
    continuity = Continuity(source)
    if tracking.followed_by:
        continuity = check_continuity(source, options, description)
        untracked = continuity.untracked
    if continuity.source is not source:
        source = continuity.source
        motion = Motion(source, description)
    if not untracked:
        _refuse_body_heights(source, options, motion, description.dim)
        is_wrapped = not description.unwrapped and motion.sampled_frames[0].periodic.any()
        if is_wrapped:
            untracked = _why_minimum_image_fails(source, options, motion)
        elif description.open_sides and not description.unwrapped and options.jumps != "trust":
            untracked = _why_open_space_fails(source, motion)
    headings, headings_reason = _choose_headings(source, options, motion, tracked=not untracked)
    refusal = ""
    if untracked and headings == "displacements":
        refusal = f"headings cannot come from displacements: {untracked}"

    # The survey's objection, uneven times, spoils lags but not the direction of a move.
    untracked = untracked or description.untracked
    reasons = description.reasons | {
        "identities": f"not followed: {untracked}" if untracked else tracking.followed_by,
        "tracks": continuity.reason,
        "headings": headings_reason,
    }
    description = replace(description, headings=headings, untracked=untracked, reasons=reasons)
    if continuity.jumps is not None:
        description = replace(description, jumps=continuity.jumps)
    return Settled(source, description, refusal)
