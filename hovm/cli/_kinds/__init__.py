"""What the command line says of each kind of study.

Each kind has a file here under its name, whose `REPORT` is a subclass of `Report`. That file and
an entry in `COMMANDS` are all that the command line needs of a new kind.
"""

from importlib import import_module

from hovm.cli._commands import Options
from hovm.cli._report import Report
from hovm.studies import Result, kind_of


def report_class(kind: str) -> type[Report]:
    counterpart = import_module(f"{__name__}.{kind}")
    found: type[Report] = counterpart.REPORT
    return found


def report_of(result: Result, typed: Options | None = None) -> Report:
    return report_class(kind_of(result).name)(result, typed)
