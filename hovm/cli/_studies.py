"""The commands that run a study."""

import logging
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import hovm
from hovm._support import import_extra
from hovm.analysis.tables import table_of
from hovm.cli import _advice, _figures, _reports
from hovm.model import MODEL
from hovm.studies import KINDS, points_of

_FIRST_LOOK_REALIZATIONS = 16
_PAPER_TRANSITION = [1.0, 1.3, 1.45, 1.5, 1.55, 1.58, 1.61, 1.64, 1.7, 1.85, 2.2]
_ANY_TRANSITION = "0.5:6:0.5"
_CONNECT_SECONDS = 15


@contextmanager
def connect(scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield None
        return
    if not re.fullmatch(r"\S+:\d+", scheduler):
        raise ValueError(f"scheduler must be an address such as tcp://HOST:8786, not {scheduler!r}")
    distributed = import_extra("distributed", "dask")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # we report its failures
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        if not client.nthreads():
            print(f"Waiting for workers to join {scheduler}.", file=sys.stderr)
        yield client


def _study(
    kind: str,
    out: str,
    format: str = "png",
    scheduler: str | None = None,
    dry_run: bool = False,
    quiet: bool = False,
    **keywords: Any,
) -> None:
    if dry_run:
        together = " That is for all shards together." if keywords.pop("shard", None) else ""
        cost = _reports.cost(hovm.estimate(kind, out=out, **keywords))
        print((f"At most {cost}" if KINDS[kind].adaptive else cost) + together)
        return
    with connect(scheduler) as client:
        result = getattr(hovm, kind)(out=out, executor=client, progress=not quiet, **keywords)
    if keywords.get("shard") and not result.complete:
        print(f"Shard {keywords['shard']} is done. {_reports.unfinished(result)}")
        return
    _report(result, kind, out, format, keywords.get("observables", ()))


def merge(folders: list[str], out: str | None = None, format: str = "png") -> None:
    if out is None:
        raise ValueError("merge needs --out, the folder for the joined study")
    result = hovm.merge(folders, out)
    if result.summary.empty:
        print(_reports.heading(result))
        return
    _report(result, result.kind, out, format)


def _report(
    result: hovm.Result, kind: str, out: str, format: str, observables: Sequence[str] = ()
) -> None:
    drawn = _figures.draw(_figures.main_figures(result), out, format, table_of(result, "summary"))
    print(_reports.opening(result, observables))
    print(_reports.heading(result))
    if kind == "locate":
        _reports.show(_reports.located(result))
    else:
        _reports.show(*_reports.main_sections(result))
    for line in _advice.doubts(result):
        print(line)
    tables = ["summary.parquet", "summary.csv", *(f"observed-{k}.csv" for k in result.curve_names)]
    print(f"Wrote {', '.join([*tables, *drawn])} in {out}.")


def _fixed_serves(options: dict[str, Any]) -> bool:
    """Whether the folder is new, and the integer engine supports every point."""
    if Path(options["out"], "study.json").exists():
        return False
    try:
        points_of({k: v for k, v in options.items() if k in MODEL} | {"precision": "fixed"})
    except ValueError:
        return False
    return True


def sweep(**options: Any) -> None:
    if "eta" not in options:
        usual_model = options.keys() & MODEL.keys() <= {"precision", "reduction", "start"}
        options["eta"] = _PAPER_TRANSITION if usual_model else _ANY_TRANSITION
        options.setdefault("realizations", _FIRST_LOOK_REALIZATIONS)
        if "precision" not in options and _fixed_serves(options):
            options["precision"] = "fixed"
    _study("sweep", **options)


def __getattr__(kind: str) -> Callable[..., None]:
    """Every other kind of study needs no function of its own."""
    if kind not in KINDS:
        raise AttributeError(kind)
    return partial(_study, kind)
