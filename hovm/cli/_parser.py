"""The commands and their flags. It imports nothing heavy, so that --help is instant."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

from hovm._support import __version__, nearest_name
from hovm.analysis.built_in import BUILT_IN_OBSERVABLES, OBSERVABLE_GROUPS
from hovm.cli._config import read_config
from hovm.model import (
    COMMON_SETTINGS,
    MODEL,
    PARAMETERS,
    TIMED_SETTINGS,
    TIMES,
    Parameter,
    over_constants,
)

# Options of the command line alone: how argparse takes each, and its help.
_PLAIN: dict[str, dict[str, Any]] = {
    "out": {"metavar": "PATH", "help": "where to write"},
    "scheduler": {"metavar": "ADDRESS", "help": "run on the Dask scheduler at this address"},
    "shard": {
        "metavar": "I/K",
        "help": "do only share I of K, counted from 0, into a common --out",
    },
    "dry_run": {"action": "store_true", "help": "print the runs, time and disk it needs, and stop"},
    "quiet": {"action": "store_true", "help": "show no progress"},
    "init": {
        "metavar": "FILE",
        "help": "start at step 0 from the last frame of a file, or from a checkpoint",
    },
    "trajectory": {"metavar": "FILE", "help": "also write frames to this GSD file"},
    "from_data": {"metavar": "FOLDER", "help": "draw from stored tables, without simulating"},
    "config": {"metavar": "FILE", "help": "a TOML file of these settings; flags win"},
}
_METAVARS = {
    "count": "N",
    "real": "X",
    "box": "L",
    "choice": "NAME",
    "text": "TEXT",
    "names": "NAME",
}
SPATIAL_ANALYSES = (
    "profile", "coexistence", "local_distribution", "number_fluctuations", "structure_factor",
    "pair_correlation", "cluster_sizes", "velocity_correlation", "nematic_order",
    "mean_squared_displacement",  # last, since it alone needs two frames
)  # fmt: skip
_NAMED = {"observables": (*BUILT_IN_OBSERVABLES, *OBSERVABLE_GROUPS), "analyses": SPATIAL_ANALYSES}
_SWEPT = (*MODEL, *TIMES)
_STUDY = ("threads", "out", "format", "scheduler", "dry_run", "quiet", "config")
_READING = {name: PARAMETERS[name].help for name in ("headings", "columns", "where")} | {
    "box": "the box of a file that has none; without it, tracks lie in open space",
    "walls": "the axes of a file that end in walls, such as xy, or none",
    "dim": "2 ignores a file's z, and 3 insists on it",
    "radius": "the interaction radius, in a file's unit of length",
}
_SOURCE = {"source": {"help": "a study's or a run's folder, a trajectory or a checkpoint"}}


@dataclass(frozen=True)
class Command:
    module: str
    help: str
    example: str
    options: tuple[str, ...] = ()
    several: tuple[str, ...] = ()  # options that take values and ranges
    defaults: dict[str, Any] = field(default_factory=dict)
    positional: dict[str, dict[str, Any]] = field(default_factory=dict)
    details: str = ""
    helps: dict[str, str] = field(default_factory=dict)


def _study(
    help: str,
    example: str,
    settings: tuple[str, ...],
    defaults: dict[str, Any],
    without: str = "",
    **more: Any,
) -> Command:
    """It repeats its Kind's settings and defaults, which --help cannot afford to import."""
    details = more.pop("details", "") + (
        " A flag marked ... takes values (0 0.5 1) or an inclusive range (1.4:1.8:0.02). "
        "The same command again computes only what is missing."
    )
    options = tuple(name for name in (*MODEL, *settings, "shard", *_STUDY) if name != without)
    return Command(
        "_studies",
        help,
        example,
        options,
        _SWEPT,
        defaults | {"eta": None},
        details=details,
        **more,
    )


_GRID = ("realizations", *TIMED_SETTINGS)
COMMANDS = {
    "sweep": _study(
        "measure order, susceptibility and Binder cumulant over a grid",
        "--n 500 --eta 1.4:1.8:0.05 --realizations 32 --precision fixed",
        _GRID, {"out": "results"},
        details="Without --eta it takes a first look, in about a minute. Giving --eta raises the "
        "realizations from 16 to 1000, and the precision from fixed to double.",
    ),
    "hysteresis": _study(
        "step eta up and down, carrying the flock on",
        "--n 2000 --eta 1.4:1.8:0.04 --realizations 8",
        _GRID, {"out": "results-hysteresis"},
    ),
    "locate": _study(
        "find the transition to a tolerance, adaptively",
        "--n 500 --alpha 0 1 --tolerance 0.02",
        ("tolerance", "max_runs", *TIMED_SETTINGS), {"out": "results-locate"}, without="shard",
        helps={"eta": "the range of noise to search, such as 1:3 (0.5:6.3 without it)"},
    ),
    "autocorr": _study(
        "measure the autocorrelation time of the polarization",
        "--n 500 --eta 1.7 2 3",
        _GRID, {"out": "results-autocorr", "realizations": 8, "t_sample": 100_000},
    ),
    "steady": _study(
        "run points until their two starts agree, to a tolerance",
        "--n 500 --eta 1.5 1.55 1.6 --tolerance 0.02 --precision fixed",
        ("tolerance", "max_steps", "realizations", *COMMON_SETTINGS),
        {"out": "results-steady", "realizations": 16}, without="start",
    ),
    "merge": Command(
        "_studies",
        "join the runs of several study folders",
        "monday tuesday --out both",
        ("out", "format"),
        positional={"folders": {"nargs": "+", "metavar": "FOLDER", "help": "the studies to join"}},
    ),
    "status": Command(
        "_inspect", "show how far a study or a run has come",
        "results",
        positional={"folder": {"help": "its folder"}}
    ),
    "analyze": Command(
        "_inspect",
        "report all that the data supports",
        "results --out tables",
        ("out", "length", "analyses", "skip", "quiet", *_READING),
        positional=_SOURCE,
        helps=_READING | {"out": "also write each table as CSV into this folder"},
    ),
    "plot": Command(
        "_inspect",
        "draw all that the data supports",
        "results --format pdf",
        ("out", "format", "length", "analyses", "skip", "quiet", *_READING),
        positional=_SOURCE,
        helps=_READING | {"out": "the folder to draw into (the data's own without it)"},
    ),
    "meanfield": Command(
        "_theory",
        "solve the mean-field theory",
        "--alpha 0 0.5 1 --eta 0.1",
        ("alpha", "eta", "out", "format"),
        ("alpha", "eta"),
        {"alpha": [0.0, 1.0], "eta": None, "out": "results-meanfield"},
        helps={"eta": "list the fixed points at these values of the mean field's own noise"},
    ),
    "run": Command(
        "_flock",
        "run one simulation: time series, snapshot and checkpoint",
        "--box 32 --density 2 --alpha 1 --eta 2 --steps 5000",
        (*MODEL, "steps", "seed", "threads", "init", "headings", "columns", "where", "trajectory",
         "every", "out", "format", "quiet", "config"),
        defaults={"out": "results-run", "every": 100},
        details="With a checkpoint in --out it continues from there, until step --steps.",
    ),
    "animate": Command(
        "_flock",
        "film flocks side by side, as GIF or MP4",
        "--alpha 0 1 --eta 1 3 1 --out flock.gif",
        (*MODEL, "frames", "every", "fps", "dpi", "seed", "threads", "out", "quiet", "config"),
        ("alpha", "eta"),
        {"alpha": [0.0, 1.0], "eta": [1.5, 3.2], "start": "ordered", "every": 30,
         "out": "flock.gif"},
        helps={
            "eta": "the noise schedule: values spread evenly over the film",
            "alpha": "a panel for each share of pairwise alignment",
        },
    ),
    "watch": Command(
        "_flock",
        "watch flocks live in a window, with sliders",
        "--alpha 0 1",
        (*MODEL, "every", "seed", "threads", "init", "out", "config"),
        ("alpha",),
        {"every": 5, "out": "results-watch"},
        helps={
            "alpha": "a flock for each share of pairwise alignment",
            "init": "go on from this checkpoint",
            "out": "the folder for checkpoints",
        },
    ),
    "reproduce": Command(
        "_reproduce",
        "compute and draw the paper's figures",
        "2 --budget quick",
        ("budget", "from_data", "seed", *_STUDY),
        defaults={"out": "results-paper"},
        positional={
            "figures": {
                "nargs": "*",
                "metavar": "FIGURE",
                "help": "2, 3, 4, 5, S1, S2, rules, starts, controls, steady, lengths, "
                "triangles or coexistence (all without any)",
            }
        },
    ),
    "info": Command("_info", "show version, instruction set, OpenMP and threads", ""),
}  # fmt: skip


class _Formatter(argparse.HelpFormatter):
    def _fill_text(self, text: str, width: int, indent: str) -> str:
        """An example must stay on one line, to be copied."""
        return text if text.startswith("Example") else super()._fill_text(text, width, indent)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # A shortened flag that works today would break when a new flag shares its prefix.
        super().__init__(allow_abbrev=False, **settings)
        self._negative_number_matcher = re.compile(r"-(\d|\.\d|inf|nan)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _flag_settings(command: Command, name: str) -> dict[str, Any]:
    parameter = PARAMETERS.get(name)
    settings: dict[str, Any] = {"help": parameter.help} if parameter else dict(_PLAIN[name])
    if parameter and parameter.kind == "switch":
        settings["action"] = argparse.BooleanOptionalAction
    elif parameter:
        settings["metavar"] = _METAVARS[parameter.kind]
        if name in command.several or parameter.kind in ("box", "names") or name == "constants":
            settings |= {"nargs": "+", "action": "extend"}
    settings["help"] = command.helps.get(name, settings["help"])
    if choices := _NAMED.get(name, parameter.choices if parameter else ()):
        settings["help"] += ": " + ", ".join(choices)
    if (default := command.defaults.get(name, parameter and parameter.default)) not in (
        None,
        "",
        (),
    ):
        shown = " ".join(map(str, default)) if isinstance(default, list) else default
        shown = "2 pi" if name == "vision" else shown
        settings["help"] += f" (default: {shown})" if default is not False else ""
    return settings


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="hovm",
        description="Simulate and measure the higher-order Vicsek model.",
        epilog="Example:\n\n  python -m hovm sweep",
        formatter_class=_Formatter,
    )
    parser.add_argument("--version", action="version", version=f"hovm {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, command in COMMANDS.items():
        description = f"{command.help[0].upper()}{command.help[1:]}. {command.details}"
        own = commands.add_parser(
            name,
            help=command.help,
            description=description,
            epilog=f"Example:\n\n  python -m hovm {name} {command.example}".rstrip(),
            formatter_class=_Formatter,
        )
        model = own.add_argument_group("model")
        for argument, settings in command.positional.items():
            own.add_argument(argument, **settings)
        for option in (name for name in command.options if name != "behaviour_code"):
            (model if option in MODEL and "source" not in command.positional else own).add_argument(
                "--" + option.replace("_", "-"),
                default=argparse.SUPPRESS,
                **_flag_settings(command, option),
            )
    return parser


def parse(arguments: Sequence[str]) -> dict[str, Any]:
    """The flags that were given, and the `command`. --t_eq is as good as --t-eq."""
    words = [re.sub(r"^--[\w-]+", lambda flag: flag[0].replace("_", "-"), w) for w in arguments]
    if words and words[0] not in COMMANDS and (meant := nearest_name(words[0], COMMANDS)):
        raise ValueError(f"invalid choice {words[0]!r}; the nearest command is {meant!r}")
    given, unknown = build_parser().parse_known_args(words)
    if unknown:
        flag = next((word.split("=")[0] for word in unknown if word.startswith("-")), None)
        options = COMMANDS[given.command].options if given.command else ()
        meant = flag and nearest_name(flag.lstrip("-").replace("-", "_"), options)
        advice = f"; the nearest flag is --{meant.replace('_', '-')}" if meant else ""
        where = f"hovm {given.command}" if given.command else "hovm"
        raise ValueError(
            f"unrecognized arguments: {' '.join(unknown)}{advice} (see {where} --help)"
        )
    return vars(given)


def _one_value(parameter: Parameter, value: Any) -> Any:
    if parameter.kind == "box" and isinstance(value, list):
        value = "x".join(map(str, value))  # where one box is meant, two numbers are its sides
    return parameter.parse(value) if isinstance(value, str) else parameter.check(value)


def options_from(command: Command, flags: dict[str, Any]) -> dict[str, Any]:
    """The command's defaults, under its config file, under its flags."""
    config = {}
    if "config" in flags:
        config = read_config(flags.pop("config"), [o for o in command.options if o != "config"])
    if flags.keys() & {"box", "density"}:  # two ways to say one thing: a flag beats both
        config = {name: config[name] for name in config if name not in ("box", "density")}
    if "constants" in flags:  # its words are one set, and a flag beats the file name by name
        flags["constants"] = over_constants(config.get("constants"), " ".join(flags["constants"]))
    options = {k: v for k, v in command.defaults.items() if v is not None} | config | flags
    for name, value in options.items():
        if name in PARAMETERS and name not in command.several:
            options[name] = _one_value(PARAMETERS[name], value)
        elif name in _PLAIN and "action" in _PLAIN[name]:
            options[name] = _one_value(Parameter(name, "switch", False, ""), value)
        elif name in _PLAIN and not (isinstance(value, str) and value):
            raise ValueError(f"{name} must be a path or an address, not {value!r}")
    return options
