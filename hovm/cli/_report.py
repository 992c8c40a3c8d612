"""Report: what every kind of study has to say, and how that is laid out as text."""

import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import ClassVar

import pandas as pd

from hovm.analysis.tables import describe, shared_parameters, split, table_of, varying_parameters
from hovm.cli._commands import Options
from hovm.cli._doubts import MOST_NAMED, Doubt
from hovm.cli._figures import Figures
from hovm.cli._next import Advice, NextStudy, advise_plotting, advise_study
from hovm.cli._text import ALWAYS_STATED, Section, describe_point, keyword_of
from hovm.studies import KINDS, Result

_MOST_ANSWERS = 4
_LINE_WIDTH = 96
_RULE_OPTIONS = ["triads", "move", "triad_weight"]
_NO_BREAK_SPACE = "\xa0"


class Report(ABC):
    """A study's result, in words, tables and figures.

    This class takes nothing from the summary but the model's parameters. Each kind of study has a
    subclass in `_kinds`, which knows what was measured.
    """

    unit: ClassVar[str] = "runs"  # what the heading counts

    def __init__(self, result: Result, typed: Options | None = None) -> None:
        """`typed` has the options of the command that made the result. Unlike a folder, they tell
        in which files the user's functions are."""
        self.result = result
        self.typed = typed or {}

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The summary under hovm's column names. It needs a finished run."""
        return table_of(self.result, "summary")

    @staticmethod
    def fill_in(options: Options) -> Options:
        """The options of the kind's command, with any defaults that depend on other options."""
        return options

    @abstractmethod
    def answer(self) -> Iterator[str]:
        """What the study found, in plain sentences.

        Each claim has three forms: it is shown, it is ruled out down to a stated size, or the runs
        cannot tell.
        """

    @abstractmethod
    def find_doubts(self) -> Iterator[Doubt]:
        """Whatever speaks against quoting the answer."""

    @abstractmethod
    def next_study(self) -> NextStudy | None:
        """The one study to advise, or None if only plotting is left to do."""

    @abstractmethod
    def main_sections(self) -> list[Section]:
        """The tables that every report of this kind shows."""

    def command_sections(self) -> list[Section]:
        """The tables that the kind's command shows when it has run."""
        return self.main_sections()

    def further_sections(self, length: str | None) -> list[Section]:
        """The tables that `analyze` adds. `length` says what L is in finite-size scaling."""
        return []

    def unprinted_sections(self) -> list[Section]:
        """The tables that only `analyze --out` has."""
        return []

    def further_files(self) -> list[str]:
        """The tables in the study's folder that the command names, beside the summary."""
        return []

    @abstractmethod
    def main_figures(self) -> Figures:
        """The figures that are drawn when the study has run."""

    def further_figures(self, length: str | None) -> Figures:
        """The figures that `plot` adds. `length` says what L is in finite-size scaling."""
        return {}

    @cached_property
    def doubts(self) -> list[Doubt]:
        """Both the opening and the closing come from this list, so they name the same doubts."""
        doubts = list(self.find_doubts())
        if not self.result.complete:
            doubts.insert(0, Doubt("the study is unfinished, so these numbers will change"))
        return doubts

    def doubt_clauses(self) -> str:
        return "; ".join(doubt.clause for doubt in self.doubts)

    def trust(self) -> str:
        """How far to trust the answer."""
        if self.doubts:
            return f"Take this as a first look: {self.doubt_clauses()}."
        return "No check raised a doubt."

    def advice(self) -> Advice:
        study = self.next_study()
        if study is None:
            return advise_plotting(self.result)
        return advise_study(study, self.result, self.typed)

    def opening(self) -> str:
        """The answer, how far to trust it, and what to do next."""
        answer = "\n".join(_wrap(sentence) for sentence in self.answer())
        advice = self.advice()
        next_step = "\n".join([_wrap(advice.purpose), f"  {advice.command}", *advice.notes])
        return f"{answer}\n\n{_wrap(self.trust())}\n\n{next_step}\n"

    def heading(self) -> str:
        """How many runs are finished, and of which rule, model and protocol."""
        result = self.result
        summary = result.summary
        if not summary.empty:  # a study with no finished run has a heading too
            summary = self.summary
        count = f"{result.finished_runs:,} of {result.planned_runs:,} {self.unit}"
        lines = [f"{result.kind}: {count} finished"]

        rules = summary[["rule", *_RULE_OPTIONS]].drop_duplicates()
        for rule in rules.to_dict("records")[:MOST_NAMED]:
            lines.append(f"rule: {rule['rule']} ({describe(rule, _RULE_OPTIONS)})")

        settings = result.settings
        shared = shared_parameters(summary, always=ALWAYS_STATED)
        stated_elsewhere = {*rules, *settings}
        names = [name for name in shared if keyword_of(name, summary) not in stated_elsewhere]
        if names:
            lines.append(f"model: {describe(shared, names)}")
        lines.append(f"protocol: {describe(settings, settings)}")
        return "\n".join(lines)

    def closing(self) -> Iterator[str]:
        """The lines below the tables: where each doubt applies, and what would remove it."""
        for doubt in self.doubts:
            yield from doubt.details

    def work_left(self) -> str:
        """What an unfinished study has yet to do."""
        result = self.result
        if KINDS[result.kind].adaptive:
            text = "Unfinished: some points need further rounds."
        else:
            left = result.planned_runs - result.finished_runs
            text = (
                f"Unfinished: {left:,} runs are left, {result.paused_runs} of them begun and "
                "checkpointed."
            )
        behind = result.shards_behind
        if behind:
            _, shard_count = behind[0]
            indices = ",".join(str(index) for index, _ in behind)
            text += f"\nShards behind, of {shard_count}: {indices}"
        return text


def answer_for_each(
    table: pd.DataFrame, answer_for: Callable[[pd.DataFrame], str], along: Sequence[str] = ()
) -> Iterator[str]:
    """An answer for each of the first few groups of rows that differ only `along` those columns.

    `answer_for` starts in lower case, since the group's parameters may be put before it.
    """
    groups = list(split(table, along))
    varying = varying_parameters(table, skip=along)
    for shared, rows in groups[:_MOST_ANSWERS]:
        text = answer_for(rows)
        if varying:
            text = f"at {describe_point(shared, varying, table)}, {text}"
        yield text[0].upper() + text[1:]
    if len(groups) > _MOST_ANSWERS:
        yield f"The tables have {len(groups) - _MOST_ANSWERS:,} more."


def _wrap(text: str) -> str:
    """Break a paragraph into lines, but never beside = or ±."""
    joined = re.sub(r" ([=±]) ", rf"{_NO_BREAK_SPACE}\1{_NO_BREAK_SPACE}", text)
    return textwrap.fill(joined, _LINE_WIDTH).replace(_NO_BREAK_SPACE, " ")
