"""The cases whose bits are pinned in fixtures/pins.json. It needs only NumPy and hovm's core."""

import hashlib
import itertools

import hovm

SHAPES = {
    "paper": {"n": 1000, "eta": 1.5},
    "chunks": {"n": 2500, "box": (31.5, 12.25), "alpha": 0.3, "eta": 2.0, "speed": 0.5},
    "sparse": {"n": 700, "density": 0.05, "alpha": 1, "eta": 0.4, "radius": 1.3},
    "narrow": {"n": 200, "box": (30, 1.5), "alpha": 0.5, "start": "ordered"},
}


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
