"""Refusing a name that is not known, with the one that was probably meant."""

from collections.abc import Iterable
from difflib import get_close_matches

# What the field's papers and other programs call them.
_SYNONYMS = {
    "n": "particles n_particles num_particles npart",
    "box": "l size side length box_size",
    "density": "rho ρ",
    "speed": "v0 v_0 v velocity",
    "radius": "r r0 r_0 cutoff",
    "eta": "η noise_strength noise_amplitude",
    "alpha": "α",
    "nearest": "k",
    "t_sample": "t_s ts",
    "realizations": "runs replicas",
}


def nearest_name(name: str, known: Iterable[str]) -> str | None:
    """The known name that was probably meant: by a synonym, or else by its spelling."""
    known = list(known)
    word = name.lower()
    for meant, others in _SYNONYMS.items():
        if meant in known and word in others.split():
            return meant
    matches = get_close_matches(word, known, n=1, cutoff=0.75)
    return matches[0] if matches else None


def refuse_unknown(names: Iterable[str], known: Iterable[str], noun: str = "keyword") -> None:
    known = list(known)
    for name in names:
        if name not in known:
            message = f"unknown {noun} {name!r}"
            meant = nearest_name(name, known)
            if meant:
                message += f"; the nearest valid one is {meant!r}"
            raise ValueError(message)


def is_table_or_array(given: object) -> bool:
    """Whether it has rows and columns. This needs no import of pandas, which is slow to load."""
    return hasattr(given, "columns") or getattr(given, "ndim", 0) >= 2


class Unavailable(AttributeError, ValueError):
    """An AttributeError for `hasattr`, and a ValueError like every other refusal."""
