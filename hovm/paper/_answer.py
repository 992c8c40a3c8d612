"""The five lines that answer whether the paper holds."""

from hovm import analysis
from hovm.paper import _lengths, _steady_signs
from hovm.paper._claims import Claim
from hovm.paper._markdown import listed
from hovm.paper._recipe import Data
from hovm.paper._verdicts import AGREES, DISAGREES, UNRESOLVED

# Each topic's claims, by key, under the short names that the answer gives them.
_TOPICS = {
    "The transition": {
        "eta_c": "η_c",
        "density": "its rise with density",
        "alpha": "its rise with α",
        "beta": "β",
        "mean_field": "the mean field",
    },
    "The evidence that it is discontinuous": {
        "dip": "a negative G",
        "loop_random": "hysteresis",
        "wells_at_peak": "the double well at our own η_c (an unplanned test)",
        "wells": "the double well at the paper's 1.59",
    },
    "The trend of G_min": {"falls": "its fall with N", "slope": "its slope"},
    "The case for equilibration": {
        "tau": "τ in disorder",
        "tau_max_0": "τ_max at α = 0",
        "tau_max_1": "τ_max at α = 1",
        "protocol": "that the runs are long enough",
    },
}
_WORDS = {AGREES: "Confirmed", DISAGREES: "Contradicted", UNRESOLVED: "Open"}


def _overall(verdicts: set[str]) -> str:
    if DISAGREES in verdicts:
        return "does not hold" if verdicts == {DISAGREES} else "does not hold in full"
    if UNRESOLVED in verdicts:
        return "stays open" if verdicts == {UNRESOLVED} else "holds in part"
    return "holds"


def _sorted_under(outcomes: dict[str, str], words: dict[str, str]) -> str:
    groups = {words[key]: [name for name in outcomes if outcomes[name] == key] for key in words}
    return " ".join(f"{word}: {listed(names)}." for word, names in groups.items() if names)


def _steady_line(signs: list[_steady_signs.Sign]) -> str:
    if not signs:
        return "**The steady state** is not in this data: figure `steady` measures it."
    outcomes = {sign.name: sign.outcome for sign in signs}
    words = {outcome: outcome.capitalize() for outcome in _steady_signs.OUTCOMES.values()}
    kept = list(outcomes.values()).count(_steady_signs.SURVIVES)
    lead = f"**Of {len(outcomes)} signs of discontinuity, the steady state shows {kept}.**"
    return f"{lead} {_sorted_under(outcomes, words)}"


def five_lines(data: Data, claims: dict[str, Claim], signs: list[_steady_signs.Sign]) -> str:
    lines = []
    for topic, names in _TOPICS.items():
        verdicts = {name: claims[key].verdict for key, name in names.items()}
        overall = _overall(set(verdicts.values()))
        lines.append(f"**{topic} {overall}.** {_sorted_under(verdicts, _WORDS)}")
    printed = analysis.peaks(data.select("summary", density=8, alpha=0, rule="equations")).iloc[0]
    lines[0] += (
        f' This is `rule="figures"`; the printed equations peak at η = {printed["eta_c"]:.1f}.'
    )
    lines[2] += claims["falls"].leaning
    if "lengths" in data.tables and _lengths.explains_the_paper(data):
        lines[-1] += " Series as short as the paper's sampling window give its τ_max."
    lines.append(_steady_line(signs))
    return "\n".join(f"{k}. {line}" for k, line in enumerate(lines, start=1))
