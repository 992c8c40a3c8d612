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
_ID_NAME = re.compile(r"(particle|track|agent|animal|individual|object)(id)?|id|pid|tag")
_ID_SUFFIX = re.compile(r"[\W_](?i:id)$|[a-z]I[Dd]$")  # as in fish_id and FishID


def bare_name(name: str) -> str:
    """A column's name without its unit, case and punctuation: "V_x [m/s]" and "vx/m" are vx."""
    without_unit = re.sub(r"[(\[/].*", "", name)
    spelled_out = without_unit.lower().replace("θ", "theta")
    return re.sub(r"[\W_]+", "", spelled_out)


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
    if _ID_NAME.fullmatch(bare) or _ID_SUFFIX.search(name):
        return "id"
    return _SYNONYMS.get(bare, bare)


def include_positions(roles: Collection[str]) -> bool:
    return Vector.POSITION.is_among(roles) or Vector.UNWRAPPED.is_among(roles)


def has_headings(header: Sequence[str]) -> bool:
    roles = {guess_role(name) for name in header}
    return "theta" in roles or Vector.VELOCITY.is_among(roles) or Vector.ORIENTATION.is_among(roles)
