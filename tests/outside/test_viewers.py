"""AMEP and OVITO get the right answers from our trajectories: `tox -e viewers`."""

import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose

import hovm

N, BOX = 1500, (20.0, 16.0)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("trajectory") / "trajectory.gsd"
    sim = hovm.Simulation(n=N, box=BOX, alpha=1, eta=2, speed=0.5, seed=1)
    with hovm.TrajectoryWriter(sim, path) as trajectory:
        trajectory.run(200, every=50)
    return path


def radial_distribution(frame, edges):
    distances = oracle.distances(frame.positions, BOX)[~np.eye(N, dtype=bool)]
    return np.histogram(distances, edges)[0] / (np.pi * np.diff(edges**2) * N * N / np.prod(BOX))


# AMEP divides by the moment of inertia, which points do not have.
@pytest.mark.filterwarnings("ignore:invalid value encountered in divide:RuntimeWarning:amep.reader")
def test_amep_radial_distribution(path):
    import amep

    frame = amep.load.traj(str(path.parent), mode="hoomd")[-1]
    g, r = amep.spatialcor.rdf(frame.coords(), frame.box, nbins=8, rmax=4.0)
    edges = np.append(r - np.diff(r)[0] / 2, r[-1] + np.diff(r)[0] / 2)
    assert_allclose(g, radial_distribution(hovm.read_state(path), edges), rtol=0.01)


def test_ovito_radial_distribution_clusters_and_displacements(path):
    from ovito import io, modifiers

    pipeline = io.import_file(str(path))
    pipeline.modifiers.append(modifiers.CoordinationAnalysisModifier(cutoff=4, number_of_bins=8))
    pipeline.modifiers.append(modifiers.ClusterAnalysisModifier(cutoff=0.4))
    pipeline.modifiers.append(modifiers.UnwrapTrajectoriesModifier())
    first, last = pipeline.compute(0), pipeline.compute(4)
    frame = hovm.read_state(path)
    expected = radial_distribution(frame, np.linspace(0, 4, 9))
    assert_allclose(last.tables["coordination-rdf"].xy()[:, 1], expected, rtol=0.01)
    clusters = hovm.analysis.cluster_sizes(frame, radius=0.4)["count"].sum()
    assert last.attributes["ClusterAnalysis.cluster_count"] == clusters
    moves = last.particles.positions[...] - first.particles.positions[...]
    ours = hovm.analysis.mean_squared_displacement(hovm.read_trajectory(path))["msd"].iloc[-1]
    assert np.mean(np.sum(moves**2, axis=1)) == pytest.approx(ours, rel=1e-5)
    assert ours > max(BOX) ** 2
