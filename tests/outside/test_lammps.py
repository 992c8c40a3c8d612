"""Active Brownian disks in hovm and in LAMMPS, on independent seeds, and LAMMPS's own files."""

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


def write_both_dumps(folder, boundary, low, dim):
    """A gas in a box of side 20 with its corner at `low`, as extended XYZ and as a text dump."""
    limits = [f"{corner} {corner + 20}" for corner in low]
    if dim == 2:
        limits.append("-0.5 0.5")
    fixed = [axis for axis, flag in zip("xyz", boundary.split(), strict=True) if flag == "f"]
    walls = " ".join(f"{axis}lo EDGE {axis}hi EDGE" for axis in fixed)
    run = lammps.lammps(cmdargs=["-screen", "none", "-log", "none"])
    run.commands_string(f"""
        dimension {dim}
        boundary {boundary}
        region box block {" ".join(limits)}
        create_box 1 box
        create_atoms 1 random 200 1 NULL
        mass 1 1
        velocity all create 1 2
        fix 1 all nve
        {f"fix 2 all wall/reflect {walls}" if fixed else ""}
        dump 1 all extxyz 20 {folder}/gas.xyz
        dump_modify 1 element A
        dump 2 all custom 20 {folder}/gas.dump id x y z vx vy vz
        run 200
    """)
    run.close()
    return "".join(fixed)


@pytest.mark.parametrize(
    ("boundary", "low", "origin_error"),
    [
        ("p p p", (-10, -10), 0),
        ("p f p", (-10, -10), 0),
        ("f f p", (0, -10), 0),
        ("f p p", (3, 5), 0.1),
        ("p p p", (3, 5, -2), 0),
        ("p f f", (-10, -10, 0), 0),
        ("f p f", (3, 5, -42), 0.1),
    ],
)
def test_extended_xyz_has_no_origin_and_reads_like_the_dump(tmp_path, boundary, low, origin_error):
    dim = len(low)
    walls = write_both_dumps(tmp_path, boundary, low, dim)
    path = tmp_path / "gas.xyz"
    assert hovm.describe_file(path).box == (20,) * dim
    assert hovm.describe_file(path).open_sides == walls

    keywords = {"walls": walls, "columns": {"id": "row"}}  # LAMMPS sorts these rows by id
    description = hovm.describe_file(path, **keywords)
    assert "states no Origin" in str(description)
    shift = np.subtract(description.origin, low)
    for axis in map("xyz".index, walls):
        assert abs(shift[axis]) <= origin_error
    dumped = hovm.read_trajectory(tmp_path / "gas.dump")
    for ours, theirs in zip(hovm.read_trajectory(path, **keywords), dumped, strict=True):
        assert (ours.step, ours.box, ours.walls) == (theirs.step, theirs.box, theirs.walls)
        apart = ours.positions + shift - theirs.positions
        assert np.abs((apart + 10) % 20 - 10).max() < 1e-9
