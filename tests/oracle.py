"""The model's equations, written out literally and with no cleverness."""

from itertools import combinations, permutations, product

import numpy as np
from numpy.testing import assert_allclose
from scipy.spatial import Delaunay

from hovm import Simulation, _core

RULES = {
    "figures": {"triads": "others", "move": "new", "triad_weight": 0.5},
    "equations": {"triads": "all", "move": "old", "triad_weight": 1.0},
}


def separations(a, b, box, walls=""):
    d = np.asarray(a) - b
    periodic = [axis not in walls for axis in "xyz"[: len(box)]]
    return d - np.asarray(box) * np.round(d / box) * periodic


def distances(positions, box, walls=""):
    squares = 0
    for x, side, axis in zip(np.transpose(positions), box, "xyz", strict=False):
        d = x[:, None] - x
        squares += (d if axis in walls else d - side * np.round(d / side)) ** 2
    return np.sqrt(squares)


def headings(angles):
    return angles if np.ndim(angles) == 2 else np.column_stack([np.cos(angles), np.sin(angles)])


def species_of(n, species):
    ends = np.round(n * np.cumsum([entry["share"] for entry in species]))
    return (np.arange(n)[:, None] >= ends).sum(axis=1)


def terms_field(terms, theta, i, others):
    h = 0j
    for harmonics, weight in terms.items():
        if tuples := list(permutations(others, len(harmonics))):
            phases = theta[np.array(tuples)] @ harmonics + (1 - sum(harmonics)) * theta[i]
            h += weight * np.exp(1j * phases).mean()
    return np.array([h.real, h.imag])


def delaunay(positions, box, walls=""):
    """Each particle's triangles in SciPy's triangulation of the tiled box, as pairs of particles.
    Beyond a wall the tiles are mirror images, and those corners are -1, like its own images."""
    n, tiles, real = len(positions), [], []
    for steps in sorted(product(range(-2, 3), repeat=2), key=any):
        mirrored = [axis in walls and step % 2 for axis, step in zip("xy", steps, strict=True)]
        tiles.append(np.where(mirrored, box - positions, positions) + np.multiply(steps, box))
        beyond = any(axis in walls and step for axis, step in zip("xy", steps, strict=True))
        real.append(np.full(n, -1) if beyond else np.arange(n))
    points, real = np.vstack(tiles), np.concatenate(real)
    found, triangulation = [[] for _ in range(n)], Delaunay(points)
    for corners in triangulation.simplices[triangulation.simplices.min(axis=1) < n]:
        for k in np.flatnonzero(corners < n):
            i, others = corners[k], np.delete(corners, k)
            found[i].append([-1 if j == i else j for j in real[others]])
    return found


def others_of(positions, angles, *, box, radius=1.0, nearest=None, walls="", **more):
    """For each particle, its neighbours without itself."""
    e, r = headings(angles), distances(positions, box, walls)
    cells = delaunay(positions, box, walls) if more.get("voronoi") else None
    for i in range(len(e)):
        near = np.argsort(r[i]) if nearest else np.flatnonzero(r[i] < radius)
        others = near[near != i][: nearest or None].tolist()
        if cells:
            others = sorted(set(np.ravel(cells[i])) - {-1})
        if "vision" in more:
            ahead = separations(positions, positions[i], box, walls) @ e[i]
            others = [j for j in others if np.arccos(ahead[j] / r[i, j]) <= more["vision"] / 2]
        yield others


def field(positions, angles, *, box, alpha=0.0, radius=1.0, rule="figures", **more):
    choices, walls = RULES[rule] | more, more.get("walls", "")
    e, r = headings(angles), distances(positions, box, walls)
    kind = species_of(len(e), more.get("species", [{"share": 1}]))
    affinity = np.array(more.get("affinity", np.ones((8, 8))))
    u = np.zeros_like(e)
    cells = delaunay(positions, box, walls) if more.get("voronoi") else None
    for i, others in enumerate(others_of(positions, angles, box=box, radius=radius, **more)):
        seen = e * affinity[kind[i], kind][:, None]
        if more.get("alignment") == "nematic":
            seen = np.where((e @ e[i] < 0)[:, None], -seen, seen)
        pairs = list(combinations([*others, i] if choices["triads"] == "all" else others, 2))
        if choices["triads"] == "triangles" and cells:
            pairs = [(j, k) for j, k in cells[i] if j != k and j in others and k in others]
        elif choices["triads"] == "triangles":
            pairs = [(j, k) for j, k in pairs if r[j, k] < radius]
        p, h = seen[[*others, i]].mean(axis=0), 0
        if "terms" in more:
            h = terms_field(more["terms"], np.arctan2(e[:, 1], e[:, 0]), i, others)
        elif pairs:
            j, k = np.transpose(pairs)
            terms = (seen[j] @ e[i])[:, None] * seen[k] + (seen[k] @ e[i])[:, None] * seen[j]
            h = choices["triad_weight"] * terms.mean(axis=0)
        if more.get("additive"):
            p, h = p * (len(others) + 1), h * len(others)
        u[i] = alpha * p + (1 - alpha) * h
    return u


def uniforms(seed, n, stream):
    """The first step's draws, in (-1/2, 1/2)."""
    key = _core.random_bits(seed, 1)
    bits = np.array([_core.random_bits(key, stream << 32 | i) for i in range(n)], np.uint64)
    high, low = (bits >> np.uint64(32)).astype(np.uint32), bits.astype(np.uint32)
    return high.view(np.int32) / 2**32 + ((low >> 12) + 0.5) / 2**52


def step(positions, angles, *, box, rule="figures", seed=0, twist=None, **more):
    """The positions and headings after one step. In 3D, angular noise must be 0.

    `twist(i, others, d, e, own)` is a behaviour: it changes the entries u, push, speed and eta of
    the dict `own`. d holds the ways to the others, and e everyone's heading.
    """
    e, u = headings(angles), field(positions, angles, box=box, rule=rule, **more)
    species = more.get("species", [{"share": 1}])
    eta, speed, chirality = (
        np.array([own.get(name, more.get(name, usual)) for own in species])[
            species_of(len(e), species)
        ]
        for name, usual in (("eta", 0), ("speed", 0.03), ("chirality", 0))
    )
    push, eta, speed = np.zeros_like(e), eta.astype(float), speed.astype(float)
    for i, others in enumerate(others_of(positions, angles, box=box, **more) if twist else ()):
        own = {"u": u[i], "push": push[i], "speed": speed[i], "eta": eta[i]}
        d = separations(positions[others], positions[i], box, more.get("walls", ""))
        twist(i, np.array(others, int), d, e, own)
        u[i], push[i], speed[i], eta[i] = own.values()
    first, second, dt = uniforms(seed, len(e), 0), uniforms(seed, len(e), 1), 1
    guide = np.where(np.linalg.norm(u, axis=1, keepdims=True) < 1e-12, e, u)
    if more.get("noise") == "vectorial":
        across = 2 * np.sqrt(0.25 - first**2)[:, None] * headings(2 * np.pi * second)
        on_sphere = np.column_stack([across, -2 * first])
        guide = guide + eta[:, None] * (on_sphere if len(box) == 3 else headings(2 * np.pi * first))
    theta = np.arctan2(guide[:, 1], guide[:, 0]) + chirality
    if more.get("dynamics") == "langevin":
        dt, torque = more.get("dt", 0.01), e[:, 0] * u[:, 1] - e[:, 1] * u[:, 0]
        normal = np.sqrt(-2 * np.log(first + 0.5)) * np.cos(2 * np.pi * second)
        theta = (
            angles + dt * (more.get("coupling", 1) * torque + chirality) + eta * dt**0.5 * normal
        )
    elif more.get("noise") != "vectorial":
        theta += eta * first
    new = headings(theta) if len(box) == 2 else guide / np.linalg.norm(guide, axis=1, keepdims=True)
    moved = positions + dt * speed[:, None] * (new if (RULES[rule] | more)["move"] == "new" else e)
    moved += dt * push
    for axis, side in enumerate(box):
        x = moved[:, axis]
        while "xyz"[axis] in more.get("walls", "") and (out := (x < 0) | (x > side)).any():
            x[out], new[out, axis] = np.where(x < 0, -x, 2 * side - x)[out], -new[out, axis]
    return np.mod(moved, box), new


def random_state(n, box, seed=0):
    rng = np.random.default_rng(seed)
    if len(box) == 2:
        return rng.random((n, 2)) * box, rng.uniform(-np.pi, np.pi, n)
    vectors = rng.normal(size=(n, 3))
    return rng.random((n, 3)) * box, vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def assert_matches(positions, angles, atol=1e-10, twist=None, **keywords):
    """The field and one step of hovm against the equations."""
    keywords = {"eta": 0, "seed": 0} | keywords
    sim = Simulation.from_state(positions, angles, **keywords)
    assert_allclose(sim.alignment_field(), field(positions, angles, **keywords), rtol=0, atol=atol)
    sim.advance(1)
    moved, turned = step(positions, angles, twist=twist, **keywords)
    assert_allclose(sim.headings, turned, rtol=0, atol=atol)
    assert_allclose(separations(sim.positions, moved, sim.box), 0, atol=atol)
    assert (sim.positions >= 0).all()
    assert (sim.positions < sim.box).all()
    return sim
