"""From a command line's words to checked options. Like `_commands`, it imports nothing heavy."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn, TypedDict

from hovm._support import __version__, nearest_name
from hovm.analysis.built_in import BUILT_IN_OBSERVABLES, OBSERVABLE_GROUPS
from hovm.cli._commands import (
    COMMAND_LINE_OPTIONS,
    COMMANDS,
    SPATIAL_ANALYSES,
    Command,
    Options,
    flag_of,
)
from hovm.cli._config import read_config
from hovm.model import MODEL, PARAMETERS, Parameter, merge_constants

_METAVARS = {
    "count": "N",
    "real": "X",
    "box": "L",
    "choice": "NAME",
    "text": "TEXT",
    "names": "NAME",
}
_METAVARS_BY_NAME = {"times": "N", "at": "STEP:CHANGE", "ramp": "NAME=X:X"}
# What --help lists for options that take several names.
_KNOWN_NAMES = {
    "observables": (*BUILT_IN_OBSERVABLES, *OBSERVABLE_GROUPS),
    "analyses": SPATIAL_ANALYSES,
}


class _FlagSyntax(TypedDict, total=False):
    """The keywords of argparse's `add_argument` that say which words follow a flag."""

    action: str | type[argparse.Action]
    metavar: str
    nargs: str


class _Formatter(argparse.HelpFormatter):
    def _fill_text(self, text: str, width: int, indent: str) -> str:
        if text.startswith("Example"):  # it must stay on one line, to be copied
            return text
        return super()._fill_text(text, width, indent)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # A shortened flag that works today would break when a new flag shares its prefix.
        super().__init__(allow_abbrev=False, **settings)
        # Words such as -1e-3 and -1:0:0.5 are values, and not flags.
        self._negative_number_matcher = re.compile(r"-(\d|\.\d|inf|nan)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _flag_syntax(command: Command, name: str) -> _FlagSyntax:
    if name not in PARAMETERS:
        metavar = COMMAND_LINE_OPTIONS[name].metavar
        if metavar is None:
            return {"action": "store_true"}
        return {"metavar": metavar}
    kind = PARAMETERS[name].kind
    if kind == "switch":
        return {"action": argparse.BooleanOptionalAction}
    metavar = _METAVARS_BY_NAME.get(name, _METAVARS[kind])
    if name in command.swept or kind in ("box", "names") or name == "constants":
        return {"metavar": metavar, "nargs": "+", "action": "extend"}
    return {"metavar": metavar}


def _describe_default(name: str, default: object) -> str:
    """What --help adds about a default, which is nothing for one that is absent, off or empty."""
    if default is False or default in (None, "", ()):
        return ""
    if name == "vision":
        default = "2 pi"
    elif isinstance(default, list):
        default = " ".join(map(str, default))
    return f" (default: {default})"


def _flag_help(command: Command, name: str) -> str:
    """What the option does, the names that it takes, and its default."""
    if name in PARAMETERS:
        parameter = PARAMETERS[name]
        usual_help = parameter.help
        usual_default = parameter.default
        choices = _KNOWN_NAMES.get(name, parameter.choices)
    else:
        usual_help = COMMAND_LINE_OPTIONS[name].help
        usual_default = None
        choices = ()
    text = command.helps.get(name, usual_help)
    if choices:
        text += ": " + ", ".join(choices)
    return text + _describe_default(name, command.defaults.get(name, usual_default))


def _add_arguments(parser: argparse.ArgumentParser, command: Command) -> None:
    model_group = parser.add_argument_group("model")
    positional = command.positional
    if positional is not None:
        parser.add_argument(
            positional.name,
            help=positional.help,
            nargs=positional.nargs,  # type: ignore[arg-type, unused-ignore]
            metavar=positional.metavar,
        )
    # For a command that reads a source, --box and its like describe that file, and no model.
    reads_source = positional is not None and positional.name == "source"
    for name in command.options:
        if name == "behaviour_code":  # hovm derives it from the behaviour
            continue
        group = model_group if name in MODEL and not reads_source else parser
        group.add_argument(
            flag_of(name),
            default=argparse.SUPPRESS,
            help=_flag_help(command, name),
            **_flag_syntax(command, name),
        )


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="hovm",
        description="Simulate and measure the higher-order Vicsek model.",
        epilog="Example:\n\n  python -m hovm sweep",
        formatter_class=_Formatter,
    )
    parser.add_argument("--version", action="version", version=f"hovm {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, command in COMMANDS.items():
        subparser = subparsers.add_parser(
            name,
            help=command.help,
            description=f"{command.help[0].upper()}{command.help[1:]}. {command.details}",
            epilog=f"Example:\n\n  python -m hovm {name} {command.example}".rstrip(),
            formatter_class=_Formatter,
        )
        _add_arguments(subparser, command)
    return parser


def _with_dashes(word: str) -> str:
    """Turn --t_eq into --t-eq. A value, even after an equals sign, stays as it is."""
    return re.sub(r"^--[\w-]+", lambda flag: flag[0].replace("_", "-"), word)


def _refuse_unknown_words(unknown: list[str], command_name: str | None) -> NoReturn:
    """Name the words, and the command's flag that is nearest to the first unknown flag."""
    message = f"unrecognized arguments: {' '.join(unknown)}"
    if command_name is None:
        raise ValueError(f"{message} (see hovm --help)")
    flags = [word.split("=")[0] for word in unknown if word.startswith("-")]
    if flags:
        option = flags[0].lstrip("-").replace("-", "_")
        nearest = nearest_name(option, COMMANDS[command_name].options)
        if nearest:
            message += f"; the nearest flag is {flag_of(nearest)}"
    raise ValueError(f"{message} (see hovm {command_name} --help)")


def parse(arguments: Sequence[str]) -> Options:
    """The flags that were given, and the `command`. --t_eq is as good as --t-eq."""
    words = [_with_dashes(word) for word in arguments]
    if words and words[0] not in COMMANDS:
        nearest = nearest_name(words[0], COMMANDS)
        if nearest:
            raise ValueError(f"invalid choice {words[0]!r}; the nearest command is {nearest!r}")
    given, unknown = build_parser().parse_known_args(words)
    if unknown:
        _refuse_unknown_words(unknown, given.command)
    return vars(given)


def _one_value(parameter: Parameter, value: Any) -> Any:
    """Check a value, which is text if it comes from a flag and may be anything from a file."""
    if parameter.kind == "box" and isinstance(value, list):
        value = "x".join(map(str, value))  # where one box is meant, two numbers are its sides
    if isinstance(value, str):
        return parameter.parse(value)
    return parameter.check(value)


def _checked(command: Command, name: str, value: Any) -> Any:
    """An option's value as the command takes it. The library checks the swept and unparsed."""
    if name in PARAMETERS and name not in (*command.swept, *command.unparsed):
        return _one_value(PARAMETERS[name], value)
    if name in COMMAND_LINE_OPTIONS:
        if COMMAND_LINE_OPTIONS[name].metavar is None:
            return _one_value(Parameter(name, "switch", default=False, help=""), value)
        if not (isinstance(value, str) and value):
            raise ValueError(f"{name} must be a path or an address, not {value!r}")
    return value


def options_from(command: Command, flags: Options) -> Options:
    """The command's options: flags override the config file, which overrides the defaults."""
    config = {}
    if "config" in flags:
        known = [name for name in command.options if name != "config"]
        config = read_config(flags.pop("config"), known)
    if "box" in flags or "density" in flags:  # two ways to say one thing: a flag overrides both
        config.pop("box", None)
        config.pop("density", None)
    if "every" in flags or "times" in flags:  # likewise
        config.pop("every", None)
        config.pop("times", None)
    if "constants" in flags:  # the flag overrides only those constants that it names
        flags["constants"] = merge_constants(config.get("constants"), " ".join(flags["constants"]))
    defaults = {name: value for name, value in command.defaults.items() if value is not None}
    options = defaults | config | flags
    return {name: _checked(command, name, value) for name, value in options.items()}
