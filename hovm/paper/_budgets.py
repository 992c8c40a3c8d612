"""How much computing each budget gives a recipe's studies."""

from hovm.model import SETTINGS, check
from hovm.paper._recipe import Keywords, Study

# Only these get the paper's thousand realizations. In the additions they would cost months.
_FOLDERS_OF_THE_PAPER = ("sweep", "hysteresis", "hysteresis-pairwise", "autocorr")


def keywords_for(study: Study, budget: str, seed: int, precision: str) -> Keywords:
    """The keywords to run a study with.

    "standard" is the study as written. "paper" has the paper's number of realizations, or eight
    times the standard for an addition. "quick" has an eighth of them, and averages that are a
    quarter as long.
    """
    budget = check("budget", budget)
    if study.kind == "steady":
        durations = ["max_steps"]
        fewest_realizations = 4  # two from each start
    elif study.kind == "evolve":
        durations = []  # its changes and ramps are tied to its steps
        fewest_realizations = 2
    else:
        durations = ["t_eq", "t_sample"]
        fewest_realizations = 2

    keywords: Keywords = {name: SETTINGS[name].default for name in durations}
    keywords |= {"seed": seed, "precision": precision}
    keywords |= study.keywords

    if budget == "paper" and study.folder not in _FOLDERS_OF_THE_PAPER:
        keywords["realizations"] *= 8
    elif budget == "paper":
        keywords["realizations"] = SETTINGS["realizations"].default
    elif budget == "quick":
        for name in durations:
            keywords[name] //= 4
        keywords["realizations"] = max(fewest_realizations, keywords["realizations"] // 8)
    return keywords
