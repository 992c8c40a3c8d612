"""Times behaviours beside a hand-written Numba step, and prints a Markdown table."""

import argparse
from typing import Any

import numba_baseline
from speed import compare
from timers import equilibrated, hovm_timer, numba_timer, seconds

import hovm


@hovm.behaviour
def vicsek(me: Any, neighbours: Any, p: Any) -> None:
    me.ux, me.uy = me.ex, me.ey
    for other in neighbours:
        me.ux += other.ex
        me.uy += other.ey


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=21)
    rounds = parser.parse_args().rounds
    first, second = (seconds(lambda b=b: hovm.Simulation(behaviour=b)) for b in (vicsek, "disks"))
    print(f"Compiling took {first:.1f} s with the import of Numba, and {second:.1f} s without.\n")
    print("| case | A | time | B | time | A / B (quartiles) |\n" + "| --- " * 6 + "|")
    for density in (2, 10):
        state = equilibrated(500, n=8192, density=density, alpha=1, eta=5)
        timers = {
            "Vicsek's rule as a behaviour": hovm_timer(state, behaviour=vicsek),
            "Numba": numba_timer(state, numba_baseline.PAIRWISE),
        }
        compare(f"density {density}", timers, [tuple(timers)], rounds)
    state = equilibrated(50, n=100_000, density=10, alpha=1, eta=5)
    timers = {
        name: hovm_timer(state, behaviour=vicsek, threads=threads, sample_seconds=1.5)
        for threads, name in enumerate(("1 thread", "2 threads"), start=1)
    }
    compare("N = 10⁵", timers, [tuple(timers)], 7)


if __name__ == "__main__":
    main()
