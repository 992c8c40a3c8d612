"""Shows the declared keywords to type checkers, to `help()` and to tab completion."""

import inspect
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Concatenate, ParamSpec, TypeVar

from hovm.model._model import MODEL, Model
from hovm.model._settings import PARAMETERS

F = TypeVar("F", bound=Callable[..., Any])
P = ParamSpec("P")


@dataclass(frozen=True, kw_only=True)
class SimulationKeywords(Model):
    """Only its signature is used."""

    box: float | tuple[float, ...] | None = None  # type: ignore[assignment]
    density: float | None = None  # type: ignore[assignment]
    seed: int | None = None
    threads: int | None = None


def _entry(name: str, text: str) -> str:
    return textwrap.fill(f"{name}: {text}", 92, initial_indent=" " * 4, subsequent_indent=" " * 8)


def _describe(name: str, default: Any) -> str:
    parameter = PARAMETERS[name]
    text = f"{parameter.help[0].upper()}{parameter.help[1:]}. It is {parameter.allowed}"
    return _entry(name, text + ("." if default is None else f"; {default!r} by default."))


def spell_out(
    function: F, defaults: dict[str, Any], types: dict[str, Any], own: dict[str, str]
) -> F:
    """Replaces `**keywords` in the signature, and `{keywords}` in the docstring."""
    signature = inspect.signature(function)
    named = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
    leading = [p for p in named if p.kind != p.KEYWORD_ONLY]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=default,
            annotation=types.get(name, Any),
        )
        for name, default in defaults.items()
    ]
    parameters = [*leading, *added, *named[len(leading) :]]
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    entries = [_describe(*item) for item in defaults.items()] + [_entry(*i) for i in own.items()]
    text = inspect.cleandoc(function.__doc__ or "")
    function.__doc__ = text.replace("    {keywords}", "\n".join(entries))
    return function


def takes_model(
    keywords: Callable[P, Any],
) -> Callable[[Callable[..., None]], Callable[Concatenate[Any, P], None]]:
    types = Model.__annotations__ | keywords.__annotations__
    return lambda method: spell_out(method, {k: p.default for k, p in MODEL.items()}, types, {})
