"""The user's own starts: their names, and how they arrange a new flock."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from hovm import starts
from hovm._support import is_table_or_array, nearest_decimal, refuse_unknown, short
from hovm.frame import Floats, Frame
from hovm.model import PLAIN_STARTS, Keywords
from hovm.user_code import load

if TYPE_CHECKING:
    from hovm.simulation import Simulation

StartFunction = Callable[..., Any]  # of a Simulation and a NumPy generator
SHIPPED_STARTS: dict[str, StartFunction] = {"slab": starts.slab, "droplet": starts.droplet}
# With these names, a start or its column order_NAME would pass for another.
_TAKEN_NAMES = (*PLAIN_STARTS, "both", "err", "low", "high", "parameter", "series")
_SAME_SIDE = 1e-6  # relative; a file may hold its box in single precision


class StartError(ValueError):
    """A start failed, or did what a start must not."""


@dataclass(frozen=True)
class Start:
    name: str
    function: StartFunction | None = None  # None for the plain starts
    frame: Frame | None = None  # if it is one configuration


def start_of(given: Any) -> Start:
    """A start from a Frame, a function, or text such as `slab` or `FILE.py:name:radius=2`."""
    if isinstance(given, Frame):
        return start_from_frame("frame", given)
    if isinstance(given, str):
        return _start_from_text(given.strip())
    if callable(given):
        return _start_from_function(given)
    if is_table_or_array(given):
        raise ValueError(
            "a table or an array becomes a start through hovm.read_state, as in "
            "start=hovm.read_state(table, box=...)"
        )
    raise ValueError(
        f"start must be one of 'random', 'ordered', 'slab' and 'droplet', or a Frame, a file or a "
        f"function f(sim, rng), not {given!r:.60}"
    )


def _start_from_text(text: str) -> Start:
    if text.lower() in PLAIN_STARTS:
        return Start(text.lower())
    source = text
    keywords = {}
    with_keywords = re.fullmatch(r"(.*?):([^:/]*=.*)", text)
    if with_keywords:
        source, listed = with_keywords.groups()
        keywords = _keywords_in(listed, text)
    if ":" in source:
        function = load(source, "start")
    else:
        noun = "start (your own function is FILE.py:name)"
        refuse_unknown([source.lower()], [*PLAIN_STARTS, *SHIPPED_STARTS], noun)
        if source.lower() in PLAIN_STARTS:
            raise ValueError(f"the start {source} takes no keywords, as it has in {text}")
        function = SHIPPED_STARTS[source.lower()]
    if keywords:
        function = partial(function, **keywords)
    return _start_from_function(function)


def _keywords_in(listed: str, text: str) -> Keywords:
    """Such as `radius=2,axis=x`. What looks like a number or like True or False is one."""
    keywords = {}
    for entry in listed.split(","):
        name, _, value = entry.partition("=")
        if not (name.strip().isidentifier() and value.strip()) or "=" in value:
            raise ValueError(f"write the start {text} as NAME:keyword=value,keyword=value")
        keywords[name.strip()] = _value_of(value.strip())
    return keywords


def _value_of(text: str) -> Any:
    if text in ("True", "False"):
        return text == "True"
    try:
        number = float(text)
    except ValueError:
        return text
    if number.is_integer():
        return int(number)
    return number


def _start_from_function(function: StartFunction) -> Start:
    """A partial is named for its function and keywords, as in `droplet:radius=2`."""
    keywords: Keywords = {}
    named = function
    if isinstance(function, partial) and not hasattr(function, "__name__"):
        named = function.func
        keywords = _in_one_form(function.keywords, named)
        if function.args or keywords:
            function = partial(named, *function.args, **keywords)
        else:
            function = named
    name = _name_of(named)
    if name in _TAKEN_NAMES or name.isdigit() or name in ("", "<lambda>"):
        raise ValueError(
            f"a start cannot be called {name}, since its name goes into the tables: make it with "
            "def under another name, or set its __name__"
        )
    entries = []
    for keyword, value in keywords.items():
        if isinstance(value, float):
            entries.append(f"{keyword}={short(value)}")
        elif isinstance(value, int | str):
            entries.append(f"{keyword}={value}")
    if entries:
        name += ":" + ",".join(entries)
    return Start(name, function)


def _in_one_form(keywords: Keywords, function: StartFunction) -> Keywords:
    """Sorted, and with plain numbers, which are floats where their defaults are."""
    parameters = inspect.signature(function).parameters
    if not any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters.values()):
        refuse_unknown(keywords, parameters, f"keyword of the start {_name_of(function)}:")
    plain = {}
    for name, value in sorted(keywords.items()):
        wants_float = name in parameters and isinstance(parameters[name].default, float)
        if isinstance(value, bool) or not isinstance(value, Real):
            plain[name] = value
        elif isinstance(value, Integral) and not wants_float:
            plain[name] = int(value)
        else:
            plain[name] = nearest_decimal(float(value))
    return plain


def _name_of(function: StartFunction) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def _open_sides_error(name: str, frame: Frame, is_of_file: bool) -> ValueError:
    """A study reads a file with its own walls and box, but takes a Frame as it is."""
    walls = "".join(sorted(frame.walls + frame.open_sides))
    if is_of_file:
        advice = f"give walls={walls!r}, or for a table one box"
    else:
        advice = (
            f"a Frame keeps its own, so read it with hovm.read_state(tracks, walls={walls!r}), or "
            "for a table with hovm.read_state(tracks, box=...)"
        )
    return ValueError(
        f"the start {name} is open along {' and '.join(frame.open_sides)}, and a simulation "
        f"needs walls or a periodic box: {advice}"
    )


def start_from_frame(name: str, frame: Frame, is_of_file: bool = False) -> Start:
    if frame.open_sides:
        raise _open_sides_error(name, frame, is_of_file)
    if frame.resting.any():
        raise ValueError(
            f"particle {frame.ids[np.argmax(frame.resting)]} of the start {name} has no heading, "
            "and a simulation needs one for each"
        )
    order = np.argsort(frame.species, kind="stable")  # a flock holds one species after the other
    _, counts = np.unique(frame.species, return_counts=True)
    memory = {key: frame.memory[key][order] for key in sorted(frame.memory)}
    particles = (frame.positions[order], frame.headings[order], memory)
    return Start(name, partial(place_particles, *particles, frame.box, counts.tolist()), frame)


def place_particles(
    positions: Floats,
    headings: Floats,
    memory: Mapping[str, Floats],
    box: tuple[float, ...],
    counts: list[int],
    sim: Simulation,
    rng: np.random.Generator,
) -> None:
    """The start of a Frame. Folders hold a digest of this name and of the first five arguments."""
    is_same_box = len(box) == sim.dim and np.allclose(box, sim.box, rtol=_SAME_SIDE, atol=0)
    if len(positions) != sim.n or not is_same_box:
        raise StartError(
            f"has {_describe_size(len(positions), box)}, and the flock has "
            f"{_describe_size(sim.n, sim.box)}: leave out n, box and density"
        )
    scattered = sim.frame
    wanted = np.bincount(scattered.species).tolist()
    if len(counts) > 1 and counts != wanted:
        shares = "/".join(f"share={short(count / sim.n)}" for count in counts)
        raise StartError(
            f"has species of {counts} particles, and the flock has {wanted}: give species with "
            f"the shares {shares}, or the Frame dataclasses.replace(frame, species=None)"
        )
    unknown = sorted(memory.keys() - scattered.memory.keys())
    if unknown:
        raise StartError(
            f"remembers {', '.join(unknown)}, and the flock does not: give the behaviour that "
            "does, or the Frame dataclasses.replace(frame, memory=None)"
        )
    sim.set_state(positions, headings, memory=memory or None)


def _describe_size(n: int, box: tuple[float, ...]) -> str:
    return f"{n:,} particles in a box of {' x '.join(f'{side:.7g}' for side in box)}"


def with_size_of(frame: Frame, keywords: Keywords) -> Keywords:
    """The keywords, with the frame's n, box and walls where they leave those open."""
    given = {name for name, value in keywords.items() if value is not None}
    has_box = not given.isdisjoint({"box", "lx"})
    filled = dict(keywords)
    if "n" not in given and not (has_box and "density" in given):
        filled["n"] = frame.n
    if not has_box and "density" not in given:
        filled["box"] = frame.box
    if "dim" not in given and not has_box:
        filled["dim"] = frame.dim
    if "walls" not in given and frame.walls:
        filled["walls"] = frame.walls
    return filled


def arrange(sim: Simulation, function: StartFunction) -> None:
    """Let a start arrange a new flock, with random numbers that follow from the flock's seed."""
    flock = sim._flock  # noqa: SLF001 (this package is its class's)
    model = flock.model
    seed = sim.seed
    subject = f"the start {model.start}"
    try:
        function(sim, np.random.default_rng(seed))
    except StartError as error:
        raise StartError(f"{subject} {error}") from None
    except Exception as error:
        raise StartError(
            f"{subject}, called as f(sim, rng), failed for {_describe_size(model.n, model.box)} "
            f"with seed={seed}: {error!r}"
        ) from error
    if sim.step:
        raise StartError(f"{subject} takes steps: leave those to the study, with t_eq")
    changed = [name for name, value in vars(model).items() if getattr(flock.model, name) != value]
    if sim.seed != seed:
        changed.append("seed")
    if changed:
        raise StartError(f"{subject} changes {', '.join(changed)}: it may only use sim.set_state")
    flock.images = None  # if it has looked at sim.frame, its moves were counted as crossings
