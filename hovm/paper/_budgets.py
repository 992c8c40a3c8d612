"""How much computing each budget gives a recipe's studies."""

from typing import Any

from hovm.model import SETTINGS, check
from hovm.paper._recipe import Study

# The paper has no count for these, and its thousand would double the whole cost.
_COSTLY_ADDITIONS = ("steady", "lengths", "triangles", "coexistence")


def keywords_for(study: Study, budget: str, seed: int, precision: str) -> dict[str, Any]:
    times = {name: SETTINGS[name].default for name in ("t_eq", "t_sample")}
    if study.kind == "steady":
        times = {"max_steps": SETTINGS["max_steps"].default}
    keywords: dict[str, Any] = {**times, "seed": seed, "precision": precision, **study.keywords}
    if check("budget", budget) == "paper" and study.folder in _COSTLY_ADDITIONS:
        return keywords | {"realizations": 8 * keywords["realizations"]}
    if budget == "paper":
        return keywords | {"realizations": SETTINGS["realizations"].default}
    if budget == "quick":
        shorter = {name: keywords[name] // 4 for name in times}
        fewest = 4 if study.kind == "steady" else 2
        return keywords | shorter | {"realizations": max(fewest, keywords["realizations"] // 8)}
    return keywords
