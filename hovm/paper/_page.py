"""Writes the page of numbers, verdicts and figures. The manual has the prose around them."""

from collections.abc import Callable
from dataclasses import dataclass
from textwrap import indent

import pandas as pd

from hovm import analysis
from hovm._support import with_error
from hovm.analysis.transitions import Peak, peaks_of_curve
from hovm.paper import (
    _claims,
    _coexistence,
    _kinetic,
    _lengths,
    _lifetimes,
    _ramps,
    _slab,
    _speed,
    _steady_signs,
    _triangles,
)
from hovm.paper._figure4 import near_transition
from hovm.paper._markdown import listed, markdown_table, quantity_table, with_subscripts
from hovm.paper._recipe import Data
from hovm.paper._verdicts import UNRESOLVED, Measure, value_with_error

# The page is whole without the other figures, which an older data folder lacks.
NEEDED_FIGURES = {"2", "3", "4", "5", "S1", "S2", "rules", "starts", "controls"}
# The tables whose realizations add up to all the runs.
_COUNTED = (
    "summary", "loops", "autocorr", "steady", "lengths", "triangles", "coexistence", "slab",
    "speed", "speed-nearest", "speed-kept", "speed-shuffles", "lifetimes", "ramps",
)  # fmt: skip

_OPENING = """\
# The paper, claim by claim

This is Masoumi, Kargaran and Jafari (2026) beside {runs:,} runs of hovm {hovm_version}
at the `{budget}` budget.{caution}
The runs use `rule="figures"`, the paper's protocol and a random start unless a row says otherwise.
Errors are one standard error, and brackets hold 95% intervals. The sections after Figure S2 are not
in the paper. "Reproducing the paper", in hovm's manual, explains the rules and figures. The plotted
numbers are in `data/`, from which this page is generated. They come from

{command}"""
_CAUTION = "\n**These are low statistics, from short runs: do not quote them.**"


def _flagged(value: object, flag: str) -> str:
    if flag:
        return f"{value} ({flag})"
    return str(value)


def _chi_peak_cells(peak: Peak) -> list[str]:
    """The cells for η_c and χ_max."""
    position = with_error(peak.position, peak.position_err)
    return [_flagged(position, peak.flag_text), with_error(peak.height, peak.height_err)]


def _extreme_cells(curve: pd.DataFrame) -> list[str]:
    """The cells for η_c, χ_max and the lowest G on the grid."""
    peak = peaks_of_curve(curve.sort_values("eta")).chi
    dip = _claims.lowest_binder(curve)
    return [*_chi_peak_cells(peak), f"{value_with_error(dip, 'binder')} at η = {dip['eta']:g}"]


def _size_row(curve: pd.DataFrame) -> list[object]:
    """One size's peak of chi and dip of G, each with the number of runs that it rests on."""
    peaks = peaks_of_curve(curve.sort_values("eta"))
    dip = peaks.binder
    depth = Measure(dip.height, dip.height_err, *dip.height_ends)
    return [
        curve["n"].iloc[0],
        *_chi_peak_cells(peaks.chi),
        _claims.runs_near(curve, peaks.chi.position),
        _flagged(depth, dip.flag_text),
        _claims.runs_near(curve, dip.position),
    ]


def _verdict_tables(data: Data) -> list[str]:
    """The verdicts, and the runs that would settle those that are not resolved."""
    verdicts = []
    needs = []
    for claim in _claims.claims(data).values():
        verdicts.append([claim.claim, claim.measured, f"**{claim.verdict}**"])
        if claim.verdict == UNRESOLVED and claim.need is not None:
            needs.append([claim.need.to_show, claim.need.runs_now, claim.need.runs_needed])
    return [
        markdown_table(["claim", "measured", "verdict"], verdicts),
        markdown_table(["to show", "runs a point now", "runs it would take"], needs),
    ]


def _size_tables(data: Data) -> list[str]:
    sizes = near_transition(data)
    _, wells = _claims.wells_near_transition(data)
    fit = analysis.finite_size_scaling(sizes).iloc[0]
    smaller = analysis.finite_size_scaling(sizes[sizes["n"] < sizes["n"].max()]).iloc[0]
    quantities = {
        "slope of G_min without the largest size, ×10⁻⁵": _claims.binder_slope(smaller),
        "reduced χ² of the fit of β": f"{fit['beta_reduced_chi2']:.1f}",
        "reduced χ² of the fit of G_min": f"{fit['binder_reduced_chi2']:.1f}",
        "values of η from 1.5 to 1.7 tested for two wells": len(wells),
        "those that show two": listed(wells.index[wells["wells"] == 2]),
    }
    rows = (_size_row(curve) for _, curve in sizes.groupby("n"))
    return [
        markdown_table(["N", "η_c", "χ_max", "runs at the peak", "G_min", "runs at the dip"], rows),
        quantity_table(quantities),
    ]


def _rule_tables(data: Data) -> list[str]:
    rows = []
    for alpha in (0, 1):
        for rule in ("figures", "equations"):
            curve = data.select("summary", density=8, alpha=alpha, rule=rule)
            rows.append([rule, alpha, *_extreme_cells(curve)])
    return [markdown_table(["rule", "α", "η_c", "χ_max", "lowest G"], rows)]


def _start_tables(data: Data) -> list[str]:
    starts = ["random", "ordered"]
    both = data.select("summary", n=1000, density=10, alpha=0, start=starts)
    both = both.query("1.4 <= eta <= 1.8")
    compared = analysis.compare_starts(both)
    undecided = ["order" in names.split() for names in compared["undecided"]]
    quantities = {
        "values of η run from both starts": len(compared),
        "those where ⟨v_a⟩ differs": listed(compared.loc[compared["disagree"], "eta"]),
        "those where the runs cannot tell": listed(compared.loc[undecided, "eta"]),
    }
    rows = [[start, *_extreme_cells(both[both["start"] == start])] for start in starts]
    return [markdown_table(["start", "η_c", "χ_max", "lowest G"], rows), quantity_table(quantities)]


@dataclass(frozen=True)
class _Section:
    """A section of the page. It is left out unless all its figures have their data."""

    heading: str
    captions: dict[str, str]  # by the name of the figure
    make_tables: Callable[[Data], list[str]] | None = None


_SECTIONS = [
    _Section("Verdicts", {}, _verdict_tables),
    _Section(
        "Figure 2: the two transitions", {"2": "Order, χ and G against noise, for triads and pairs"}
    ),
    _Section(
        "Figure 3: density and α", {"3": "The transition moves to higher noise with density and α"}
    ),
    _Section(
        "Figure 4: finite-size scaling, free energy and hysteresis",
        {"4": "χ and G at five sizes, the free energy, and a narrow loop"},
        _size_tables,
    ),
    _Section(
        "Figure 5: the mean field", {"5": "Fixed points: bistable for triads, continuous for pairs"}
    ),
    _Section(
        "Figures S1 (α = 0) and S2 (α = 1): decorrelation",
        {"S1": "τ of triads against noise and size", "S2": "τ of pairs against noise and size"},
    ),
    _Section(
        "Controls for hysteresis",
        {"controls": "Noise swept up and down, for ordered triads and for pairs"},
    ),
    _Section(
        "The equations as printed",
        {"rules": "Figure 2 under both rules: G dips below zero under one"},
        _rule_tables,
    ),
    _Section(
        "Random against ordered starts",
        {"starts": "An ordered start moves the transition to higher noise"},
        _start_tables,
    ),
    _Section(
        "The steady state",
        {"steady": "Long runs beside the protocol's, and their relaxation times"},
        _steady_signs.tables,
    ),
    _Section(
        "τ against the length of its series",
        {"lengths": "The measured τ grows with the series"},
        _lengths.tables,
    ),
    _Section(
        "Triads that are triangles",
        {"triangles": "The transition with triangles and with the default triads"},
        _triangles.tables,
    ),
    _Section(
        "Phase separation in large boxes, begun in order",
        {"coexistence": "Density profiles, local densities and binodals of four cases"},
        _coexistence.tables,
    ),
    _Section(
        "Gas and liquid from two sides",
        {"slab": "Each phase's density from an ordered start and a slab"},
        _slab.tables,
    ),
    _Section(
        "The kinetic theory",
        {"kinetic": "Phase diagrams of the mean field and the kinetic theory"},
        _kinetic.tables,
    ),
    _Section(
        "Speed, and neighbours that stay",
        {"speed": "Order against speed, against neighbours kept, and with reshuffling"},
        _speed.tables,
    ),
    _Section(
        "Lifetimes of metastable states",
        {"lifetimes": "Median lifetimes of order and disorder against N"},
        _lifetimes.tables,
    ),
    _Section(
        "Loops against the rate of the ramp",
        {"ramps": "The loop's area against the ramp's length"},
        _ramps.tables,
    ),
]


def _opening(data: Data) -> str:
    counted = [data.tables[name] for name in _COUNTED if name in data.tables]
    return _OPENING.format(
        runs=sum(table["realizations"].sum() for table in counted),
        hovm_version=listed(data.versions),
        budget=data.record["budget"],
        caution=_CAUTION if data.is_quick else "",
        command=indent(data.record["command"], "    "),
    )


def comparison_page(data: Data, format: str) -> str:
    """The text of paper.md. `format` is the file extension of the figures."""
    blocks = [_opening(data)]
    for section in _SECTIONS:
        if not set(section.captions) <= set(data.record["figures"]):
            continue
        blocks.append(f"## {section.heading}")
        for name, caption in section.captions.items():
            blocks.append(f"![{caption}](figures/figure-{name}.{format})")
        if section.make_tables is not None:
            blocks += section.make_tables(data)
    text = "\n\n".join(block for block in blocks if block)  # a table without rows is empty
    return with_subscripts(text + "\n")
