"""From a user's keywords to a Model, and from one Model to a changed one."""

import math
from decimal import Decimal
from typing import Any

from hovm._support import nearest_decimal, refuse_unknown
from hovm.model._limits import refuse_impossible
from hovm.model._model import DEFAULT_DENSITY, DEFAULT_N, MODEL, RULES, SIDES, Model
from hovm.model._starts import with_start
from hovm.model._values import Keywords, sides_in

Box = tuple[float, ...]


def resolve(**keywords: Any) -> Model:
    """The model that the keywords describe; bad ones raise ValueError."""
    refuse_unknown(keywords, MODEL)
    values = {name: parameter.check(keywords.get(name)) for name, parameter in MODEL.items()}
    for name, choice in RULES[values["rule"]].items():
        if values[name] is None:
            values[name] = choice
    if values["order_parameter"] is None:
        values["order_parameter"] = values["alignment"]

    box = _given_box(values.pop("box"), [values[side] for side in SIDES])
    if values["dim"] is None:
        values["dim"] = 3 if box and len(box) == 3 else 2
    n, box = _number_and_box(values["n"], box, values.pop("density"), values["dim"])
    values["n"] = n
    values.update(zip(SIDES, box, strict=False))

    model = Model(**values)
    refuse_impossible(model)
    return model


def _given_box(box: Box | None, sides: list[Any]) -> Box | None:
    """The box from the keyword `box`, or from `sides`: lx, ly and lz, each None if not given."""
    lx, ly, _ = sides
    if not any(sides):
        return box
    if lx is None or ly is None:
        raise ValueError("lx and ly must be given together; box alone gives a square")
    given = tuple(side for side in sides if side is not None)
    if box is not None and sides_in(box, len(given)) != given:
        raise ValueError(f"box {box} conflicts with the sides {given}: give one of them")
    return given


def _number_and_box(
    n: int | None, box: Box | None, density: float | None, dim: int
) -> tuple[int, Box]:
    """Any two of n, box and density give the third."""
    if box is None:
        n = n or DEFAULT_N
        return n, _box_of_equal_sides(n, density or DEFAULT_DENSITY, dim)
    box = sides_in(box, dim)
    if density is None:
        return n or DEFAULT_N, box
    implied_n = round(density * math.prod(box))
    shape = " x ".join(f"{side:g}" for side in box)
    if n is None and not 1 <= implied_n <= MODEL["n"].high:
        raise ValueError(
            f"density {density:g} in a {shape} box gives {implied_n:,} particles; "
            f"n must be {MODEL['n'].allowed}"
        )
    if n not in (None, implied_n):
        raise ValueError(
            f"box and density conflict: density {density:g} in a {shape} box gives "
            f"n = {implied_n}, not {n}; give only two of n, box and density"
        )
    return implied_n, box


def _box_of_equal_sides(n: int, density: float, dim: int) -> Box:
    """The square or the cube in which n particles have this density."""
    volume = n / density
    side = math.sqrt(volume) if dim == 2 else _cube_root(volume)
    return sides_in(MODEL["box"].check(side), dim)


def _cube_root(volume: float) -> float:
    # Ids hash the side, and the last bit of libm's cube root depends on the platform.
    return float(Decimal(volume) ** (Decimal(1) / 3))


def as_keywords(model: Model) -> Keywords:
    """Keywords from which `resolve` gives the model, with `box` in place of its sides."""
    keywords = {name: value for name, value in vars(model).items() if name not in SIDES}
    keywords["box"] = model.box
    return keywords


def adjust(model: Model, **changes: Any) -> Model:
    """The model with some keywords changed. What followed from an old value follows the new."""
    kept = as_keywords(model)
    if "rule" in changes:
        for name in RULES[model.rule]:
            del kept[name]
    if "alignment" in changes:
        del kept["order_parameter"]
    if "density" in changes or "lx" in changes:
        del kept["box"]
    if changes.get("start", model.start) != model.start:
        return resolve(**(kept | changes))
    return with_start(resolve(**(kept | changes | {"start": None})), model.start)


def with_nearest_decimals(model: Model) -> Model:
    """The model without rounding errors: eta = 1.2000000000000002 becomes 1.2.

    Equal sides that are no short decimal may come from a density that had such an error. They are
    worked out again from the short density.
    """
    values = dict(vars(model))
    for name, value in vars(model).items():
        if isinstance(value, float):
            values[name] = nearest_decimal(value)
    has_equal_sides = len(set(model.box)) == 1
    if has_equal_sides and values["lx"] != _to_eight_digits(model.lx):
        density = nearest_decimal(model.n / math.prod(model.box))
        if density == _to_eight_digits(density):
            box = _box_of_equal_sides(model.n, density, model.dim)
            values.update(zip(SIDES, box, strict=False))
    return Model(**values)


def _to_eight_digits(value: float) -> float:
    """A number counts as a short decimal if this leaves it unchanged."""
    return float(f"{value:.8g}")
