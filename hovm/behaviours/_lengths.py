"""The shipped behaviours' constants that are distances, which the radius can hide."""

import warnings
from collections.abc import Mapping

from hovm.behaviours import _published, _superseded
from hovm.behaviours._declaring import FrozenBehaviour

# Each begins a zone, which is empty unless neighbours can be further away than that.
_ZONE_EDGES = {"zones": ("repel", "align"), "cohesion": ("core", "rest", "reach")}
_DEFAULTS_IN_RADII = {"zones": {"repel": 0.2, "align": 0.6}}


def _hidden(frozen: FrozenBehaviour, constants: Mapping[str, float], sight: float) -> list[str]:
    """The names of the constants at which a zone begins out of sight."""
    if not is_shipped(frozen):
        return []
    edges = _ZONE_EDGES.get(frozen.name, ())
    return [name for name in edges if constants[name] >= sight]


def is_shipped(frozen: FrozenBehaviour) -> bool:
    files = (_published.__file__, _superseded.__file__)
    return frozen.function.__code__.co_filename in files


def defaults_within_sight(
    frozen: FrozenBehaviour, chosen: Mapping[str, float], sight: float
) -> dict[str, float]:
    """The declared defaults; or shares of the radius, where only those leave every zone in sight.

    Args:
        frozen: The behaviour.
        chosen: The constants that the user gave.
        sight: How far away a neighbour can be.
    """
    if not _hidden(frozen, {**frozen.constants, **chosen}, sight):
        return frozen.constants
    shares = _DEFAULTS_IN_RADII.get(frozen.name, {})
    scaled = {name: float(f"{share * sight:.12g}") for name, share in shares.items()}
    if _hidden(frozen, {**frozen.constants, **scaled, **chosen}, sight):
        return frozen.constants
    return frozen.constants | scaled


def warn_of_hidden_zones(
    frozen: FrozenBehaviour, constants: Mapping[str, float], sight: float
) -> None:
    hidden = [f"{name} = {constants[name]:g}" for name in _hidden(frozen, constants, sight)]
    if hidden:
        warnings.warn(
            f"{frozen.name} sees no neighbour beyond the radius, {sight:g}, so what it does beyond "
            f"{' and '.join(hidden)} never happens: give a larger radius, or smaller constants",
            stacklevel=5,
        )
