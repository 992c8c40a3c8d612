"""How often the check on tracks objects to sound ones, and how often it finds a planted fault."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

import hovm

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import planted_tracks

SHAPES = ((30, 4), (300, 10), (3000, 30), (100, 1000))  # frames and individuals


def objects_to(tracks: np.ndarray) -> bool:
    try:
        return bool(hovm.describe_file(tracks).untracked)
    except ValueError:
        return True


def print_row(name: str, seeds: int, *stages: Callable[..., np.ndarray]) -> None:
    """The first stage makes the tracks, and any other spoils them."""
    make, *faults = stages
    shares = []
    for shape in SHAPES:
        objections = 0
        for seed in range(seeds):
            tracks = make(np.random.default_rng(seed), shape)
            for fault in faults:
                tracks = fault(tracks)
            objections += objects_to(tracks)
        shares.append(f"{objections / seeds:.0%}")
    print(f"| {name.replace('_', ' ')} | {' | '.join(shares)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = parser.parse_args().seeds
    sizes = " | ".join(f"{frames} frames of {individuals}" for frames, individuals in SHAPES)
    print(f"| tracks | {sizes} |\n" + "| --- " * (len(SHAPES) + 1) + "|")
    for sound in planted_tracks.SOUND:
        print_row(sound.__name__, seeds, sound)
    for fault in planted_tracks.FAULTS:
        for sound in (planted_tracks.darting_fish, planted_tracks.brownian):
            print_row(f"{sound.__name__} with {fault.__name__}", seeds, sound, fault)


if __name__ == "__main__":
    main()
