"""Sentences on one point of `evolve`: what its order did, and how long its runs took to end."""

import numpy as np
import pandas as pd

from hovm._support import with_error
from hovm.analysis.series import ORDER_THAT_MATTERS
from hovm.analysis.stats import Finding, Mean, compare_means
from hovm.cli._text import format_measured

_NEGLIGIBLE = 1e-3  # a change of the order that is not worth a word, however sure


def _while_all_go_on(course: pd.DataFrame) -> pd.DataFrame:
    """The rows of a point's evolution at which no run had ended, so that none is selected."""
    return course[~course["survivors_only"]]


def _compare_orders(
    first: pd.Series,
    second: pd.Series,
    comparisons: int = 1,
    signed: bool = False,
) -> Finding:
    """The steps count as independent. A run's orders mostly go together, so that is cautious."""
    finding: Finding = compare_means(
        Mean.of(first, "order"),
        Mean.of(second, "order"),
        negligible=_NEGLIGIBLE,
        matters=ORDER_THAT_MATTERS,
        comparisons=comparisons,
        signed=signed,
    )
    return finding


def find_change(course: pd.DataFrame) -> Finding:
    """Whether the mean order differs between the first and the last of these rows."""
    return _compare_orders(course.iloc[-1], course.iloc[0])


def _order_at(row: pd.Series) -> str:
    return f"{format_measured(row, 'order')} at step {row['step']:,}"


def _describe_excursions(course: pd.DataFrame) -> list[str]:
    """A sentence for a peak above both ends, and one for a dip below both, where they are shown.

    The extreme was picked from all steps, so all of them share the chance of a false alarm.
    """
    ends = [course.iloc[0], course.iloc[-1]]
    highest = course.loc[course["order"].idxmax()]
    lowest = course.loc[course["order"].idxmin()]
    count = len(course)
    sentences = []
    if all(_compare_orders(highest, end, count, signed=True) == Finding.SHOWN for end in ends):
        sentences.append(f"On the way it had a peak, whose highest point was {_order_at(highest)}.")
    if all(_compare_orders(end, lowest, count, signed=True) == Finding.SHOWN for end in ends):
        sentences.append(f"On the way it had a dip, whose lowest point was {_order_at(lowest)}.")
    return sentences


def _describe_change(course: pd.DataFrame) -> str:
    """What the order did from the first row to the last. It starts in lower case."""
    first = course.iloc[0]
    last = course.iloc[-1]
    span = f"from {_order_at(first)} to {_order_at(last)}"
    if last["realizations"] == 1:
        return f"in the one run the order went {span}, which may be chance."
    finding = find_change(course)
    if finding == Finding.SHOWN:
        verb = "rose" if last["order"] > first["order"] else "fell"
        sentence = f"the order {verb} {span}."
    elif finding == Finding.EXCLUDED:
        sentence = f"the order ended within {ORDER_THAT_MATTERS:g} of where it began, going {span}."
    else:
        sentence = f"these runs cannot tell whether the order rose or fell: it went {span}."
    return " ".join([sentence, *_describe_excursions(course)])


def _describe_survivors(course: pd.DataFrame) -> str:
    """The last mean that there is, which is over those runs only that had not ended."""
    left = course[course["survivors_only"] & (course["realizations"] > 0)]
    if left.empty:
        return ""
    last = left.iloc[-1]
    if last["realizations"] == 1:
        return f"The one run that was left had an order of {_order_at(last)}."
    count = last["realizations"]
    return f"Over only the {count:,} runs that were left, the order was {_order_at(last)}."


def describe_order(course: pd.DataFrame) -> str:
    """From a point's rows of `result.evolution`. It starts in lower case."""
    whole = _while_all_go_on(course)
    if len(whole) == len(course):
        return _describe_change(course)
    if len(whole) == 1:
        sentence = f"the order began at {format_measured(whole.iloc[0], 'order')}."
    elif whole["realizations"].iloc[0] == 1:
        sentence = _describe_change(whole)
    else:
        sentence = f"with no run left out, {_describe_change(whole)}"
    return f"{sentence} {_describe_survivors(course)}".strip()


def _in_steps(count: float) -> str:
    if count == 1:
        return "1 step"
    return f"{count:,.0f} steps"


def _count_reached(point: pd.Series) -> int:
    return round(point["reached"] * point["realizations"])


def _has_median(point: pd.Series) -> bool:
    """Whether at least half of a point's runs got there, so that the median was seen."""
    return bool(np.isfinite(point["passage_median"]))


def _describe_share(point: pd.Series, condition: str) -> str:
    count = _count_reached(point)
    runs = point["realizations"]
    goal = f"{condition} within {_in_steps(point['steps'])}"
    if runs == 1:
        verb = "met" if count else "did not meet"
        return f"the one run {verb} {goal}."
    interval = f"95% interval {point['reached_low']:.2g} to {point['reached_high']:.2g}"
    return f"{count:,} of {runs:,} runs met {goal}, a share of {point['reached']:.2g} ({interval})."


def _describe_median(point: pd.Series) -> str:
    """The median with its interval, of which either end may be unknown, or else a lower bound."""
    low = point["passage_median_low"]
    high = point["passage_median_high"]
    if point["realizations"] == 1:
        if _has_median(point):
            return f"It did so at step {point['passage_median']:,.0f}."
        return ""
    if not _has_median(point):
        if low > 0:
            return f"The median time has only a lower bound, of {_in_steps(low)}."
        return "These runs are too few even for a lower bound on the median time."
    if np.isfinite(high):
        interval = f"95% interval {low:,.0f} to {high:,.0f}"
    elif low > 0:
        interval = f"at least {low:,.0f}, with no upper bound"
    else:
        interval = "from too few runs for an interval"
    return f"The median time is {_in_steps(point['passage_median'])} ({interval})."


def _describe_rate(point: pd.Series) -> str:
    if not np.isfinite(point["passage_rate"]):
        return ""
    rate = with_error(point["passage_rate"], point["passage_rate_err"])
    return f"The survival fits an exponential, with a rate of {rate} per step."


def describe_passages(point: pd.Series, condition: str) -> str:
    """From a point's row of the summary. It starts in lower case."""
    sentences = [_describe_share(point, condition), _describe_median(point), _describe_rate(point)]
    return " ".join(sentence for sentence in sentences if sentence)
