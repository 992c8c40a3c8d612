"""The parameters of one simulation as a frozen, validated value, and the named rules."""

import math
from dataclasses import dataclass, replace
from typing import Any

from hovm._parameters import DEFAULT_DENSITY, MODEL, check, refuse_unknown

RULES: dict[str, dict[str, Any]] = {
    "figures": {"triads": "others", "move": "new", "triad_weight": 0.5},
    "equations": {"triads": "all", "move": "old", "triad_weight": 1.0},
}


@dataclass(frozen=True)
class Model:
    """Every parameter, resolved: the box is two sides, and the rule is its three choices."""

    n: int
    lx: float
    ly: float
    alpha: float
    eta: float
    speed: float
    radius: float
    rule: str
    triads: str
    move: str
    triad_weight: float
    start: str
    noise: str
    nearest: int | None
    precision: str
    reduction: str

    @property
    def density(self) -> float:
        # Rounded, so that density=8 comes back as 8 from its irrational side.
        return float(f"{self.n / (self.lx * self.ly):.13g}")


def resolve(**keywords: Any) -> Model:
    """The model that the keywords describe; bad ones raise ValueError."""
    refuse_unknown(keywords, MODEL)
    values = {name: parameter.check(keywords.get(name)) for name, parameter in MODEL.items()}
    for name, choice in RULES[values["rule"]].items():
        if values[name] is None:
            values[name] = choice
    n, nearest = values["n"], values["nearest"]
    lx, ly = _sides(n, values.pop("box"), values.pop("density"))
    if nearest is not None and nearest >= n:
        raise ValueError(f"nearest must be less than n = {n}, not {nearest}")
    return Model(lx=lx, ly=ly, **values)


def _sides(n: int, box: tuple[float, float] | None, density: float | None) -> tuple[float, float]:
    if box is None:
        return check("box", math.sqrt(n / (density or DEFAULT_DENSITY)))
    implied = n / (box[0] * box[1])
    if density is not None and not math.isclose(density, implied, rel_tol=1e-9):
        raise ValueError(
            f"box and density conflict: n = {n} in a {box[0]:g} x {box[1]:g} box has density "
            f"{implied:g}, not {density:g}; give only one of them"
        )
    return box


def restore(fields: dict[str, Any]) -> Model:
    """The model whose fields were stored, checked again."""
    return resolve(**_sides_as_box(fields))


def as_keywords(model: Model) -> dict[str, Any]:
    return _sides_as_box(vars(model))


def _sides_as_box(fields: dict[str, Any]) -> dict[str, Any]:
    others = {name: value for name, value in fields.items() if name not in ("lx", "ly")}
    return others | {"box": (fields["lx"], fields["ly"])}


def adjust(model: Model, **changes: float) -> Model:
    return replace(model, **{name: check(name, value) for name, value in changes.items()})


def as_columns(model: Model) -> dict[str, Any]:
    """The model as table columns. `nearest` is 0 for a radius, since grouping drops nulls."""
    columns = {"n": model.n, "lx": model.lx, "ly": model.ly, "density": model.density}
    return columns | vars(model) | {"nearest": model.nearest or 0}


COLUMNS = tuple(as_columns(resolve()))
