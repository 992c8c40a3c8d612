"""Not in the paper: the steady state of the triadic transition, beside the protocol's."""

from matplotlib.figure import Figure

from hovm import plot
from hovm.paper._recipe import Data, Study, letter, sweep

MAX_STEPS = 250_000
REALIZATIONS = {490: 32, 1000: 16, 2250: 8}  # about the same work for each size
LOW_NOISE = [0.8, 1.2, 1.4]
PEAK = [1.5, 1.54, 1.56, 1.58, 1.59, 1.6]
DIP = [1.62, 1.64, 1.66]


def _steady(n: int, eta: list[float], realizations: int, tolerance: float) -> Study:
    keywords = {"n": n, "eta": eta, "realizations": realizations, "tolerance": tolerance}
    looks = {"observables": ["nematic"], "observe_every": 200}
    return Study("steady", keywords | looks | {"max_steps": MAX_STEPS}, "steady")


STUDIES = [
    *(_steady(n, PEAK, runs, 0.015) for n, runs in REALIZATIONS.items()),
    # The order is small here, and G rests on rare bursts of it: a loose goal would stop too soon.
    *(_steady(n, DIP, runs, 0.003) for n, runs in REALIZATIONS.items()),
    *(_steady(n, LOW_NOISE, 8, 0.005) for n in REALIZATIONS),
    sweep(n=list(REALIZATIONS), eta=[*LOW_NOISE, *PEAK, *DIP], realizations=16),
]


def draw(data: Data, figure: Figure) -> None:
    figure.set_size_inches(11, 3.5)
    letter(plot.transition(data.select("steady", start="both"), figure.subplots(1, 3)))
