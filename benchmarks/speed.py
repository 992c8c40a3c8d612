"""Times hovm beside its peers, and prints a Markdown table of medians and ratios."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numba_baseline as baseline
import numpy as np
from timers import (
    Timer,
    equilibrated,
    hovm_timer,
    interleave,
    numba_timer,
    pyvicsek_timer,
    seconds,
)

import hovm
from hovm import _core

PHASES = {"ordered": (1.0, "ordered"), "disordered": (2.2, "random")}
PRECISIONS = ("double", "mixed", "fixed")
# Each with the default's 31 neighbours, unless its name says otherwise.
VARIANTS = {
    "nematic": {"alignment": "nematic"},
    "species with affinity": {"species": "share=0.5/share=0.5,speed=0.1", "affinity": "1,-1/0.5,1"},
    "chirality": {"chirality": 0.1},
    "walls": {"walls": "y"},
    "additive Langevin": {"dynamics": "langevin", "additive": True, "speed": 3, "eta": 10},
    "vision 3π/2": {"vision": 1.5 * np.pi, "density": 40 / 3},
    "vision 3π/2, 31 within the radius": {"vision": 1.5 * np.pi},
    "3D, N = 4000": {"dim": 3, "density": 7.5, "n": 4000},
    **{f"terms {t}": {"terms": f"{t}:1"} for t in ("2,-1", "3,4", "1,1,-1", "2,3,7", "1,2,4,8")},
}


_TWO = {"species": "share=0.5/share=0.5,speed=0.1"}
FIXED_VARIANTS = {
    "walls": {"walls": "xy"},
    "chirality": {"chirality": 0.1},
    "species": _TWO,
    "affinity": _TWO | {"affinity": "1,-1/0.5,1"},
    "nematic": {"alignment": "nematic"},
    "Langevin": {"dynamics": "langevin", "speed": 3, "eta": 10},
}
FIXED_VARIANTS["all of them"] = {k: v for own in FIXED_VARIANTS.values() for k, v in own.items()}


def compare(case: str, timers: dict[str, Timer], pairs: list[tuple[str, str]], rounds: int) -> None:
    samples = interleave(timers, rounds)
    for first, second in pairs:
        a, b = samples[first], samples[second]
        low, ratio, high = np.percentile(a / b, [25, 50, 75])
        print(
            f"| {case} | {first} | {np.median(a):.4g} | {second} | {np.median(b):.4g} "
            f"| {ratio:.2f} ({low:.2f}–{high:.2f}) |",
            flush=True,
        )


def paper_size(options: argparse.Namespace) -> None:
    for phase, (eta, start) in PHASES.items():
        state = equilibrated(eta=eta, start=start)
        timers = {p: hovm_timer(state, precision=p) for p in PRECISIONS}
        timers["pyvicsek"] = pyvicsek_timer(state)
        compare(phase, timers, [("pyvicsek", p) for p in PRECISIONS], options.rounds)


def sparse(options: argparse.Namespace) -> None:
    states = {f"density {rho:g}": equilibrated(density=rho, alpha=1, eta=1) for rho in (0.25, 2)}
    states["bands"] = equilibrated(n=16384, box=(128, 64), speed=0.5, alpha=1, eta=2.5)
    for case, state in states.items():
        timers = {p: hovm_timer(state, precision=p) for p in ("double", "fixed")}
        pairs = [("Numba", precision) for precision in timers]
        timers["Numba"] = numba_timer(state, baseline.PAIRWISE)
        compare(f"{case}, α = 1", timers, pairs, options.rounds)


def variants(options: argparse.Namespace) -> None:
    state = equilibrated(eta=2.2)
    timers = {
        "pairs": hovm_timer(state, reduction="pairs"),
        "Numba pairs": numba_timer(state, baseline.PAIRS),
        "triangles": hovm_timer(state, triads="triangles"),
        "Numba triangles": numba_timer(state, baseline.TRIANGLES),
        "double": hovm_timer(state),
        "baseline set": hovm_timer(state, "baseline"),
    }
    pairs = [("Numba pairs", "pairs"), ("Numba triangles", "triangles")]
    pairs += [(name, "double") for name in list(timers)[5:]]
    compare("disordered", timers, pairs, options.rounds)

    def placed(positions: np.ndarray, **keywords: object) -> Timer:
        angles = rng.uniform(-np.pi, np.pi, len(positions))
        return hovm_timer(hovm.Simulation.from_state(positions, angles, eta=2.2, **keywords))

    rng = np.random.default_rng(0)
    timers = {
        name: hovm_timer(equilibrated(100, **{"eta": 6} | own)) for name, own in VARIANTS.items()
    }
    timers["20,000 in a box of side 10⁵"] = placed(2000**0.5 * rng.random((20_000, 2)), box=1e5)
    pairs = [(name, "double") for name in timers]
    compare("variants", timers | {"double": hovm_timer(state)}, pairs, options.rounds)


def fixed_variants(options: argparse.Namespace) -> None:
    """In disorder, so that all have the same number of neighbours."""
    cases = {"plain": {}} | FIXED_VARIANTS
    names = [f"{simd}, α = {alpha}" for simd in _core.INSTRUCTION_SETS for alpha in (1, 0)]
    print(f"\n| fixed with | {' | '.join(names)} |\n" + "| --- " * (len(names) + 1) + "|")
    columns = []
    for simd in _core.INSTRUCTION_SETS:
        for alpha in (1, 0):
            state = equilibrated(10, n=8192, density=2, alpha=alpha, eta=6, precision="fixed")
            timers = {name: hovm_timer(state, simd, **own) for name, own in cases.items()}
            times = interleave(timers, options.rounds)
            ratios = (f"{np.median(times[name] / times['plain']):.2f}" for name in FIXED_VARIANTS)
            columns.append([f"{np.median(times['plain']):.1f} ns", *ratios])
    for row in zip(cases, *columns, strict=True):
        print(f"| {' | '.join(row)} |")


def sizes(options: argparse.Namespace) -> None:
    counts = [10**power for power in range(2, 7)]
    _, ax = plt.subplots(figsize=(5, 3.2), layout="constrained")
    for precision, marker in zip(PRECISIONS, "osD", strict=True):
        timers = {
            f"N = 10{'⁰¹²³⁴⁵⁶⁷'[len(str(n)) - 1]}": hovm_timer(
                equilibrated(min(3000, 3 * 10**7 // n), n=n, eta=2.2, precision="fixed"),
                precision=precision,
            )
            for n in counts
        }
        medians = [np.median(times) for times in interleave(timers, 5).values()]
        ax.semilogx(counts, medians, marker=marker, label=precision)
        two = {name: timers[name] for name in ("N = 10⁶", "N = 10⁴")}
        compare(precision, two, [("N = 10⁶", "N = 10⁴")], options.rounds)
    ax.set(xlabel="particles $N$ (density 10)", ylabel="ns per particle-step", ylim=0)
    ax.legend()
    if options.plot:
        ax.figure.savefig(options.plot, dpi=130)


def threads(options: argparse.Namespace) -> None:
    state = equilibrated(300, n=100_000, eta=2.2, precision="fixed")
    timers = {"1 thread": hovm_timer(state), "2 threads": hovm_timer(state, threads=2)}
    compare("fixed, one run of N = 10⁵", timers, [("1 thread", "2 threads")], 2 * options.rounds)

    def sweeping(count: int) -> Timer:
        keywords = {"eta": 2.2, "realizations": 12, "threads": count, "precision": "fixed"}
        return lambda: seconds(lambda: hovm.sweep(**keywords)) / (12 * 15_000 * 1000) * 1e9

    timers = {"1 thread": sweeping(1), "2 threads": sweeping(2)}
    compare("fixed, a sweep", timers, [("1 thread", "2 threads")], 5)


def start_up(options: argparse.Namespace) -> None:
    def command(*words: str) -> Timer:
        return lambda: 1e3 * seconds(lambda: subprocess.check_output([sys.executable, *words]))

    timers = {"--help": command("-m", "hovm", "--help"), "numpy": command("-c", "import numpy")}
    compare("start-up, in ms", timers, [("--help", "numpy")], options.rounds)


def overhead(options: argparse.Namespace) -> None:
    in_core = 0.0

    class TimedEngine:
        def __init__(self, engine: _core.Engine) -> None:
            self.engine = engine

        def __getattr__(self, name: str) -> object:
            return getattr(self.engine, name)

        def run(self, *arguments: object) -> None:
            nonlocal in_core
            in_core += seconds(lambda: self.engine.run(*arguments))

    engine = _core.make_engine
    _core.make_engine = lambda *arguments: TimedEngine(engine(*arguments))
    out = options.scratch / "overhead"
    total = seconds(
        lambda: hovm.sweep(eta="1.4:1.8:0.1", realizations=4, threads=1, precision="fixed", out=out)
    )
    _core.make_engine = engine
    print(f"\nA sweep of 20 runs spends {100 * (1 - in_core / total):.1f}% outside the core.")


def memory(options: argparse.Namespace) -> None:
    script = (
        "import re, sys, hovm; hovm.Simulation(n=10).advance(1)\n"
        "peak = lambda: int(re.search(r'VmHWM:\\s+(\\d+)', open('/proc/self/status').read())[1])\n"
        "before = peak(); hovm.Simulation(n=10**6, precision=sys.argv[1]).advance(3)\n"
        "print(round((peak() - before) * 1024 / 1e6))"
    )
    for precision in PRECISIONS:
        size = int(subprocess.check_output([sys.executable, "-c", script, precision]))
        print(f"N = 10⁶ in {precision} precision takes {size} bytes a particle.")


def main() -> None:
    groups = {
        group.__name__: group
        for group in (
            paper_size,
            sparse,
            variants,
            sizes,
            threads,
            start_up,
            fixed_variants,
            overhead,
            memory,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=groups, default=list(groups))
    parser.add_argument("--rounds", type=int, default=21)
    parser.add_argument("--plot", type=Path, help="where to draw time against size")
    options = parser.parse_args()
    print("| case | A | time | B | time | A / B (quartiles) |\n" + "| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        options.scratch = Path(scratch)
        for name in options.only:
            groups[name](options)


if __name__ == "__main__":
    main()
