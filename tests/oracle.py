"""The model's equations, written out literally and with no cleverness."""

from itertools import combinations

import numpy as np

RULES = {
    "figures": {"triads": "others", "move": "new", "triad_weight": 0.5},
    "equations": {"triads": "all", "move": "old", "triad_weight": 1.0},
}


def separations(a, b, box):
    d = np.asarray(a) - b
    return d - np.asarray(box) * np.round(d / box)


def distances(positions, box):
    return np.linalg.norm(separations(positions[:, None], positions[None], box), axis=-1)


def headings(angles):
    return np.column_stack([np.cos(angles), np.sin(angles)])


def field(positions, angles, *, box, alpha=0.0, radius=1.0, rule="figures", nearest=None, **more):
    choices = RULES[rule] | more
    e, r = headings(angles), distances(positions, box)
    u = np.zeros_like(e)
    for i in range(len(e)):
        others = [j for j in np.argsort(r[i]) if j != i]
        others = others[:nearest] if nearest else [j for j in others if r[i, j] < radius]
        pairs = list(combinations([*others, i] if choices["triads"] == "all" else others, 2))
        if choices["triads"] == "triangles":
            pairs = [(j, k) for j, k in pairs if r[j, k] < radius]
        u[i] = alpha * e[[*others, i]].mean(axis=0)
        if pairs:
            j, k = np.transpose(pairs)
            terms = (e[j] @ e[i])[:, None] * e[k] + (e[k] @ e[i])[:, None] * e[j]
            u[i] += (1 - alpha) * choices["triad_weight"] * terms.mean(axis=0)
    return u


def noiseless_step(positions, angles, *, box, speed=0.03, rule="figures", **more):
    u = field(positions, angles, box=box, rule=rule, **more)
    new = np.where(np.linalg.norm(u, axis=1) < 1e-12, angles, np.arctan2(u[:, 1], u[:, 0]))
    steering = new if (RULES[rule] | more)["move"] == "new" else angles
    return np.mod(positions + speed * headings(steering), box), new


def random_state(n, box, seed=0):
    rng = np.random.default_rng(seed)
    return rng.random((n, 2)) * box, rng.uniform(-np.pi, np.pi, n)
