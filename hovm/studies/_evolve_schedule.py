"""Turns the keywords of `evolve` into the text that a Protocol holds, and refuses bad ones."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

from hovm._support import refuse_unknown, short
from hovm.execution import (
    LOGARITHMIC,
    Comparison,
    Functions,
    Schedule,
    key_of,
    required_arguments,
    split_assignment,
)
from hovm.model import CONSTANT, MODEL, SETTINGS, Model, Parameter, check, constants_in
from hovm.simulation import updated_model
from hovm.storage import CHANGE, CONDITION, Protocol
from hovm.user_code import UserFunction, load

_STEP = Parameter("a step", "count", None, "", 0, 2e9)
_TIME = Parameter("times", "count", None, "", 0, 2e9)
_KNOT = Parameter("a value of a ramp", "real", None, "", -1e100, 1e100)
_AT_FORM = "at must be like {500: {'eta': 3}, 800: kick}, or text like 500:eta=3"
_RAMP_FORM = "ramp must be like {'eta': (1, 2)}, or text like eta=1:2"
_DEFAULT_MEASUREMENTS = 100


def times_in(given: Any) -> tuple[int, ...]:
    if given is None or (isinstance(given, tuple) and not given):
        return ()
    return tuple(sorted(_TIME.values(given)))


def every_text(given: Any) -> str:
    if isinstance(given, str) and given.strip().lower() == LOGARITHMIC:
        return LOGARITHMIC
    try:
        return str(SETTINGS["every"].required_number(given))
    except ValueError:
        raise ValueError(
            f'every must be a whole number of steps, or "log"; not {given!r:.40}. '
            "For a list of steps, use times"
        ) from None


def default_every(steps: int) -> str:
    """1, 2 or 5 times a power of ten, for at least a hundred measurements."""
    most = max(steps // _DEFAULT_MEASUREMENTS, 1)
    power = 10 ** (len(str(most)) - 1)
    return str(max(digit * power for digit in (1, 2, 5) if digit * power <= most))


def _add_function(given: Any, role: str, arguments: tuple[int, ...], functions: Functions) -> str:
    """Puts a user's function into `functions`, and returns its name."""
    if isinstance(given, str):
        function = load(given, role)
        name = given.rpartition(":")[2]
    else:
        function = given
        name = getattr(given, "__name__", "")
    forms = {CHANGE: "(sim, rng)", CONDITION: "(frame) or (frame, origin)"}
    if not name.isidentifier():
        raise ValueError(f"a {role} is a function made with def, not {given!r:.60}")
    if required_arguments(function) not in arguments:
        raise ValueError(f"the {role} {name} must take {forms[role]}")
    known = functions.get(key_of(role, name))
    if known and known.function is not function:
        raise ValueError(f"two different functions in at are called {name}: rename one")
    functions[key_of(role, name)] = UserFunction.of(role, name, function)
    return name


def _items_of(given: Any, separator: str, form: str) -> Iterator[tuple[Any, Any]]:
    """The keys and values of dicts, and of texts that the separator divides into the two."""
    for item in check("at", given):
        if isinstance(item, Mapping):
            yield from item.items()
        elif isinstance(item, str) and separator in item:
            key, _, value = item.partition(separator)
            yield key.strip(), value
        else:
            raise ValueError(f"{form}; not {item!r:.60}")


def _spelled_change(name: str, value: Any) -> str:
    refuse_unknown([name], MODEL, "parameter in at:")
    if name in ("behaviour", "behaviour_code"):
        raise ValueError(
            "at cannot name another behaviour: change one of its constants, or give a function "
            "that calls sim.update(behaviour=...)"
        )
    parameter = MODEL[name]
    if value is None and parameter.default is not None:
        raise parameter.refusal(value)
    checked = parameter.parse(value) if isinstance(value, str) else parameter.check(value)
    if isinstance(checked, float):
        return f"{name}={short(checked)}"
    if isinstance(checked, tuple):
        return f"{name}={'x'.join(map(short, checked))}"
    return f"{name}={checked}"


def _spelled_actions(action: Any, functions: Functions) -> list[str]:
    """What happens at one step: parameters, a function, or a list of those."""
    if isinstance(action, list | tuple):
        return [text for item in action for text in _spelled_actions(item, functions)]
    if isinstance(action, Mapping):
        return [_spelled_change(name, value) for name, value in action.items()]
    if isinstance(action, str):
        assignment = split_assignment(action)
        if assignment:
            return [_spelled_change(*assignment)]
    if callable(action) or (isinstance(action, str) and ":" in action):
        return [_add_function(action, CHANGE, (2,), functions)]
    raise ValueError(f"{_AT_FORM}; not {action!r:.60}")


def at_texts(given: Any, functions: Functions) -> tuple[str, ...]:
    """One spelling of the changes. Their functions are put into `functions`."""
    parameters: dict[tuple[int, str], str] = {}
    calls: list[tuple[int, str]] = []
    for key, action in _items_of(given, ":", _AT_FORM):
        step = int(_STEP.required_number(key))
        for text in _spelled_actions(action, functions):
            name, equals, _ = text.partition("=")
            if not equals:
                calls.append((step, text))
            elif parameters.setdefault((step, name), text) != text:
                raise ValueError(f"at changes {name} twice at step {step}")
    entries = [(step, text) for (step, _), text in sorted(parameters.items())] + calls
    entries.sort(key=lambda entry: entry[0])
    return tuple(f"{step}:{text}" for step, text in entries)


def ramp_knots(given: Any) -> dict[str, list[float]]:
    """For each parameter, or constant_NAME, the values that it passes through."""
    knots: dict[str, list[float]] = {}
    for name, values in _items_of(given, "=", _RAMP_FORM):
        if name == "constants" and isinstance(values, Mapping | str):
            knots |= ramp_knots(values)
            continue
        if name in MODEL and MODEL[name].kind != "real":
            raise ValueError(f"{name} cannot change steadily: change it at one step, with at")
        if isinstance(values, str):
            values = values.split(":")
        if not hasattr(values, "__len__") or len(values) < 2:
            raise ValueError(f"the ramp of {name} needs its first and last value: {_RAMP_FORM}")
        if name not in MODEL:
            name = CONSTANT + str(name).removeprefix(CONSTANT)
        knots[name] = [_KNOT.required_number(value) for value in values]
    return dict(sorted(knots.items()))


def ramp_texts(knots: dict[str, list[float]]) -> tuple[str, ...]:
    return tuple(f"{name}={':'.join(map(short, values))}" for name, values in knots.items())


def until_text(given: Any, functions: Functions) -> str:
    """A comparison in one spelling, or the name of the function that is put into `functions`."""
    if given is None:
        return ""
    if isinstance(given, str):
        comparison = Comparison.parse(given)
        if comparison:
            return f"{comparison.quantity} {comparison.sign} {short(comparison.threshold)}"
    if callable(given) or (isinstance(given, str) and ":" in given):
        return _add_function(given, CONDITION, (1, 2), functions)
    raise ValueError(
        f'until must be one comparison such as "order < 0.3", or a function of a frame; not '
        f"{given!r:.60}"
    )


def _refuse_bad_condition(comparison: Comparison, protocol: Protocol, model: Model) -> None:
    measured = ["order", *protocol.observables]
    if model.species:
        measured += [f"order_{species}" for species in range(len(model.resolved_species))]
    if comparison.quantity not in measured:
        raise ValueError(
            f"until compares {comparison.quantity}, and the study measures only "
            f"{', '.join(measured)}: list it in observables, or correct its name"
        )
    if comparison.quantity == "order" and not 0 < comparison.threshold < 1:
        raise ValueError(f"the order lies from 0 to 1, so until={protocol.until!r} tells nothing")


def _steps_that_test_ramps(schedule: Schedule) -> list[int]:
    """Each knot and its neighbours, since `fixed` takes eta = 0 but not just above it."""
    steps = set()
    for knots in schedule.ramps.values():
        for index, offset in itertools.product(range(len(knots)), (-1, 0, 1)):
            steps.add(index * schedule.steps // (len(knots) - 1) + offset)
    return sorted(step for step in steps if 0 < step <= schedule.steps)


def _refuse_bad_ramps(schedule: Schedule, model: Model) -> None:
    constants = [CONSTANT + name for name in constants_in(model.constants)]
    for name in schedule.ramps:
        if name not in MODEL and name not in constants:
            known = [*MODEL, *constants_in(model.constants)]
            refuse_unknown([name.removeprefix(CONSTANT)], known, "parameter or constant in ramp:")
        if name in model.overridden:
            raise ValueError(f"the ramp of {name} has no effect: every species has its own {name}")
    for step in _steps_that_test_ramps(schedule):
        try:
            updated_model(model, schedule.ramp_keywords(step))
        except ValueError as error:
            raise ValueError(f"the ramp cannot reach its step {step}: {error}") from None


def refuse_bad_schedule(schedule: Schedule, protocol: Protocol, model: Model) -> None:
    """Goes through all that would happen to this model, without taking a step."""
    if schedule.comparison:
        _refuse_bad_condition(schedule.comparison, protocol, model)
    _refuse_bad_ramps(schedule, model)
    for step, change in schedule.changes.items():
        if step >= schedule.steps:
            raise ValueError(
                f"at has a change at step {step}, which nothing would show: the runs end at "
                f"steps = {schedule.steps}"
            )
        constants = constants_in(change.parameters.get("constants"))
        for name in [*change.parameters, *(CONSTANT + name for name in constants)]:
            if name in schedule.ramps:
                raise ValueError(f"{name} is in both at and ramp: leave it out of one")
        try:
            model = updated_model(model, change.parameters)
        except ValueError as error:
            raise ValueError(f"at step {step}, {error}") from None
        _refuse_bad_ramps(schedule, model)
