"""The commands and their options. It imports nothing heavy, so that --help is instant."""

from dataclasses import dataclass, field
from typing import Any, Literal

from hovm.model import COMMON_SETTINGS, MODEL, PARAMETERS, TIMED_SETTINGS, TIMES

Options = dict[str, Any]  # the values of options, under their names as Python keywords


@dataclass(frozen=True)
class Positional:
    """A command's argument that has no flag. Its fields are argparse's."""

    name: str
    help: str
    nargs: Literal["+", "*"] | None = None
    metavar: str | None = None


@dataclass(frozen=True)
class Command:
    module: str  # the file in hovm.cli that has a function of the command's name
    help: str
    example: str
    options: tuple[str, ...] = ()
    swept: tuple[str, ...] = ()  # the options that take several values, and ranges
    unparsed: tuple[str, ...] = ()  # other options whose text only the library can check
    defaults: Options = field(default_factory=dict)  # None hides a parameter's usual default
    positional: Positional | None = None
    details: str = ""  # follows `help` in the command's --help
    helps: dict[str, str] = field(default_factory=dict)  # in place of options' usual help
    is_study: bool = False  # if so, its function is the module's `run_study`


@dataclass(frozen=True)
class CommandLineOption:
    """An option that is none of the library's parameters."""

    help: str
    metavar: str | None = None  # None for a switch, which takes no value


COMMAND_LINE_OPTIONS = {
    "out": CommandLineOption("where to write", "PATH"),
    "scheduler": CommandLineOption("run on the Dask scheduler at this address", "ADDRESS"),
    "shard": CommandLineOption("do only share I of K, counted from 0, into a common --out", "I/K"),
    "dry_run": CommandLineOption("print the runs, time and disk it needs, and stop"),
    "quiet": CommandLineOption("show no progress"),
    "init": CommandLineOption(
        "start at step 0 from the last frame of a file, or from a checkpoint", "FILE"
    ),
    "trajectory": CommandLineOption("also write frames to this GSD file", "FILE"),
    "from_data": CommandLineOption("draw from stored tables, without simulating", "FOLDER"),
    "boundaries": CommandLineOption(
        "also find the alphas where a threshold appears, and where it is first-order"
    ),
    "samples": CommandLineOption("neighbourhoods that a gain averages over", "N"),
    "population": CommandLineOption("particles in each replica of the theory", "N"),
    "config": CommandLineOption("a TOML file of these settings; flags win", "FILE"),
}
SPATIAL_ANALYSES = (
    "profile", "coexistence", "local_distribution", "number_fluctuations", "structure_factor",
    "pair_correlation", "cluster_sizes", "velocity_correlation", "nematic_order",
    "mean_squared_displacement",
)  # fmt: skip
_STUDY_OPTIONS = ("threads", "out", "format", "scheduler", "dry_run", "quiet", "config")
_GRID_SETTINGS = ("realizations", *TIMED_SETTINGS)
_EVOLVE_SETTINGS = (
    "realizations", "t_eq", "steps", "every", "times", "at", "ramp", "until", "check_every",
    "paired", "seed", "observables", "keep_states",
)  # fmt: skip
_KINETIC_OPTIONS = ("boundaries", "samples", "population", "max_steps", "seed")
# The options that say how to read another program's file.
_HELP_FOR_READING = {
    "headings": PARAMETERS["headings"].help,
    "columns": PARAMETERS["columns"].help,
    "where": PARAMETERS["where"].help,
    "axes": PARAMETERS["axes"].help,
    "jumps": PARAMETERS["jumps"].help,
    "box": "the box of a file that has none; without it, tracks lie in open space",
    "walls": "the axes of a file that end in walls, such as xy, or none",
    "dim": "2 ignores a file's z, and 3 insists on it",
    "radius": "the interaction radius, in a file's unit of length",
}
_HELP_FOR_STARTS = {
    "start": "how runs begin: a file of frames, FILE.py:name for a function, slab, droplet (with "
    "options as in droplet:radius=2), or else only the first headings",
    "starts": "the two starts that must come to agree: each is random, ordered, slab, droplet, a "
    "file of frames, or FILE.py:name for a function (random and ordered without it)",
}
_SOURCE = Positional("source", "a study's or a run's folder, a trajectory or a checkpoint")


def flag_of(option: str) -> str:
    """As --t-eq is that of t_eq."""
    return "--" + option.replace("_", "-")


def _study_command(
    *,
    help: str,
    example: str,
    settings: tuple[str, ...],
    defaults: Options,
    without: str | None = None,
    lengths: tuple[str, ...] = TIMES,
    unparsed: tuple[str, ...] = (),
    details: str = "",
    helps: dict[str, str] | None = None,
) -> Command:
    """The command for a kind of study: all that studies share, but for the option `without`.

    `settings` and `defaults` repeat those of the kind in hovm.studies, which is too slow to import
    for --help. `lengths` are the settings that say how long a run is.
    """
    options = (*MODEL, *settings, "shard", *_STUDY_OPTIONS)
    return Command(
        module="_studies",
        help=help,
        example=example,
        options=tuple(name for name in options if name != without),
        swept=(*MODEL, *lengths),
        unparsed=unparsed,
        defaults=defaults | {"eta": None},
        details=f"{details} A flag marked ... takes values (0 0.5 1) or an inclusive range "
        "(1.4:1.8:0.02). The same command again computes only what is missing.",
        helps=_HELP_FOR_STARTS | (helps or {}),
        is_study=True,
    )


COMMANDS = {
    "sweep": _study_command(
        help="measure order, susceptibility and Binder cumulant over a grid",
        example="--n 500 --eta 1.4:1.8:0.05 --realizations 32 --precision fixed",
        settings=_GRID_SETTINGS,
        defaults={"out": "results"},
        details="Without --eta it takes a first look, in about a minute. Giving --eta raises the "
        "realizations from 16 to 1000, and the precision from fixed to double.",
    ),
    "hysteresis": _study_command(
        help="step eta up and down, carrying the flock on",
        example="--n 2000 --eta 1.4:1.8:0.04 --realizations 8",
        settings=_GRID_SETTINGS,
        defaults={"out": "results-hysteresis"},
    ),
    "locate": _study_command(
        help="find the transition to a tolerance, adaptively",
        example="--n 500 --alpha 0 1 --tolerance 0.02",
        settings=("tolerance", "max_runs", *TIMED_SETTINGS),
        defaults={"out": "results-locate"},
        without="shard",
        helps={"eta": "the range of noise to search, such as 1:3 (0.5:6.3 without it)"},
    ),
    "autocorr": _study_command(
        help="measure the autocorrelation time of the polarization",
        example="--n 500 --eta 1.7 2 3",
        settings=_GRID_SETTINGS,
        defaults={"out": "results-autocorr", "realizations": 8, "t_sample": 100_000},
    ),
    "steady": _study_command(
        help="run points until their two starts agree, to a tolerance",
        example="--n 500 --eta 1.5 1.55 1.6 --tolerance 0.02 --precision fixed",
        settings=("tolerance", "max_steps", "realizations", "starts", *COMMON_SETTINGS),
        defaults={"out": "results-steady", "realizations": 16},
        without="start",
    ),
    "evolve": _study_command(
        help="follow flocks in time, or until something happens",
        example="--n 300 --eta 1 --steps 2000 --at 1000:eta=3 --realizations 32",
        settings=_EVOLVE_SETTINGS,
        defaults={"out": "results-evolve", "realizations": 100, "t_eq": 0, "every": None},
        lengths=("t_eq", "steps"),
        unparsed=("every",),
        details="Every mean is over the runs at one step.",
        helps={
            "t_eq": "steps to wait before step 0",
            "every": "steps between measurements, or log (100 or more measurements without it)",
            "times": "the steps to measure at, in place of --every",
            "at": "changes at given steps, such as 500:eta=3, or 800:FILE.py:name for a function",
            "ramp": "parameters or constants that change linearly from step 0 to the last, such "
            "as eta=1:2, or eta=1:2:1 for there and back",
            "until": "what ends a run, such as 'order < 0.3', or FILE.py:name for a function",
        },
    ),
    "merge": Command(
        module="_studies",
        help="join the runs of several study folders",
        example="monday tuesday --out both",
        options=("out", "format"),
        positional=Positional("folders", "the studies to join", nargs="+", metavar="FOLDER"),
    ),
    "status": Command(
        module="_inspect",
        help="show how far a study or a run has come",
        example="results",
        positional=Positional("folder", "its folder"),
    ),
    "analyze": Command(
        module="_inspect",
        help="report all that the data supports",
        example="results --out tables",
        options=("out", "length", "analyses", "skip", "quiet", *_HELP_FOR_READING),
        positional=_SOURCE,
        helps=_HELP_FOR_READING | {"out": "also write each table as CSV into this folder"},
    ),
    "plot": Command(
        module="_inspect",
        help="draw all that the data supports",
        example="results --format pdf",
        options=("out", "format", "length", "analyses", "skip", "quiet", *_HELP_FOR_READING),
        positional=_SOURCE,
        helps=_HELP_FOR_READING | {"out": "the folder to draw into (the data's own without it)"},
    ),
    "meanfield": Command(
        module="_theory",
        help="solve the mean-field theory",
        example="--alpha 0 0.5 1 --eta 0.1",
        options=("alpha", "eta", "out", "format"),
        swept=("alpha", "eta"),
        defaults={"alpha": [0.0, 1.0], "eta": None, "out": "results-meanfield"},
        helps={"eta": "list the fixed points at these values of the mean field's own noise"},
    ),
    "kinetic": Command(
        module="_kinetic",
        help="solve the kinetic theory of a well-mixed flock",
        example="--alpha 0.1 1 --eta 2 3 4",
        options=(*MODEL, *_KINETIC_OPTIONS, "out", "format", "quiet"),
        swept=tuple(MODEL),
        unparsed=("max_steps",),
        defaults={
            "alpha": [0.0, 0.04, 0.06, 0.1, 0.2, 0.5, 1.0],
            "eta": None,
            "start": "ordered",
            "samples": "2000000",
            "population": "10000",
            "max_steps": "512",
            "out": "results-kinetic",
        },
        details="Its particles meet new neighbours at every step, as at a very high speed.",
        helps={
            "eta": "also find the stationary order at these values of the noise",
            "max_steps": "most steps in which an order may settle",
        },
    ),
    "run": Command(
        module="_flock",
        help="run one simulation: time series, snapshot and checkpoint",
        example="--box 32 --density 2 --alpha 1 --eta 2 --steps 5000",
        options=(
            *MODEL,
            "steps",
            "seed",
            "threads",
            "init",
            "headings",
            "columns",
            "where",
            "axes",
            "jumps",
            "trajectory",
            "every",
            "out",
            "format",
            "quiet",
            "config",
        ),
        defaults={"out": "results-run", "every": 100},
        details="With a checkpoint in --out it continues from there, until step --steps.",
    ),
    "animate": Command(
        module="_flock",
        help="film flocks side by side, as GIF or MP4",
        example="--alpha 0 1 --eta 1 3 1 --out flock.gif",
        options=(
            *MODEL,
            "frames",
            "every",
            "fps",
            "dpi",
            "seed",
            "threads",
            "out",
            "quiet",
            "config",
        ),
        swept=("alpha", "eta"),
        defaults={
            "alpha": [0.0, 1.0],
            "eta": [1.5, 3.2],
            "start": "ordered",
            "every": 30,
            "out": "flock.gif",
        },
        helps={
            "eta": "the noise schedule: values spread evenly over the film",
            "alpha": "a panel for each share of pairwise alignment",
        },
    ),
    "watch": Command(
        module="_flock",
        help="watch flocks live in a window, with sliders",
        example="--alpha 0 1",
        options=(*MODEL, "every", "seed", "threads", "init", "out", "config"),
        swept=("alpha",),
        defaults={"every": 5, "out": "results-watch"},
        helps={
            "alpha": "a flock for each share of pairwise alignment",
            "init": "go on from this checkpoint",
            "out": "the folder for checkpoints",
        },
    ),
    "reproduce": Command(
        module="_reproduce",
        help="compute and draw the paper's figures",
        example="2 --budget quick",
        options=("budget", "from_data", "seed", *_STUDY_OPTIONS),
        defaults={"out": "results-paper"},
        positional=Positional(
            "figures",
            "2, 3, 4, 5, S1, S2, rules, starts, controls, steady, lengths, triangles, "
            "coexistence, slab, kinetic, speed, lifetimes, ramps or verdict (all without any)",
            nargs="*",
            metavar="FIGURE",
        ),
    ),
    "info": Command(
        module="_info", help="show version, instruction set, OpenMP and threads", example=""
    ),
}
