"""The settings of studies and commands, each declared once, beside the model's parameters."""

from typing import Any

from hovm.model._model import MODEL
from hovm.model._values import MAX_LENGTH, MIN_LENGTH, Parameter

FIRST_STEADY_STEPS = 3906  # the least that `max_steps` may be

# fmt: off
_SETTINGS = (
    Parameter("seed", "count", 0, "seed of all random numbers", 0, 2**64 - 1),
    Parameter("threads", "count", None, "cores to use (all usable ones without it)", 1, 4096),
    Parameter("realizations", "count", 1000, "independent runs per point", 1, 1e7),
    Parameter("t_eq", "count", 10_000, "steps before sampling", 0, 1e12),
    Parameter("t_sample", "count", 5_000, "steps sampled", 1, 2e9),
    Parameter("keep_series", "switch", False, "store every run's polarization at each step"),
    Parameter("keep_states", "switch", False, "store every run's last state, to go on from it"),
    Parameter("observables", "names", (), "further things to measure: your function of a Frame, "
              "also as module:name, or a built-in one"),
    Parameter("observe_every", "count", 50, "steps between samples of the observables", 1, 2e9),
    Parameter("starts", "names", (), "the two starts that must come to agree (random and ordered "
              "without it)"),
    Parameter("times", "names", (), "the steps to measure at, in place of every"),
    Parameter("at", "names", (), "changes at given steps, such as 500:eta=3 or {500: {'eta': 3}}, "
              "or a function f(sim, rng), also as 500:FILE.py:name"),
    Parameter("ramp", "names", (), "parameters or constants that change linearly from step 0 to "
              "the last, such as eta=1:2 or {'eta': (1, 2)}; 1:2:1 goes there and back"),
    Parameter("until", "text", None, "what ends a run: a comparison such as 'order < 0.3', or a "
              "function of a Frame, also as FILE.py:name", to_text=lambda given: given,
              expand=lambda given: [given]),
    Parameter("check_every", "count", None,
              "steps between checks of until (the measured steps without it, but every step "
              "for the order if neither every nor times is given)", 1, 2e9),
    Parameter("paired", "switch", False, "give every point the same seeds"),
    Parameter("tolerance", "real", 0.01,
              "standard error wanted: on eta_c in locate, and on each order in steady", 1e-6, 10),
    Parameter("max_steps", "count", 2_000_000, "most steps of each run", FIRST_STEADY_STEPS, 2e9),
    Parameter("max_runs", "count", 2000, "most runs to spend on each transition", 8, 1e7),
    Parameter("budget", "choice", "quick", "how much to compute: minutes, hours or days",
              choices=("quick", "standard", "paper")),
    Parameter("format", "choice", "png", "file type of the figures", choices=("png", "pdf", "svg")),
    Parameter("headings", "choice", None, "where a file's headings come from",
              choices=("orientations", "velocities", "displacements")),
    Parameter("columns", "names", (), "a file's column for each role, by name or by position from "
              "0, such as id=fish x=2"),
    Parameter("where", "names", (), "read only the rows with these values, such as trial=1,2"),
    Parameter("axes", "names", (), "the order of an array's axes, such as id step coordinate"),
    Parameter("jumps", "choice", None, "what to do with tracks where they jump",
              choices=("cut", "trust")),
    Parameter("length", "choice", None, "the side to scale with, where boxes differ in shape",
              choices=("lx", "ly", "lz")),
    Parameter("steps", "count", 10_000, "steps to take", 0, 1e15),
    Parameter("every", "count", 10, "steps between frames, or between measurements", 1, 1e15),
    Parameter("frames", "count", 100, "number of frames", 1, 1e6),
    Parameter("fps", "real", 20.0, "frames per second", 0.1, 50),
    Parameter("dpi", "count", 80, "pixels per inch", 20, 600),
    Parameter("analyses", "names", (), "the spatial analyses to make, in place of all"),
    Parameter("skip", "count", 0, "leave out a file's frames before this step", 0, 1e15),
    Parameter("reach", "real", None, "the longest distance", MIN_LENGTH, MAX_LENGTH),
    Parameter("side", "real", None, "the side of a cell", MIN_LENGTH, MAX_LENGTH),
    Parameter("q_max", "real", None, "the largest wave number", MIN_LENGTH, MAX_LENGTH),
    Parameter("bins", "count", 50, "number of bins", 2, 1e6),
)
# fmt: on

SETTINGS = {parameter.name: parameter for parameter in _SETTINGS}
PARAMETERS = MODEL | SETTINGS
TIMES = ("t_eq", "t_sample")
COMMON_SETTINGS = ("seed", "observables", "observe_every")
TIMED_SETTINGS = (*TIMES, *COMMON_SETTINGS, "keep_series", "keep_states")


def check(name: str, value: Any) -> Any:
    """The checked value of the parameter or setting with this name. None gives its default."""
    return PARAMETERS[name].check(value)
