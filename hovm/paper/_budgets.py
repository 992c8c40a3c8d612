"""How much computing each budget gives a recipe's studies."""

from hovm.model import SETTINGS, check
from hovm.paper._recipe import Keywords, Study

# Studies that are not in the paper. Its thousand realizations would double the whole cost.
_COSTLY_ADDITIONS = ("steady", "lengths", "triangles", "coexistence")


def keywords_for(study: Study, budget: str, seed: int, precision: str) -> Keywords:
    """The keywords to run a study with.

    "standard" is the study as written. "paper" has the paper's number of realizations, or eight
    times the standard for a costly addition. "quick" has an eighth of them, a quarter as long.
    """
    budget = check("budget", budget)
    if study.kind == "steady":
        durations = ["max_steps"]
        fewest_realizations = 4  # two from each start
    else:
        durations = ["t_eq", "t_sample"]
        fewest_realizations = 2

    keywords: Keywords = {name: SETTINGS[name].default for name in durations}
    keywords |= {"seed": seed, "precision": precision}
    keywords |= study.keywords

    if budget == "paper" and study.folder in _COSTLY_ADDITIONS:
        keywords["realizations"] *= 8
    elif budget == "paper":
        keywords["realizations"] = SETTINGS["realizations"].default
    elif budget == "quick":
        for name in durations:
            keywords[name] //= 4
        keywords["realizations"] = max(fewest_realizations, keywords["realizations"] // 8)
    return keywords
