"""The shipped behaviours' constants that are distances, which the radius can hide."""

import warnings
from collections.abc import Mapping

from hovm.behaviours import _published, _superseded
from hovm.behaviours._declaring import Rule

# Each begins a zone, which is empty unless neighbours can be further away than that.
_ZONE_EDGES = {"zones": ("repel", "align"), "cohesion": ("core", "rest", "reach")}
_DEFAULTS_IN_RADII = {"zones": {"repel": 0.2, "align": 0.6}}


def _hidden(rule: Rule, constants: Mapping[str, float], sight: float) -> list[str]:
    edges = _ZONE_EDGES.get(rule.name, ()) if is_shipped(rule) else ()
    return [name for name in edges if constants[name] >= sight]


def is_shipped(rule: Rule) -> bool:
    files = (_published.__file__, _superseded.__file__)
    return rule.function.__code__.co_filename in files


def defaults_within_sight(
    rule: Rule, chosen: Mapping[str, float], sight: float
) -> dict[str, float]:
    """The declared defaults; or shares of the radius, where only those leave every zone in sight.

    Args:
        rule: The behaviour.
        chosen: The constants that the user gave.
        sight: How far away a neighbour can be.
    """
    if not _hidden(rule, {**rule.constants, **chosen}, sight):
        return rule.constants
    shares = _DEFAULTS_IN_RADII.get(rule.name, {})
    scaled = {name: float(f"{share * sight:.12g}") for name, share in shares.items()}
    if _hidden(rule, {**rule.constants, **scaled, **chosen}, sight):
        return rule.constants
    return rule.constants | scaled


def warn_of_hidden_zones(rule: Rule, constants: Mapping[str, float], sight: float) -> None:
    hidden = [f"{name} = {constants[name]:g}" for name in _hidden(rule, constants, sight)]
    if hidden:
        warnings.warn(
            f"{rule.name} sees no neighbour beyond the radius, {sight:g}, so what it does beyond "
            f"{' and '.join(hidden)} never happens: give a larger radius, or smaller constants",
            stacklevel=5,
        )
