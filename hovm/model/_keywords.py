"""Shows the declared keywords to type checkers, to `help()` and to tab completion."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Concatenate, ParamSpec, TypeVar

from hovm.model._model import MODEL, Model
from hovm.model._settings import PARAMETERS
from hovm.model._values import Keywords

F = TypeVar("F", bound=Callable[..., Any])
P = ParamSpec("P")


@dataclass(frozen=True, kw_only=True)
class SimulationKeywords(Model):
    """The keywords of `Simulation`. It is never made: type checkers read its signature."""

    box: float | tuple[float, ...] | None = None  # type: ignore[assignment]
    density: float | None = None  # type: ignore[assignment]
    start: Any = "random"  # also a function or a Frame
    seed: int | None = None
    threads: int | None = None


_START_HELP = (
    "How a run begins: 'random' (the default), 'ordered', 'slab' or 'droplet'; a function "
    "f(sim, rng) or a Frame; or in a study, a file that hovm reads."
)


def takes_model(
    keywords: Callable[P, Any],
) -> Callable[[Callable[..., None]], Callable[Concatenate[Any, P], None]]:
    """Decorates a method whose `**keywords` are the model's, with the signature of `keywords`."""
    types = Model.__annotations__ | keywords.__annotations__
    defaults = {name: parameter.default for name, parameter in MODEL.items()}
    return lambda method: spell_out(method, defaults, types, {})


def spell_out(
    function: F, defaults: Keywords, types: Mapping[str, Any], other_help: Mapping[str, str]
) -> F:
    """Replace `**keywords` in the function's signature, and `{keywords}` in its docstring.

    Args:
        function: It is changed in place, and returned.
        defaults: The declared parameters that it takes, each with its default.
        types: Their annotations, where those are known.
        other_help: The docstring's text for further arguments, or in place of a declared one's.
    """
    function.__signature__ = _signature_with(function, defaults, types)  # type: ignore[attr-defined]
    helps = {name: _help(name, default) for name, default in defaults.items()}
    helps.update(other_help)
    entries = [_docstring_entry(name, text) for name, text in helps.items()]
    docstring = inspect.cleandoc(function.__doc__ or "")
    function.__doc__ = docstring.replace("    {keywords}", "\n".join(entries))
    return function


def _signature_with(
    function: Callable[..., Any], defaults: Keywords, types: Mapping[str, Any]
) -> inspect.Signature:
    """The signature without `**keywords`, and with the defaults as its first keywords."""
    signature = inspect.signature(function)
    positional = []
    keyword_only = []
    for argument in signature.parameters.values():
        if argument.kind == argument.KEYWORD_ONLY:
            keyword_only.append(argument)
        elif argument.kind != argument.VAR_KEYWORD:
            positional.append(argument)
    added = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=types.get(name, Any)
        )
        for name, default in defaults.items()
    ]
    return signature.replace(parameters=[*positional, *added, *keyword_only])


def _help(name: str, default: Any) -> str:
    if name == "start":  # a Model declares only the plain ones
        return _START_HELP
    parameter = PARAMETERS[name]
    meaning = parameter.help[0].upper() + parameter.help[1:]
    if default is None:
        return f"{meaning}. It is {parameter.allowed}."
    return f"{meaning}. It is {parameter.allowed}; {default!r} by default."


def _docstring_entry(name: str, text: str) -> str:
    return textwrap.fill(f"{name}: {text}", 92, initial_indent=" " * 4, subsequent_indent=" " * 8)
