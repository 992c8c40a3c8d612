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
    known, word = list(known), name.lower()
    for meant, others in _SYNONYMS.items():
        if meant in known and word in others.split():
            return meant
    return next(iter(get_close_matches(word, known, n=1, cutoff=0.75)), None)


def refuse_unknown(names: Iterable[str], known: Iterable[str], noun: str = "keyword") -> None:
    known = list(known)
    for name in names:
        if name not in known:
            meant = nearest_name(name, known)
            advice = f"; the nearest valid one is {meant!r}" if meant else ""
            raise ValueError(f"unknown {noun} {name!r}{advice}")


class Unavailable(AttributeError, ValueError):
    """An AttributeError for `hasattr`, and a ValueError like every other refusal."""
