"""The roles that a column can have, such as x, vy, step or id, and the names that suggest them."""

import re
from collections.abc import Collection, Sequence
from enum import Enum

AXES = "xyz"


class Vector(Enum):
    """A quantity with a column for each axis. The value is the pattern of their roles."""

    POSITION = "{axis}"
    UNWRAPPED = "{axis}u"
    IMAGE = "i{axis}"  # how often a particle has crossed the periodic box
    VELOCITY = "v{axis}"
    ORIENTATION = "mu{axis}"  # after the dipole of LAMMPS

    def __init__(self, pattern: str) -> None:
        self.roles = tuple(pattern.format(axis=axis) for axis in AXES)

    def is_among(self, roles: Collection[str]) -> bool:
        """Whether at least its x and y are among the roles."""
        return self.roles[0] in roles and self.roles[1] in roles


CLOCKS = ("step", "timestep", "frame", "iteration", "time", "t")  # the first one present counts
LABEL_ROLES = ("id", "run", "index", "species")  # their cells need not be numbers
COORDINATE_ROLES = ("theta", *(role for vector in Vector for role in vector.roles))
ROLES = (*COORDINATE_ROLES, "step", *LABEL_ROLES)

_SYNONYMS = {"angle": "theta", "type": "species", "indexlevel0": "index"}
_RUN_NAME = re.compile(
    r"(run|realization|realisation|replica|replicate|trial|experiment|session|video)(id|no)?"
)
_ID_NAME = re.compile(r"(particle|track|agent|animal|individuals?|object)(id)?|id|pid|tag")
_PERHAPS_ID_NAME = re.compile(r"traj|trajectory")  # which in a simulation may number the runs
_PART_NAME = re.compile(r"(bodypart|part|keypoint|node|marker)s?")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+")
# Words that add nothing to a role, as in POSITION_X and frame_idx.
_FILLER_WORDS = {
    "position", "pos", "centroid", "center", "centre", "coordinate", "coord",
    "idx", "index", "number", "num", "no", "nr",
    "px", "pixel", "pixels", "m", "cm", "mm", "um", "s", "ms", "sec", "seconds",
}  # fmt: skip
_VELOCITY_WORDS = {"velocity", "vel"}
_ID_SUFFIX = re.compile(r"[\W_](?i:id)$|[a-z]I[Dd]$")  # as in fish_id and FishID


def without_unit(name: str) -> str:
    return re.sub(r"[(\[/].*", "", name).strip()


def bare_name(name: str) -> str:
    """A column's name without its unit, case and punctuation: "V_x [m/s]" and "vx/m" are vx."""
    spelled_out = without_unit(name).lower().replace("θ", "theta")
    return re.sub(r"[\W_]+", "", spelled_out)


def words_in(name: str) -> list[str]:
    """In lower case: "Fish1_posX [m]" has fish, 1, pos and x."""
    return [word.lower() for word in _WORD.findall(without_unit(name))]


def core_name(name: str) -> str:
    """The bare name without filler: POSITION_X gives x, frame_idx frame, and y_vel vy."""
    words = [word for word in words_in(name) if word not in _FILLER_WORDS]
    others = [word for word in words if word not in _VELOCITY_WORDS]
    if len(others) < len(words):
        return "v" + "".join(others)
    return "".join(words)


def names_a_body_part(name: str) -> bool:
    return bool(_PART_NAME.fullmatch(bare_name(name)))


def unit_in(name: str) -> str:
    """The unit in a column's name: "x [mm]" and "x/mm" give mm, and "x" gives nothing."""
    from_the_unit = re.sub(r"^[^(\[/]*", "", name)
    return re.sub(r"[()\[\]/\s]", "", from_the_unit)


def is_surely_id(name: str) -> bool:
    """True of "id" and "track_id", but not of "group_id", which only might be the id."""
    return bool(_ID_NAME.fullmatch(bare_name(name)))


def guess_role(name: str) -> str:
    """The role that a column's name suggests, or else its bare name."""
    bare = bare_name(name)
    if bare in CLOCKS:
        return "step"
    if _RUN_NAME.fullmatch(bare):
        return "run"
    if _ID_NAME.fullmatch(bare) or _PERHAPS_ID_NAME.fullmatch(bare) or _ID_SUFFIX.search(name):
        return "id"
    return _SYNONYMS.get(bare, bare)


def guess_roles(header: Sequence[str], taken: Collection[str] = ()) -> list[str]:
    """The role of each column. Names with filler count only where no plain name, and none of the
    roles that are `taken`, gives the positions, or the clock."""
    roles = [guess_role(name) for name in header]
    known = {*roles, *taken}
    for column, name in enumerate(header):
        role = guess_role(core_name(name))
        adds_coordinate = role in COORDINATE_ROLES and not include_positions(known)
        adds_clock = role == "step" and "step" not in known
        if adds_coordinate or adds_clock:
            roles[column] = role
    return roles


def include_positions(roles: Collection[str]) -> bool:
    return Vector.POSITION.is_among(roles) or Vector.UNWRAPPED.is_among(roles)


def has_headings(header: Sequence[str]) -> bool:
    roles = set(guess_roles(header))
    return "theta" in roles or Vector.VELOCITY.is_among(roles) or Vector.ORIENTATION.is_among(roles)
