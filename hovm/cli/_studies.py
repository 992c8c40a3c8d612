"""The commands that make a study: one for each kind, and merge."""

import logging
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import hovm
from hovm._support import import_extra
from hovm.cli._commands import Options
from hovm.cli._figures import save_figures
from hovm.cli._kinds import report_class, report_of
from hovm.cli._text import describe_cost, print_sections
from hovm.studies import KINDS, Result, kind_of

_CONNECT_SECONDS = 15


@contextmanager
def connect(scheduler: str | None) -> Iterator[Any]:
    """A Dask client of the scheduler at this address, or None without an address."""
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


def run_study(
    kind: str,
    format: str = "png",
    scheduler: str | None = None,
    dry_run: bool = False,
    quiet: bool = False,
    **options: Any,
) -> None:
    """Call the study of this name in hovm, with the `options` as its keywords, and report."""
    keywords = report_class(kind).fill_in(options)
    if dry_run:
        _print_cost(kind, keywords)
        return
    study = getattr(hovm, kind)
    with connect(scheduler) as client:
        result = study(executor=client, progress=not quiet, **keywords)
    if keywords.get("shard") and not result.complete:
        print(f"Shard {keywords['shard']} is done. {report_of(result).work_left()}")
        return
    _draw_and_report(result, kind, keywords["out"], format, keywords)


def _print_cost(kind: str, keywords: Options) -> None:
    keywords = dict(keywords)
    shard = keywords.pop("shard", None)
    text = describe_cost(hovm.estimate(kind, **keywords))
    if KINDS[kind].adaptive:
        text = f"At most {text}"
    if shard:
        text += " That is for all shards together."
    print(text)


def merge(folders: list[str], out: str | None = None, format: str = "png") -> None:
    if out is None:
        raise ValueError("merge needs --out, the folder for the joined study")
    result = hovm.merge(folders, out)
    if result.summary.empty:
        print(report_of(result).heading())
        return
    _draw_and_report(result, "merge", out, format)


def _draw_and_report(
    result: Result, command: str, out: str, format: str, typed: Options | None = None
) -> None:
    """Save the main figures and print the report, once a `command` has made the result."""
    report = report_of(result, typed)
    figure_files = save_figures(report.main_figures(), out, format, report.summary)
    print(report.opening())
    print(report.heading())
    if command == kind_of(result).name:
        print_sections(report.command_sections())
    else:  # a merge, or a sweep that added points to the folder of a search
        print_sections(report.main_sections())
    for line in report.closing():
        print(line)
    curve_files = [f"observed-{name}.csv" for name in result.curve_names]
    files = ["summary.parquet", "summary.csv", *report.further_files(), *curve_files, *figure_files]
    print(f"Wrote {', '.join(files)} in {out}.")
