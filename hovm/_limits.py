"""Which parameters combine, and what the integer engine can resolve."""

import math
from collections.abc import Mapping
from typing import Any

MOST_POSITION_BITS = 21  # to a radius
_FEWEST_POSITION_BITS = 12
_SHORTEST_STRIDE = 1024  # in position units, so that rounding bends a move by under 1e-3
_FIXED_ETA = (0.01, 100)
_NARROWEST_SIDE = 1 / 8  # in radii


def position_bits(box: tuple[float, ...], radius: float) -> int:
    """As many as keep the longest side within 2^30 units."""
    return min(MOST_POSITION_BITS, 30 - math.ceil(math.log2(max(box) / radius)))


# Each feature, and those that it has no meaning with.
_CONFLICTS = {
    "dim=3": ("terms", "chirality", 'dynamics="langevin"'),
    "terms": ('alignment="nematic"', "affinity", 'reduction="pairs"', "triads", "triad_weight"),
    'dynamics="langevin"': ('noise="vectorial"',),
}
_FIXED_SUPPORTS = ('noise="vectorial"', "triads", "triad_weight")


def _features(model: Any, rule: Mapping[str, Any]) -> list[str]:
    """What sets the model apart from the plain one, named as a user would write it."""
    present = {
        "dim=3": model.dim == 3,
        "nearest": model.nearest,
        "terms": model.terms,
        "species": model.species,
        "affinity": model.affinity,
        "walls": model.walls,
        "vision": model.vision < 2 * math.pi,
        "chirality": model.chirality or (model.species and any(k.chirality for k in model.kinds)),
        "triads": model.triads != rule["triads"],
        "triad_weight": model.triad_weight != rule["triad_weight"],
    }
    choices = {"alignment": "nematic", "dynamics": "langevin", "noise": "vectorial"}
    choices |= {"reduction": "pairs", "triads": "triangles"}
    present |= {
        f'{name}="{value}"': getattr(model, name) == value for name, value in choices.items()
    }
    return [name for name, holds in present.items() if holds]


def _beyond_fixed(model: Any, features: list[str]) -> str | None:
    if unsupported := [name for name in features if name not in _FIXED_SUPPORTS]:
        return f"does not support {unsupported[0]}"
    if model.eta and not _FIXED_ETA[0] <= model.eta <= _FIXED_ETA[1]:
        return "resolves eta = 0, or from {:g} to {:g}, not {:g}".format(*_FIXED_ETA, model.eta)
    bits = model.position_bits
    if bits < _FEWEST_POSITION_BITS or min(model.box) < _NARROWEST_SIDE * model.radius:
        longest = 2 ** (30 - _FEWEST_POSITION_BITS)
        return f"holds sides from {_NARROWEST_SIDE:g} to {longest:,} radii"
    if 0 < model.speed < (slowest := _SHORTEST_STRIDE * model.radius / 2**bits):
        return f"resolves speeds from {slowest:.3g} in this box, not {model.speed:g}"
    return None


def refuse_impossible(model: Any, rule: Mapping[str, Any], declared: Mapping[str, Any]) -> None:
    if model.nearest is not None and model.nearest >= model.n:
        raise ValueError(f"nearest must be less than n = {model.n}, not {model.nearest}")
    if model.affinity and not model.species:
        raise ValueError("affinity needs species, one for each of its rows")
    if model.species:
        _ = model.kinds  # which checks them against n and the affinity
    if "z" in (model.walls or "") and model.dim == 2:
        raise ValueError("walls has z, which needs dim=3")
    for name in ("dt", "coupling", "additive") if model.dynamics != "langevin" else ():
        if getattr(model, name) != declared[name].default:
            raise ValueError(f'{name} has a meaning only with dynamics="langevin"')
    features = _features(model, rule)
    for feature in features:
        if clash := [name for name in _CONFLICTS.get(feature, ()) if name in features]:
            raise ValueError(f"{feature} does not combine with {clash[0]}: leave one of them out")
    if model.precision == "fixed" and (cause := _beyond_fixed(model, features)):
        raise ValueError(f'precision="fixed" {cause}: use precision="double"')
