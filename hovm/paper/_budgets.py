"""How much computing each budget gives a recipe's studies."""

from hovm.model import SETTINGS, check
from hovm.paper._recipe import Keywords, Study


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

    if budget == "paper" and study.in_the_paper:
        keywords["realizations"] = SETTINGS["realizations"].default
    elif budget == "paper":
        keywords["realizations"] *= 8  # the paper's thousand would cost months here
    elif budget == "quick":
        for name in durations:
            keywords[name] //= 4
        keywords["realizations"] = max(fewest_realizations, keywords["realizations"] // 8)
    return keywords
