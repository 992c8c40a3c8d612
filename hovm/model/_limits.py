"""Which parameters combine, and which models each path of the core can take."""

import json
import math
from functools import lru_cache
from typing import Any

MOST_POSITION_BITS = 21  # to a radius
_FEWEST_POSITION_BITS = 12
_SHORTEST_STRIDE = 1024  # in position units, so that rounding bends a move by under 1e-3
_FIXED_ETA = (0.01, 100)
_STRONGEST = 100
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
_INTEGER_PATH = _EVERY_PATH | _MOTION | {'precision="fixed"', "walls", "affinity", "additive"}
_INTEGER_PATH.add('alignment="nematic"')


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


@lru_cache(1024)
def path_for(model: Any) -> str:
    if model.precision == "fixed":
        return "integer"
    # The plain path's cells grow with an empty box, until a clump in it costs O(n^2).
    nearly_empty = model.n > 256 and model.density * model.radius**2 < 1e-3
    return "general" if nearly_empty or _unsupported(model, _PLAIN_PATH) else "plain"


def _beyond_fixed(model: Any) -> str | None:
    if unsupported := _unsupported(model, _INTEGER_PATH):
        return f"does not support {unsupported}"
    bits = model.position_bits
    if bits < _FEWEST_POSITION_BITS or min(model.box) < _NARROWEST_SIDE * model.radius:
        longest = 2 ** (30 - _FEWEST_POSITION_BITS)
        return f"holds sides from {_NARROWEST_SIDE:g} to {longest:,} radii"
    langevin = model.dynamics == "langevin"
    dt = model.dt if langevin else 1
    least, most = (end / math.sqrt(dt) / (4 if langevin else 1) for end in _FIXED_ETA)
    # A heading that diffuses averages out the rounding of its moves.
    slowest = _SHORTEST_STRIDE / (4 if langevin else 1) * model.radius / 2**bits / dt
    for kind in model.kinds:
        eta = model.eta if kind.eta is None else kind.eta
        if eta and not least <= eta <= most:
            return f"resolves eta = 0, or from {least:.3g} to {most:.3g}, not {eta:g}"
        if 0 < kind.speed < slowest:
            return f"resolves speeds from {slowest:.3g} in this box, not {kind.speed:g}"
        if not eta and 0 < abs(kind.chirality) * dt < _FIXED_ETA[0]:
            return f"resolves a chirality from {_FIXED_ETA[0] / dt:.3g} where there is no noise"
        if max(map(abs, kind.affinity), default=0) > _STRONGEST:
            return f"holds affinities up to {_STRONGEST:g}"
    return (
        f"holds coupling x dt up to {_STRONGEST:g}"
        if abs(model.coupling) * dt > _STRONGEST
        else None
    )


def refuse_impossible(model: Any) -> None:
    if model.nearest is not None and model.nearest >= model.n:
        raise ValueError(f"nearest must be less than n = {model.n}, not {model.nearest}")
    if model.affinity and not model.species:
        raise ValueError("affinity needs species, one for each of its rows")
    if model.species:
        _ = model.kinds  # which checks them against n and the affinity
    if model.constants and not model.behaviour:
        raise ValueError("constants belong to a behaviour: give that too")
    if model.behaviour and not (str(model.behaviour).isidentifier() and model.behaviour_code):
        raise ValueError(
            f"the behaviour {model.behaviour!r:.60} has no name and record of its code"
        )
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
