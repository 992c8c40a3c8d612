"""The parameters of one simulation as a frozen, validated value.

Each is declared once, as a field of Model. Keywords, flags, config keys and columns follow.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from decimal import Decimal
from typing import Any

from hovm._support import nearest_decimal, refuse_unknown
from hovm.model import _behaviour, _species, _terms
from hovm.model._limits import path_for, position_bits, refuse_impossible
from hovm.model._values import MAX_LENGTH, MIN_LENGTH, Parameter, sides_in

Structure = Any  # given as a dict, a matrix or text, and held as one spelling of it, or None
DEFAULT_N = 1000
DEFAULT_DENSITY = 10.0
RULES: dict[str, dict[str, Any]] = {
    "figures": {"triads": "others", "move": "new", "triad_weight": 0.5},
    "equations": {"triads": "all", "move": "old", "triad_weight": 1.0},
}


def _declare(*description: Any, **more: Any) -> Any:
    """Takes what Parameter takes after the name: kind, default, help, low and high."""
    return field(metadata={"parameter": Parameter("", *description, **more)})


def _choice(default: str | None, help: str, choices: str) -> Any:
    return _declare("choice", default, help, choices=tuple(choices.split()))


def _text(help: str, spell: Callable[[Any], Any], **more: Any) -> Any:
    return _declare("text", None, help, absent="", spell=spell, **more)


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
        _species.species_text, is_one=_species.is_one_species_list)
    affinity: Structure = _text(
        "how each species (a row) weighs the headings of each, such as 1,-1/-1,1",
        _species.affinity_text, is_one=_species.is_one_matrix)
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
        _behaviour.behaviour_as_given, spread=lambda one: [one])
    constants: Structure = _text(
        "the behaviour's constants, such as pull=0.5 or {'pull': 0.5}",
        _behaviour.constants_text, spread=_behaviour.each_choice_of_constants)
    behaviour_code: str | None = _text(
        "the record of the behaviour's code, which hovm sets", str, spread=lambda one: [one])
    voronoi: bool = _declare(
        "switch", False, "align with those whose Voronoi cells share an edge, not within radius")
    # A new parameter goes here. Its default must leave the physics as it was.

    @property
    def box(self) -> tuple[float, ...]:
        return (self.lx, self.ly) if self.lz is None else (self.lx, self.ly, self.lz)

    @property
    def kinds(self) -> list[_species.Species]:
        """The species; without any, one that all particles belong to."""
        return _species.kinds(self)

    @property
    def overridden(self) -> set[str]:
        """The common parameters that do nothing, since every species has its own."""
        return _species.overridden(self.species) if self.species else set()

    @property
    def monomials(self) -> list[_terms.Monomial]:
        return _terms.monomials(self.terms) if self.terms else []

    @property
    def defaults(self) -> dict[str, Any]:
        """What each parameter would be had it not been given; None for the number and the box."""
        return _DEFAULTS | RULES[self.rule] | {"dim": 2, "order_parameter": self.alignment}

    @property
    def path(self) -> str:
        """The core's way to step this model: "integer", "plain" or "general"."""
        return path_for(self)

    @property
    def position_bits(self) -> int:
        return position_bits(self.box, self.radius)

    @property
    def density(self) -> float:
        # Rounded, so that density=8 comes back as 8 from its irrational side.
        return float(f"{self.n / math.prod(self.box):.13g}")


_FIELDS = {f.name: replace(f.metadata["parameter"], name=f.name) for f in fields(Model)}
MODEL = {
    "n": _FIELDS["n"],
    "box": Parameter("box", "box", None, "side of the box, or its sides, such as 40x10 or 8x8x4",
                     MIN_LENGTH, MAX_LENGTH),
    "density": Parameter("density", "real", None,
                         f"particles per unit area or volume ({DEFAULT_DENSITY:g} without a box)",
                         1e-40, 1e48),
} | _FIELDS
# fmt: on
_DEFAULTS = {name: parameter.default for name, parameter in _FIELDS.items()}
SIDES = ("lx", "ly", "lz")
# The fields of the first release are stored and hashed even at their defaults.
_ALWAYS_STORED = frozenset(list(_FIELDS)[: list(_FIELDS).index("reduction") + 1])


def resolve(**keywords: Any) -> Model:
    """The model that the keywords describe; bad ones raise ValueError."""
    refuse_unknown(keywords, MODEL)
    values = {name: parameter.check(keywords.get(name)) for name, parameter in MODEL.items()}
    for name, choice in RULES[values["rule"]].items():
        if values[name] is None:
            values[name] = choice
    box = _given_box(values.pop("box"), [values[side] for side in SIDES])
    values["dim"] = values["dim"] or max(len(box or ()), 2)
    values["order_parameter"] = values["order_parameter"] or values["alignment"]
    values["n"], box = _geometry(values["n"], box, values.pop("density"), values["dim"])
    values.update(zip(SIDES, box, strict=False))
    model = Model(**values)
    refuse_impossible(model)
    return model


def _given_box(box: tuple[float, ...] | None, sides: list[Any]) -> tuple[float, ...] | None:
    if not any(sides):
        return box
    if not all(sides[:2]):
        raise ValueError("lx and ly must be given together; box alone gives a square")
    given = tuple(filter(None, sides))
    if box is not None and sides_in(box, len(given)) != given:
        raise ValueError(f"box {box} conflicts with the sides {given}: give one of them")
    return given


def _geometry(
    n: int | None, box: tuple[float, ...] | None, density: float | None, dim: int
) -> tuple[int, tuple[float, ...]]:
    """Any two of n, box and density give the third."""
    if box is None:
        n = n or DEFAULT_N
        volume = n / (density or DEFAULT_DENSITY)
        # Ids hash the side, and the last bit of libm's cube root depends on the platform.
        side = math.sqrt(volume) if dim == 2 else float(Decimal(volume) ** (Decimal(1) / 3))
        return n, MODEL["box"].check(side) * dim
    box = sides_in(box, dim)
    if density is None:
        return n or DEFAULT_N, box
    implied, shape = round(density * math.prod(box)), " x ".join(f"{side:g}" for side in box)
    if n is None and not 1 <= implied <= MODEL["n"].high:
        raise ValueError(
            f"density {density:g} in a {shape} box gives {implied:,} particles; "
            f"n must be {MODEL['n'].allowed}"
        )
    if n not in (None, implied):
        raise ValueError(
            f"box and density conflict: density {density:g} in a {shape} box gives "
            f"n = {implied}, not {n}; give only two of n, box and density"
        )
    return implied, box


def as_stored(model: Model) -> dict[str, Any]:
    """The fields to store and hash. A later parameter at its default leaves no trace."""
    defaults = model.defaults
    return {
        name: value
        for name, value in vars(model).items()
        if name in _ALWAYS_STORED or value != defaults[name]
    }


def stored_model(stored: dict[str, Any]) -> Model:
    """The model that `as_stored` gave, checked again."""
    if unknown := [name for name in stored if name not in MODEL]:
        raise ValueError(f"its parameter {unknown[0]} is from a newer hovm: upgrade hovm")
    return resolve(**stored)


def as_keywords(model: Model) -> dict[str, Any]:
    others = {name: value for name, value in vars(model).items() if name not in SIDES}
    return others | {"box": model.box}


def adjust(model: Model, **changes: Any) -> Model:
    """The model with some keywords changed. What followed from an old value follows the new."""
    kept = as_keywords(model)
    stale = [*RULES[model.rule]] if "rule" in changes else []
    stale += ["order_parameter"] if "alignment" in changes else []
    stale += ["box"] if changes.keys() & {"density", "lx"} else []
    return resolve(**{name: kept[name] for name in kept if name not in stale} | changes)


def with_nearest_decimals(model: Model) -> Model:
    """The model without rounding dust, also in a side that came from a dusty density."""
    values: dict[str, Any] = {
        k: nearest_decimal(v) if isinstance(v, float) else v for k, v in vars(model).items()
    }
    if len(set(model.box)) == 1 and values["lx"] != float(f"{model.lx:.8g}"):
        density = nearest_decimal(model.n / math.prod(model.box))
        if density == float(f"{density:.8g}"):
            values |= dict(
                zip(SIDES, _geometry(model.n, None, density, model.dim)[1], strict=False)
            )
    return Model(**values)


def as_columns(model: Model) -> dict[str, Any]:
    """The model as table columns, which are valid keywords too."""
    values = {k: _FIELDS[k].absent if v is None else v for k, v in vars(model).items()}
    return {name: values[name] for name in ("n", *SIDES)} | {"density": model.density} | values


DEFAULT_COLUMNS = as_columns(resolve())
COLUMNS = tuple(DEFAULT_COLUMNS)
# The one list of what tells the points of any table apart, in the order that rows are sorted by.
POINT = (*(name for name in COLUMNS if name != "eta"), "t_eq", "t_sample", "direction", "eta")
