"""Which parameters combine, and which models each path of the core can take."""

import json
import math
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
# A fast path lists what it supports: a parameter with any value, or one value of it. A model that
# has anything else takes the general path, so a new parameter is never ignored.
_EVERY_PATH = {
    "n", "lx", "ly", "alpha", "eta", "speed", "radius", "rule", "move", "triad_weight", "start",
    "order_parameter", 'triads="others"', 'triads="all"', 'noise="vectorial"',
}  # fmt: skip
_INTEGER_PATH = _EVERY_PATH | {'precision="fixed"'}
_PLAIN_PATH = _EVERY_PATH | {
    'precision="mixed"',
    "species",
    "chirality",
    'dynamics="langevin"',
    "dt",
    "coupling",
}


def _features(model: Any) -> dict[str, str]:
    """The parameters that are not at their defaults, each as a user would write it."""
    values = vars(model) | {"vision": min(model.vision, 2 * math.pi)}
    if model.species:
        values["chirality"] = model.chirality or max(abs(kind.chirality) for kind in model.kinds)
    return {
        name: f"{name}={json.dumps(values[name])}"
        if isinstance(default, str) or name == "dim"
        else name
        for name, default in model.defaults.items()
        if values[name] != default
    }


def _unsupported(model: Any, supported: set[str]) -> str | None:
    return next(
        (text for name, text in _features(model).items() if not {name, text} & supported), None
    )


def path_for(model: Any) -> str:
    if model.precision == "fixed":
        return "integer"
    # The plain path's cells grow with an empty box, until a clump in it costs O(n^2).
    nearly_empty = model.n > 256 and model.density * model.radius**2 < 1e-3
    return "general" if nearly_empty or _unsupported(model, _PLAIN_PATH) else "plain"


def _beyond_fixed(model: Any) -> str | None:
    if unsupported := _unsupported(model, _INTEGER_PATH):
        return f"does not support {unsupported}"
    if model.eta and not _FIXED_ETA[0] <= model.eta <= _FIXED_ETA[1]:
        return "resolves eta = 0, or from {:g} to {:g}, not {:g}".format(*_FIXED_ETA, model.eta)
    bits = model.position_bits
    if bits < _FEWEST_POSITION_BITS or min(model.box) < _NARROWEST_SIDE * model.radius:
        longest = 2 ** (30 - _FEWEST_POSITION_BITS)
        return f"holds sides from {_NARROWEST_SIDE:g} to {longest:,} radii"
    if 0 < model.speed < (slowest := _SHORTEST_STRIDE * model.radius / 2**bits):
        return f"resolves speeds from {slowest:.3g} in this box, not {model.speed:g}"
    return None


def refuse_impossible(model: Any) -> None:
    if model.nearest is not None and model.nearest >= model.n:
        raise ValueError(f"nearest must be less than n = {model.n}, not {model.nearest}")
    if model.affinity and not model.species:
        raise ValueError("affinity needs species, one for each of its rows")
    if model.species:
        _ = model.kinds  # which checks them against n and the affinity
    if "z" in (model.walls or "") and model.dim == 2:
        raise ValueError("walls has z, which needs dim=3")
    present = {*(features := _features(model)), *features.values()}
    for name in ("dt", "coupling", "additive"):
        if name in present and model.dynamics != "langevin":
            raise ValueError(f'{name} has a meaning only with dynamics="langevin"')
    for feature, others in _CONFLICTS.items():
        if feature in present and (clash := [name for name in others if name in present]):
            raise ValueError(f"{feature} does not combine with {clash[0]}: leave one of them out")
    if model.precision == "fixed" and (cause := _beyond_fixed(model)):
        raise ValueError(f'precision="fixed" {cause}: use precision="double"')
