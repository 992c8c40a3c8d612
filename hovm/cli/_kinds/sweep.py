"""The report of a sweep, and the first look that `sweep` takes without --eta."""

from pathlib import Path

import pandas as pd

from hovm.cli._averages import AveragesReport
from hovm.cli._commands import Options
from hovm.cli._next import NextStudy
from hovm.execution import named_starts
from hovm.model import COLUMNS, MODEL, TIMES
from hovm.studies import points_of

_FIRST_LOOK_REALIZATIONS = 16
_ETAS_FOR_PAPERS_MODEL = [1.0, 1.3, 1.45, 1.5, 1.55, 1.58, 1.61, 1.64, 1.7, 1.85, 2.2]
_ETAS_FOR_ANY_MODEL = "0.5:6:0.5"
_LEAVE_TRANSITION_IN_PLACE = {"precision", "reduction", "start"}
_MOST_TO_SETTLE = 3  # points, since each may take long


class SweepReport(AveragesReport):
    @staticmethod
    def fill_in(options: Options) -> Options:
        """Without eta, take a quick first look at the transition."""
        if "eta" in options:
            return options
        options = dict(options)
        model_options = options.keys() & MODEL.keys()
        if model_options <= _LEAVE_TRANSITION_IN_PLACE:
            options["eta"] = _ETAS_FOR_PAPERS_MODEL
        else:
            options["eta"] = _ETAS_FOR_ANY_MODEL
        options.setdefault("realizations", _FIRST_LOOK_REALIZATIONS)
        if "precision" not in options and _can_use_fixed_precision(options):
            options["precision"] = "fixed"
        return options

    def next_study(self) -> NextStudy | None:
        return self.study_against_doubts() or self._search_for_transition()

    def study_against_doubts(self) -> NextStudy | None:
        """Longer runs where equilibration is in doubt, or else more runs where they are needed."""
        doubtful = self._doubtful_points()
        if len(doubtful):
            # Nearest the transition first. Each is named once, since `steady` runs both starts.
            ranked = doubtful.sort_values("chi", ascending=False)
            points = ranked.assign(start="random").drop_duplicates(list(COLUMNS))
            purpose = "run the doubtful points that matter most until they are steady"
            return NextStudy(
                purpose,
                "steady",
                points,
                folder_suffix="-steady",
                most_etas=_MOST_TO_SETTLE,
                starts=self.pair_of_starts,
            )
        carried = self.summary[self.summary["runs_needed"] > 0]
        if carried.empty:
            return None
        settings = self.effort_of(carried)
        settings["realizations"] = carried["runs_needed"].max()
        if self.result.settings["keep_series"]:
            settings["keep_series"] = True
        return NextStudy("add runs where a few carry the result", "sweep", carried, settings)

    def _doubtful_points(self) -> pd.DataFrame:
        """The rows that are not equilibrated, or whose two starts are not shown to agree."""
        summary = self.summary
        unequilibrated = summary[~summary["equilibrated"].astype(bool)]
        apart = self.points_where_starts_may_differ()
        if apart.empty:
            return unequilibrated
        parameters = [name for name in apart if name in COLUMNS]
        return pd.concat([unequilibrated, summary.merge(apart[parameters])])

    def _search_for_transition(self) -> NextStudy | None:
        summary = self.summary
        if summary["eta"].nunique() < 2:
            return None
        times = {name: int(summary[name].max()) for name in TIMES}
        purpose = "let hovm close in on the transition"
        return NextStudy(purpose, "locate", summary, times, folder_suffix="-locate", most_etas=0)


def _can_use_fixed_precision(options: Options) -> bool:
    """Whether the folder is new, and the integer engine supports every point."""
    if Path(options["out"], "study.json").exists():
        return False
    model = {name: value for name, value in options.items() if name in MODEL}
    try:
        _, _, model = named_starts(model.pop("start", "random"), model)
        points_of(model | {"precision": "fixed"})
    except ValueError:
        return False
    return True


REPORT = SweepReport
