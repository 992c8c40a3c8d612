"""Which parameters combine, and which models each path of the core can take.

Each `model` here is a Model, whose file imports this one.
"""

import json
import math
from functools import lru_cache
from typing import Any, Literal

CorePath = Literal["integer", "plain", "general"]

# The limits of precision="fixed", where a position is an integer and a radius is 2^bits units.
MOST_POSITION_BITS = 21
_FEWEST_POSITION_BITS = 12
_SHORTEST_STRIDE = 1024  # in position units, so that rounding bends a move by under 1e-3
_SMALLEST_ANGLE = 0.01  # of the noise or the chirality in one step
_LARGEST_NOISE = 100
_STRONGEST = 100  # affinity, or coupling x dt
_NARROWEST_SIDE = 1 / 8  # in radii


def position_bits(box: tuple[float, ...], radius: float) -> int:
    """As many as keep the longest side within 2^30 units."""
    return min(MOST_POSITION_BITS, 30 - math.ceil(math.log2(max(box) / radius)))


# Each feature, and those that it has no meaning with.
_CONFLICTS = {
    "dim=3": ("terms", "chirality", 'dynamics="langevin"', "voronoi"),
    "voronoi": ("nearest",),
    "terms": ('alignment="nematic"', "affinity", 'reduction="pairs"', "triads", "triad_weight"),
    'dynamics="langevin"': ('noise="vectorial"',),
}
# A fast path lists what it supports: a parameter with any value, or one value of it. A model that
# has anything else takes the general path, so a new parameter is never ignored.
_EVERY_PATH = {
    "n", "lx", "ly", "alpha", "eta", "speed", "radius", "rule", "move", "triad_weight", "start",
    "order_parameter", 'triads="others"', 'triads="all"', 'noise="vectorial"',
}  # fmt: skip
_MOTION = {"species", "chirality", 'dynamics="langevin"', "dt", "coupling"}
_PLAIN_PATH = _EVERY_PATH | _MOTION | {'precision="mixed"'}
_INTEGER_EXTRAS = {'precision="fixed"', "walls", "affinity", "additive", 'alignment="nematic"'}
_INTEGER_PATH = _EVERY_PATH | _MOTION | _INTEGER_EXTRAS


def _features(model: Any) -> dict[str, str]:
    """The parameters that are not at their defaults, each with its text in the tables above.

    That is `name=value` for a choice and for dim, and else the name alone.
    """
    values = vars(model) | {"vision": min(model.vision, 2 * math.pi)}
    if model.species and not model.chirality:
        values["chirality"] = max(abs(species.chirality) for species in model.resolved_species)
    features = {}
    for name, default in model.defaults.items():
        if values[name] == default:
            continue
        if isinstance(default, str) or name == "dim":
            features[name] = f"{name}={json.dumps(values[name])}"
        else:
            features[name] = name
    return features


def _first_unsupported(model: Any, supported: set[str]) -> str | None:
    for name, text in _features(model).items():
        if name not in supported and text not in supported:
            return text
    return None


@lru_cache(1024)
def path_for(model: Any) -> CorePath:
    if model.precision == "fixed":
        return "integer"
    # The plain path's cells grow with an empty box, until a clump in it costs O(n^2).
    nearly_empty = model.n > 256 and model.density * model.radius**2 < 1e-3
    if nearly_empty or _first_unsupported(model, _PLAIN_PATH):
        return "general"
    return "plain"


def _why_not_fixed(model: Any) -> str | None:
    """Why fixed precision cannot take the model, in words that follow its name. None if it can."""
    unsupported = _first_unsupported(model, _INTEGER_PATH)
    if unsupported:
        return f"does not support {unsupported}"
    bits = model.position_bits
    if bits < _FEWEST_POSITION_BITS or min(model.box) < _NARROWEST_SIDE * model.radius:
        longest = 2 ** (30 - _FEWEST_POSITION_BITS)
        return f"holds sides from {_NARROWEST_SIDE:g} to {longest:,} radii"

    if model.dynamics == "langevin":
        dt = model.dt
        # Its limits on eta and on the stride are lower by this factor. A heading that diffuses
        # averages out the rounding of its moves.
        lowering = 4
    else:
        dt = 1
        lowering = 1
    least_eta = _SMALLEST_ANGLE / math.sqrt(dt) / lowering
    most_eta = _LARGEST_NOISE / math.sqrt(dt) / lowering
    slowest = _SHORTEST_STRIDE / lowering * model.radius / 2**bits / dt
    for species in model.resolved_species:
        eta = model.eta if species.eta is None else species.eta
        if eta and not least_eta <= eta <= most_eta:
            return f"resolves eta = 0, or from {least_eta:.3g} to {most_eta:.3g}, not {eta:g}"
        if 0 < species.speed < slowest:
            return f"resolves speeds from {slowest:.3g} in this box, not {species.speed:g}"
        if not eta and 0 < abs(species.chirality) * dt < _SMALLEST_ANGLE:
            return f"resolves a chirality from {_SMALLEST_ANGLE / dt:.3g} where there is no noise"
        if any(abs(affinity) > _STRONGEST for affinity in species.affinity):
            return f"holds affinities up to {_STRONGEST:g}"
    if abs(model.coupling) * dt > _STRONGEST:
        return f"holds coupling x dt up to {_STRONGEST:g}"
    return None


def refuse_impossible(model: Any) -> None:
    """Raise ValueError for parameters that are each valid, but not together."""
    if model.nearest is not None and model.nearest >= model.n:
        raise ValueError(f"nearest must be less than n = {model.n}, not {model.nearest}")
    if model.affinity and not model.species:
        raise ValueError("affinity needs species, one for each of its rows")
    if model.species:
        _ = model.resolved_species  # which checks them against n and the affinity
    if model.constants and not model.behaviour:
        raise ValueError("constants belong to a behaviour: give that too")
    if model.behaviour and not (str(model.behaviour).isidentifier() and model.behaviour_code):
        raise ValueError(
            f"the behaviour {model.behaviour!r:.60} has no name and record of its code"
        )
    if "z" in (model.walls or "") and model.dim == 2:
        raise ValueError("walls has z, which needs dim=3")
    _refuse_conflicts(model)
    if model.precision == "fixed":
        cause = _why_not_fixed(model)
        if cause:
            raise ValueError(f'precision="fixed" {cause}: use precision="double"')


def _refuse_conflicts(model: Any) -> None:
    features = _features(model)
    present = {*features, *features.values()}
    for name in ("dt", "coupling", "additive"):
        if name in present and model.dynamics != "langevin":
            raise ValueError(f'{name} has a meaning only with dynamics="langevin"')
    for feature, others in _CONFLICTS.items():
        if feature not in present:
            continue
        for other in others:
            if other in present:
                raise ValueError(f"{feature} does not combine with {other}: leave one of them out")
