"""The parameters of one simulation as a frozen, validated value.

Each is declared once, as a field of Model. Keywords, flags, config keys and columns follow.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any

from hovm.model import _behaviour, _species, _terms
from hovm.model._limits import CorePath, path_for, position_bits
from hovm.model._values import MAX_LENGTH, MIN_LENGTH, Keywords, Parameter

Structure = Any  # given as a dict, a matrix or text, and held as one spelling of it, or None
DEFAULT_N = 1000
DEFAULT_DENSITY = 10.0
RULES: dict[str, Keywords] = {
    "figures": {"triads": "others", "move": "new", "triad_weight": 0.5},
    "equations": {"triads": "all", "move": "old", "triad_weight": 1.0},
}


def _declare(*description: Any, **more: Any) -> Any:
    """A field of Model. It takes Parameter's arguments after the name: kind, default, help, ..."""
    return field(metadata={"parameter": Parameter("", *description, **more)})


def _choice(default: str | None, help: str, choices: str) -> Any:
    """Declares a parameter that is one of the words in `choices`."""
    return _declare("choice", default, help, choices=tuple(choices.split()))


def _text(help: str, to_text: Callable[[Any], Any], **more: Any) -> Any:
    """Declares a parameter with a structure, which `to_text` checks and spells."""
    return _declare("text", None, help, absent="", to_text=to_text, **more)


def _alone(value: Any) -> list[Any]:
    """For text in which a colon never means a range."""
    return [value]


def _walls_text(given: Any) -> str:
    if not (isinstance(given, str) and set(given.lower()) <= set("xyz")):
        raise ValueError(f"walls must be letters of axes, such as 'y' or 'xy', not {given!r:.60}")
    return "".join(sorted(set(given.lower())))


# fmt: off
@dataclass(frozen=True, kw_only=True)
class Model:
    """Every parameter, resolved: the box is its sides, and the rule is its three choices."""

    n: int = _declare(
        "count", None, f"number of particles ({DEFAULT_N}, unless box and density give it)", 1, 5e8)
    lx: float = _declare("real", None, "side along x, in place of box", MIN_LENGTH, MAX_LENGTH)
    ly: float = _declare("real", None, "side along y, in place of box", MIN_LENGTH, MAX_LENGTH)
    alpha: float = _declare(
        "real", 0.0, "share of pairwise alignment: 0 is triadic, 1 is Vicsek's", 0, 1)
    eta: float = _declare("real", 1.0, "noise; angular noise is in radians, so 2 pi is full noise")
    speed: float = _declare("real", 0.03, "distance moved per step", 0, MAX_LENGTH)
    radius: float = _declare("real", 1.0, "interaction radius", MIN_LENGTH, MAX_LENGTH)
    rule: str = _choice(
        "figures", "reading of the paper; it sets triads, move and triad_weight",
        "figures equations")
    triads: str = _choice(
        None, "pairs that form triads with a particle; overrides the rule", "others all triangles")
    move: str = _choice(None, "heading that moves the particle; overrides the rule", "new old")
    triad_weight: float = _declare(
        "real", None, "weight of the triadic field; overrides the rule", 0, 1e6)
    start: str = _choice("random", "first headings", "random ordered")
    noise: str = _choice("angular", "noise on the angle, or on the field", "angular vectorial")
    nearest: int | None = _declare(
        "count", None, "align with this many nearest others, not within radius", 1, 5e8, absent=0)
    precision: str = _choice(
        "double", "mixed sums neighbours in single precision, and fixed, the fastest, in integers",
        "double mixed fixed")
    reduction: str = _choice(
        "moments", "the O(k) triadic sum, or the literal O(k^2) one", "moments pairs")
    dim: int = _declare("count", None, "dimensions (2, unless the box has three sides)", 2, 3)
    lz: float | None = _declare(
        "real", None, "side along z, in place of box", MIN_LENGTH, MAX_LENGTH, absent=0.0)
    terms: Structure = _text(
        "a many-body rule in place of the triadic field, such as 2,-1:1 or {(2, -1): 1.0}",
        _terms.terms_text)
    alignment: str = _choice("polar", "nematic aligns axes, and not directions", "polar nematic")
    order_parameter: str = _choice(
        None, "what order, chi and binder measure (as the alignment, without it)", "polar nematic")
    species: Structure = _text(
        "each species' share and own speed, eta or chirality, such as share=0.5/share=0.5,eta=2",
        _species.species_text, is_one_value=_species.is_one_species_list)
    affinity: Structure = _text(
        "how each species (a row) weighs the headings of each, such as 1,-1/-1,1",
        _species.affinity_text, is_one_value=_species.is_one_matrix)
    vision: float = _declare(
        "real", 2 * math.pi, "full angle of the cone in which neighbours are seen", 1e-6, 6.3)
    chirality: float = _declare("real", 0.0, "angle added to every turn", -1e6, 1e6)
    walls: str | None = _text("the axes whose sides reflect, such as y or xy", _walls_text)
    dynamics: str = _choice(
        "vicsek", "turn to the field at once, or by its torque", "vicsek langevin")
    dt: float = _declare("real", 0.01, "time step of langevin dynamics", 1e-12, 1e6)
    coupling: float = _declare("real", 1.0, "strength of the langevin torque", -1e6, 1e6)
    additive: bool = _declare("switch", False, "the langevin torque sums, and does not average")
    behaviour: Structure = _text(
        "your own rule: a function, also as FILE.py:name, or the name of one that ships",
        _behaviour.behaviour_as_given, expand=_alone)
    constants: Structure = _text(
        "the behaviour's constants, such as pull=0.5 or {'pull': 0.5}",
        _behaviour.constants_text, expand=_behaviour.each_choice_of_constants)
    behaviour_code: str | None = _text(
        "the record of the behaviour's code, which hovm sets", str, expand=_alone)
    voronoi: bool = _declare(
        "switch", False, "align with those whose Voronoi cells share an edge, not within radius")
    # A new parameter goes here. Its default must leave the physics as it was.

    @property
    def box(self) -> tuple[float, ...]:
        if self.lz is None:
            return (self.lx, self.ly)
        return (self.lx, self.ly, self.lz)

    @property
    def resolved_species(self) -> list[_species.Species]:
        """The species; without any, one that all particles belong to."""
        return _species.resolved_species(self)

    @property
    def overridden(self) -> set[str]:
        """The common parameters that do nothing, since every species has its own."""
        if not self.species:
            return set()
        return _species.overridden(self.species)

    @property
    def monomials(self) -> list[_terms.Monomial]:
        """The many-body terms, as the products of power sums that the core evaluates."""
        if not self.terms:
            return []
        return _terms.monomials(self.terms)

    @property
    def defaults(self) -> Keywords:
        """What each parameter would be had it not been given; None for the number and the box."""
        return _DEFAULTS | RULES[self.rule] | {"dim": 2, "order_parameter": self.alignment}

    @property
    def path(self) -> CorePath:
        """The core's way to step this model: "integer", "plain" or "general"."""
        return path_for(self)

    @property
    def position_bits(self) -> int:
        """In fixed precision, a radius is 2 to this power units of position."""
        return position_bits(self.box, self.radius)

    @property
    def density(self) -> float:
        # Rounded, so that density=8 comes back as 8 from its irrational side.
        return float(f"{self.n / math.prod(self.box):.13g}")


FIELDS = {
    declared.name: replace(declared.metadata["parameter"], name=declared.name)
    for declared in fields(Model)
}
# The model's keywords: its fields, and two more ways to give the size of the box.
MODEL = {
    "n": FIELDS["n"],
    "box": Parameter("box", "box", None, "side of the box, or its sides, such as 40x10 or 8x8x4",
                     MIN_LENGTH, MAX_LENGTH),
    "density": Parameter("density", "real", None,
                         f"particles per unit area or volume ({DEFAULT_DENSITY:g} without a box)",
                         1e-40, 1e48),
} | FIELDS
# fmt: on
_DEFAULTS = {name: parameter.default for name, parameter in FIELDS.items()}
SIDES = ("lx", "ly", "lz")
