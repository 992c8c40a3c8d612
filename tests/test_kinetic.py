"""The kinetic theory against literal NumPy, closed forms, known values and real flocks."""

import math

import numpy as np
import pytest

import hovm
from hovm import kinetic
from hovm.kinetic import _points
from hovm.kinetic._boundaries import held_factor
from hovm.kinetic._crossing import Search, highest_crossing
from hovm.kinetic._population import Population
from hovm.model import MODEL

QUICK = {"samples": 100_000, "population": 2500}
FIVE_NEIGHBOURS = 5 / math.pi


def unit_vectors(rng, *shape):
    vectors = rng.standard_normal(shape)
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def literal_multiplier(*, others, alpha, dim=2, rule="figures", vectorial_eta=0.0):
    """E[e' . sum of e], with a loop over the triads and a drawn noise, and its error."""
    rng = np.random.default_rng(1)
    count = 100_000
    e = unit_vectors(rng, others + 1, count, dim)  # e[0] is the particle itself
    first, weight = {"figures": (1, 0.5), "equations": (0, 1.0)}[rule]
    triads = []
    for j in range(first, others + 1):
        for k in range(j + 1, others + 1):
            along_j = np.sum(e[j] * e[0], axis=1, keepdims=True)
            along_k = np.sum(e[k] * e[0], axis=1, keepdims=True)
            triads.append(along_j * e[k] + along_k * e[j])
    field = alpha * e.mean(axis=0) + (1 - alpha) * weight * np.mean(triads, axis=0)
    field += vectorial_eta * unit_vectors(rng, count, dim)
    values = np.sum(field * e.sum(axis=0), axis=1) / np.linalg.norm(field, axis=1)
    return values.mean(), values.std() / math.sqrt(count)


def assert_agrees(row, name, value, error=0.0):
    assert abs(row[name] - value) < 4 * math.hypot(row[f"{name}_err"], error)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("rule", ["figures", "equations"])
def test_gain_against_literal_numpy(rule, dim):
    row = kinetic.threshold(nearest=4, alpha=0.2, rule=rule, dim=dim, **QUICK).iloc[0]
    assert_agrees(row, "gain", *literal_multiplier(others=4, alpha=0.2, rule=rule, dim=dim))


@pytest.mark.parametrize("dim", [2, 3])
def test_vectorial_noise_leaves_a_factor_of_one_at_eta_c(dim):
    row = kinetic.threshold(nearest=4, alpha=0.6, dim=dim, noise="vectorial", **QUICK).iloc[0]
    factor, error = literal_multiplier(others=4, alpha=0.6, dim=dim, vectorial_eta=row.eta_c)
    assert abs(factor - 1) < 4 * math.hypot(error, row.eta_c_err / row.eta_c)


def test_one_neighbour_has_closed_forms():
    plane, space = kinetic.threshold(nearest=1, alpha=1, dim=[2, 3], **QUICK).iloc
    assert_agrees(plane, "gain", 4 / math.pi)
    assert_agrees(space, "gain", 4 / 3)
    assert_agrees(space, "eta_c", 2 * math.pi / 3)  # where (1 + cos(eta / 2)) / 2 = 3 / 4


@pytest.mark.parametrize(
    ("rule", "neighbours", "alpha", "gain", "eta_c"),
    [
        ("figures", 5, 1, 2.156, 3.958),
        ("figures", 5, 0.4, 1.570, 3.14),
        ("figures", 5, 0, -0.20, None),
        ("figures", 10 * math.pi, 0.1, 2.385, 4.162),
        ("equations", 5, 0, 0.906, None),
    ],
)
def test_thresholds_of_an_independent_monte_carlo(rule, neighbours, alpha, gain, eta_c):
    row = kinetic.threshold(density=neighbours / math.pi, alpha=alpha, rule=rule, **QUICK).iloc[0]
    assert row.neighbours == pytest.approx(neighbours)
    assert_agrees(row, "gain", gain, 0.003)
    if eta_c is None:
        assert row.disorder == "always stable"
        assert math.isnan(row.eta_c)
    else:
        assert_agrees(row, "eta_c", eta_c, 0.005)


def test_terms_that_spell_the_papers_field_give_its_gain():
    common = {"density": 2, "alpha": 0.3, "samples": 20_000, "population": 1000}
    spelled = kinetic.threshold(terms={(1, 1): 0.5, (1, -1): 0.5}, **common)
    assert spelled.gain[0] == pytest.approx(kinetic.threshold(**common).gain[0], rel=1e-6)


def test_a_gain_within_its_error_of_one_gives_no_threshold():
    row = kinetic.threshold(density=10, alpha=0.0487, samples=20_000, population=1000).iloc[0]
    assert row.disorder == "cannot tell"
    assert math.isnan(row.eta_c)


@pytest.mark.parametrize("model", [{"voronoi": True}, {"dim": 3, "density": 1.5}])
def test_eta_c_divides_growth_from_decay_in_a_fast_flock(model):
    eta_c = kinetic.threshold(alpha=0.7, samples=20_000, population=1000, **model).eta_c[0]
    orders = []
    for eta in (0.9 * eta_c, 1.1 * eta_c):
        sim = hovm.Simulation(n=3000, alpha=0.7, eta=eta, speed=1e4, seed=1, threads=1, **model)
        orders.append(sim.run(80).order[50:].mean())
    assert orders[0] > 0.25
    assert orders[1] < 0.12


def test_stationary_order_against_known_values_and_a_fast_flock():
    model = {"density": FIVE_NEIGHBOURS, "alpha": 1, "eta": 3}
    ordered, random = kinetic.order(start=["ordered", "random"], population=4000, **model).iloc
    sim = hovm.Simulation(n=4000, speed=1e4, start="ordered", seed=1, threads=1, **model)
    simulated = sim.run(600).order[50:].mean()
    for row in (ordered, random):
        assert row.status == "stationary"
        assert_agrees(row, "order", 0.583, 0.001)
        assert_agrees(row, "order", simulated, 0.001)


def test_a_decay_too_slow_to_see_is_not_stationary():
    row = kinetic.order(density=10, alpha=0, eta=1, population=1000, max_steps=128).iloc[0]
    assert row.status == "not stationary"
    assert math.isnan(row.order)
    assert row.last_order > 0.9


def test_the_floor_of_a_finite_population_is_no_order():
    model = {"density": FIVE_NEIGHBOURS, "alpha": 1, "eta": [3.955, 4.5]}
    critical, above = kinetic.order(population=1000, max_steps=256, **model).iloc
    assert critical.status == "unresolved"
    assert math.isnan(critical.order)
    assert (above.status, above.order) == ("disordered", 0)
    assert above.last_order > 0


def test_a_held_order_grows_only_below_the_stationary_one():
    (point,) = _points.points_of({"density": FIVE_NEIGHBOURS, "alpha": 1, "eta": 3.6}, 5000)
    below, at, above = (
        held_factor(Population(point, 5000, (0,)), order, 100) for order in (0.25, 0.378, 0.5)
    )
    assert below > 1.04
    assert at == pytest.approx(1, abs=0.015)
    assert above < 0.96


def test_errors_match_the_scatter_between_seeds():
    model = {"density": 3, "alpha": 1, "samples": 20_000, "population": 1000}
    rows = [kinetic.threshold(seed=seed, **model).iloc[0] for seed in range(30)]
    for name in ("gain", "eta_c"):
        scatter = np.std([row[name] for row in rows], ddof=1)
        error = np.mean([row[f"{name}_err"] for row in rows])
        assert 0.65 < scatter / error < 1.4


def planted(curve):
    """A measure with this mean, whose noise falls with the samples."""
    rng = np.random.default_rng(0)
    return lambda alpha, samples: curve(alpha) + rng.standard_normal(20) / math.sqrt(samples)


def test_planted_crossings_and_their_errors():
    window = planted(lambda alpha: min(alpha - 0.1, 0.2 - alpha))  # positive between two roots
    crossings = [highest_crossing(window, 0, 10_000_000) for _ in range(100)]
    pulls = [(crossing.alpha - 0.2) / crossing.error for crossing in crossings]
    assert abs(np.mean(pulls)) < 0.4
    assert 0.75 < np.std(pulls) < 1.35


@pytest.mark.parametrize(
    ("level", "search"),
    [(-1, Search.AT_NO_ALPHA), (1, Search.UP_TO_ONE), (0, Search.CANNOT_TELL)],
)
def test_searches_without_a_crossing(level, search):
    crossing = highest_crossing(planted(lambda alpha: level), 0, 1000)
    assert crossing.search is search
    assert math.isnan(crossing.alpha)


def test_the_literal_gain_is_one_at_alpha_stable():
    row = kinetic.boundaries(density=FIVE_NEIGHBOURS, samples=20_000, population=1000).iloc[0]
    assert row.always_stable == "found"
    rng = np.random.default_rng(2)
    counts = rng.poisson(5, 100_000)
    others = np.exp(2j * np.pi * rng.random((len(counts), counts.max())))
    others *= np.arange(counts.max()) < counts[:, None]
    total = others.sum(axis=1)  # the particle itself points along 1
    pair_sums = total.real * total - np.sum(others.real * others, axis=1)
    triadic = np.where(counts > 1, pair_sums / np.maximum(counts * (counts - 1), 1), 0)

    def gain(alpha):
        field = alpha * (1 + total) / (1 + counts) + (1 - alpha) * triadic
        return np.mean((np.conj(field) * (1 + total)).real / abs(field))

    reach = 4 * row.alpha_stable_err
    assert gain(row.alpha_stable - reach) < 1 < gain(row.alpha_stable + reach)


def test_size_and_speed_matter_only_through_the_density():
    common = {"alpha": "0.5:1:0.5", "samples": 20_000, "population": 1000}
    table = kinetic.threshold(density=2, **common)
    assert table.equals(kinetic.threshold(n=50, box=5, speed=3, precision="fixed", **common))
    assert list(table.alpha) == [0.5, 1]
    assert not table.equals(kinetic.threshold(density=2, seed=1, **common))


UNSERVED = {
    "alignment": "nematic", "order_parameter": "nematic", "species": "share=0.5/share=0.5",
    "affinity": "1,-1/-1,1", "vision": 2, "chirality": 0.1, "walls": "y", "dynamics": "langevin",
    "dt": 0.1, "coupling": 2, "additive": True, "behaviour": "zones", "constants": {"pull": 1},
    "behaviour_code": "abc",
}  # fmt: skip


@pytest.mark.parametrize("name", [name for name in MODEL if name not in _points.ACCEPTED])
def test_what_is_not_served_is_refused_by_name(name):
    with pytest.raises(ValueError, match=f"does not serve {name}="):
        kinetic.order(eta=1, **{name: UNSERVED[name]})


@pytest.mark.parametrize(
    ("function", "keywords", "message"),
    [
        (kinetic.threshold, {"eta": 1}, "takes no eta"),
        (kinetic.boundaries, {"alpha": 1}, "takes no alpha"),
        (kinetic.order, {}, "eta is needed"),
        (kinetic.threshold, {"speed": [1, 2]}, "does not depend on speed"),
        (kinetic.threshold, {"rho": 1}, "nearest valid one is 'density'"),
        (kinetic.threshold, {"density": 1000}, "population=62832"),
        (kinetic.threshold, {"dim": 3, "voronoi": True}, "does not combine"),
        (kinetic.order, {"eta": 1, "max_steps": 8}, "max_steps must be"),
    ],
)
def test_bad_input(function, keywords, message):
    with pytest.raises(ValueError, match=message):
        function(**keywords)
