"""Active Brownian disks in hovm and in LAMMPS, on independent seeds."""

import lammps
import numpy as np
import pytest
from scipy.spatial import cKDTree

import hovm

N, SIDE, DT, STIFFNESS, SPEED, ETA = 400, 24.0, 0.01, 20.0, 1.0, 0.5
SEEDS, WAIT, LOOKS, BETWEEN = range(1, 9), 2000, 60, 100


def measure(before, after):
    """Contacts and elastic energy per particle, and the mean squared way between two looks."""
    tree = cKDTree(after % SIDE % SIDE, boxsize=SIDE)
    i, j = tree.query_pairs(1, output_type="ndarray").T
    apart = np.linalg.norm((after[i] - after[j] + SIDE / 2) % SIDE - SIDE / 2, axis=1)
    energy = STIFFNESS / 2 * np.sum((1 - apart) ** 2)
    return np.array([2 * len(i), energy, np.sum((after - before) ** 2)]) / N


def averaged(advance):
    places = [advance(WAIT), *(advance(BETWEEN) for _ in range(LOOKS))]
    return np.mean(list(map(measure, places, places[1:])), axis=0)


def in_hovm(seed, stiffness=STIFFNESS):
    sim = hovm.Simulation(
        n=N, box=SIDE, behaviour="disks", constants={"stiffness": stiffness}, dynamics="langevin",
        coupling=0, dt=DT, speed=SPEED, eta=ETA, move="old", seed=seed,
    )  # fmt: skip
    _ = sim.frame
    return averaged(lambda steps: sim.advance(steps) or sim.frame.unwrapped)


def in_lammps(seed):
    run = lammps.lammps(cmdargs=["-screen", "none", "-log", "none"])
    run.commands_string(f"""
        dimension 2
        atom_style hybrid sphere dipole
        atom_modify map yes
        region box block 0 {SIDE} 0 {SIDE} -0.5 0.5
        create_box 1 box
        create_atoms 1 random {N} {seed} NULL
        mass 1 1
        set type 1 dipole/random {seed} 1
        pair_style harmonic/cut
        pair_coeff 1 1 {STIFFNESS / 2} 1
        neigh_modify delay 0
        fix 1 all brownian/sphere 1e-12 {seed} gamma_t 1 gamma_r 1 rotation_temp {ETA**2 / 2}
        fix 2 all propel/self dipole {SPEED}
        fix 3 all enforce2d
        compute unwrapped all property/atom xu yu
        timestep {DT}
    """)

    def advance(steps):
        run.command(f"run {steps}")
        return np.reshape(run.gather("c_unwrapped", 1, 2), (N, 2)).copy()

    return averaged(advance)


def means_and_errors(runs):
    return np.mean(runs, axis=0), np.std(runs, axis=0, ddof=1) / len(runs) ** 0.5


@pytest.fixture(scope="module")
def theirs():
    return means_and_errors([in_lammps(seed) for seed in SEEDS])


@pytest.mark.parametrize(("stiffness", "agrees"), [(STIFFNESS, True), (1.1 * STIFFNESS, False)])
def test_they_agree_and_a_tenth_more_stiffness_would_show(theirs, stiffness, agrees):
    ours, error = means_and_errors([in_hovm(seed, stiffness) for seed in SEEDS])
    print(f"\nhovm {ours} +- {error}\nLAMMPS {theirs[0]} +- {theirs[1]}")
    assert np.all(np.abs(ours - theirs[0]) < 3 * np.hypot(error, theirs[1])) == agrees
