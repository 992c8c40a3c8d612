"""Settles identities and headings, by holding the guesses against how the particles move."""

from dataclasses import dataclass, replace

import numpy as np

from hovm.exchange._columns import ROW_AS_ID, given_roles
from hovm.exchange._description import Description
from hovm.exchange._motion import (
    Motion,
    ids_are_shuffled,
    leaps_across_the_box,
    rows_keep_their_order,
)
from hovm.exchange._options import STORED_HEADINGS, Headings, Options, StoredHeadings, spell_option
from hovm.exchange._roles import AXES
from hovm.exchange._source import Identity, Source

_AGREEMENT = 0.5  # directions agree above this mean cosine, and are opposed below its negative


@dataclass(frozen=True)
class _Tracking:
    """At most one of the two is given, and neither for a lone frame."""

    followed_by: str = ""  # what follows a particle from frame to frame
    untracked: str = ""  # why nothing does


def _find_tracking(source: Source, options: Options, motion: Motion) -> _Tracking:
    given_id = given_roles(options).get("id")
    if len(source.times) < 2:
        return _Tracking()
    if source.identity is Identity.ID_COLUMN:
        name = source.columns["id"]
        was_guessed = given_id is None
        if was_guessed and any(ids_are_shuffled(interval.moves) for interval in motion.sample):
            return _Tracking(
                untracked=f"the column {name} of {source.path} leaps between individuals, as if "
                "it numbered detections: name the column that follows them, or insist with "
                + spell_option("columns", {"id": name})
            )
        return _Tracking(followed_by=f"the column {name}")
    if source.identity is Identity.FORMAT or given_id == ROW_AS_ID:
        return _Tracking(followed_by="their order in each frame")

    if source.identity is Identity.NOTHING:
        cause = "LAMMPS reorders its atoms"
    elif all(rows_keep_their_order(moves) for moves in motion.all_moves()):
        return _Tracking(followed_by="the order of the rows, which their moves bear out")
    else:
        cause = "its rows may change places"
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


def _refuse_a_hidden_period(source: Source, options: Options, motion: Motion, dim: int) -> None:
    """A box that was fitted to the tracks is wrong if they were wrapped into a periodic one."""
    box_was_fitted = motion.sampled_frames[0].record.bounds is None and options.box is None
    if not box_was_fitted or options.walls is not None:
        return
    if any(leaps_across_the_box(moves) for moves in motion.all_moves()):
        raise ValueError(
            f"box is needed: particles in {source.path} leap from side to side, as in a "
            f"periodic box. If there is none, give {spell_option('walls', AXES[:dim])}"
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


def add_identities_and_headings(
    source: Source, options: Options, description: Description
) -> Description:
    """Complete the survey's description, or refuse a file whose evidence conflicts."""
    motion = Motion(source, description)
    tracking = _find_tracking(source, options, motion)
    untracked = tracking.untracked
    if not untracked:
        _refuse_body_heights(source, options, motion, description.dim)
        _refuse_a_hidden_period(source, options, motion, description.dim)
        is_wrapped = not description.unwrapped and motion.sampled_frames[0].periodic.any()
        if is_wrapped:
            untracked = _why_minimum_image_fails(source, options, motion)
    headings, headings_reason = _choose_headings(source, options, motion, tracked=not untracked)
    if untracked and headings == "displacements":
        raise ValueError(f"headings cannot come from displacements: {untracked}")

    # The survey's objection, uneven times, spoils lags but not the direction of a move.
    untracked = untracked or description.untracked
    identities_reason = tracking.followed_by
    if untracked:
        identities_reason = f"not followed: {untracked}"
    reasons = description.reasons | {"identities": identities_reason, "headings": headings_reason}
    return replace(description, headings=headings, untracked=untracked, reasons=reasons)
