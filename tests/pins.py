"""The cases whose bits are compared: with fixtures/pins.json, and between processors.

As a script it prints their digests, and needs only NumPy and hovm's core.
"""

import hashlib
import itertools
import os
import platform

import hovm
from hovm import _core

SHAPES = {
    "paper": {"n": 1000, "eta": 1.5},
    "chunks": {"n": 2500, "box": (31.5, 12.25), "alpha": 0.3, "eta": 2.0, "speed": 0.5},
    "sparse": {"n": 700, "density": 0.05, "alpha": 1, "eta": 0.4, "radius": 1.3},
    "narrow": {"n": 200, "box": (30, 1.5), "alpha": 0.5, "start": "ordered"},
}
VARIANTS = [
    {},
    {"precision": "mixed"},
    {"precision": "mixed", "box": (700, 2.5), "alpha": 1},
    {"rule": "equations", "alpha": 0.5, "speed": 7.0},
    {"density": 0.05, "noise": "vectorial", "alpha": 0.8},
    {"reduction": "pairs"},
    {"triads": "triangles"},
    {"nearest": 5},
    {"voronoi": True, "triads": "triangles", "walls": "y", "speed": 0.5},
    {"box": (300, 1.5)},
    {"precision": "fixed"},
    {"precision": "fixed", "alpha": 1, "density": 0.25, "speed": 0.5, "order_parameter": "nematic"},
    {
        "precision": "fixed",
        "rule": "equations",
        "noise": "vectorial",
        "box": (900, 2.5),
        "speed": 7,
    },
    {"precision": "fixed", "density": 0.001},
    {"density": 1e-4},
    {"dim": 3, "alignment": "nematic", "walls": "z"},
    {"dim": 3, "nearest": 9, "noise": "vectorial", "triads": "triangles", "vision": 4},
    {"terms": "2,-1:1;3,1,-8,2:0.5", "alpha": 0.2, "vision": 4, "chirality": 0.1, "density": 2},
    {"species": "share=.3,eta=2;share=.7,speed=1", "affinity": "1,-.7;.3,1", "box": (200, 1.9)},
    {"dynamics": "langevin", "additive": True, "walls": "xy", "speed": 30},
]


def trajectory_cases(*precisions):
    choices = (SHAPES, precisions, ("figures", "equations"), ("angular", "vectorial"))
    return {
        f"{shape} {precision} {rule} {noise}": SHAPES[shape]
        | {"precision": precision, "rule": rule, "noise": noise}
        for shape, precision, rule, noise in itertools.product(*choices)
    }


def trajectory_digest(keywords, threads=1):
    """Positions alone: they hold every heading's past, and pass through no arctangent."""
    sim = hovm.Simulation(seed=2026, threads=threads, **keywords)
    sim.advance(60)
    return hashlib.sha256(sim.positions.tobytes() + sim.order.hex().encode()).hexdigest()[:24]


if __name__ == "__main__":
    print(platform.machine(), *_core.INSTRUCTION_SETS)
    variants = {str(keywords): {"n": 1100, "eta": 1.5} | keywords for keywords in VARIANTS}
    for name, keywords in (trajectory_cases("double", "mixed", "fixed") | variants).items():
        digests = set()
        for threads, os.environ["HOVM_SIMD"] in enumerate(_core.INSTRUCTION_SETS, start=1):
            digests.add(trajectory_digest(keywords, threads))
        print(name, *sorted(digests))
