"""Each solver of natural modes, against SciPy's dense one."""

from operator import attrgetter

import jax
import numpy as np
import pytest
import scipy.linalg
from helpers import assert_close
from plain_truss import girder

import jaxswarm as js
from jaxswarm.backend.paths import compiling_for
from jaxswarm.truss.modes import lowest

# A random truss may repeat a member.
pytestmark = pytest.mark.filterwarnings("ignore:members .* lie between the same two points")

SLOW = pytest.mark.slow
STEEL = {"modulus": 2e11, "density": 7850, "mass_density": 7850}


def exact(truss, x):
    """Frequencies, shapes (modes, nodes * dim) and K, assembled member by member."""
    geometry = truss.internals.source.geometry
    nodes, dim = geometry.coordinates(np.asarray(x)), geometry.model.dim
    stiffness, mass = np.zeros((2, nodes.size, nodes.size))
    shares = np.eye(2) / 2 if geometry.model.mass_matrix == "lumped" else (1 + np.eye(2)) / 6
    for (a, b), area, density in zip(
        geometry.ends, x[geometry.section], geometry.mass_density, strict=True
    ):
        length = np.linalg.norm(span := nodes[b] - nodes[a])
        row, dofs = (
            np.r_[-span, span] / length,
            np.r_[a * dim : a * dim + dim, b * dim : b * dim + dim],
        )
        stiffness[np.ix_(dofs, dofs)] += 2e11 * area / length * np.outer(row, row)
        mass[np.ix_(dofs, dofs)] += density * area * length * np.kron(shares, np.eye(dim))
    free = np.ix_(*[geometry.free.ravel()] * 2)
    values, vectors = scipy.linalg.eigh(mass[free] + np.diag(geometry.masses), stiffness[free])
    shapes = np.zeros((len(values), nodes.size))
    shapes[:, geometry.free.ravel()] = vectors.T[::-1]
    return np.maximum(values[::-1], 1e-300) ** -0.5 / (2 * np.pi), shapes, stiffness


def designs(truss, count, seed=0):
    """Areas up to a hundred times apart, and any shape."""
    low, high = truss.bounds.T
    share = np.random.default_rng(seed).uniform(size=(count, truss.dim))
    return np.where(low > 0, np.abs(low) * np.abs(high / low) ** share, low + (high - low) * share)


def iterates(truss, modes):
    return vars(truss.internals.source.analyser)["_modes"].direct(modes) is None


def check(truss, x, modes, tolerance=1e-8, dtype=None):
    """The frequencies are the lowest, and the shapes are independent modes of them."""
    analysis = truss.analyse(x, modes=modes, dtype=dtype)
    assert not analysis.singular.any()
    for design, frequencies, shapes in zip(
        x, analysis.frequencies, analysis.mode_shapes, strict=True
    ):
        expected, basis, stiffness = exact(truss, design)
        np.testing.assert_allclose(frequencies, expected[:modes], rtol=tolerance)
        parts = shapes.reshape(modes, -1) @ stiffness @ basis.T
        parts /= np.linalg.norm(parts, axis=1, keepdims=True)
        assert np.abs(parts * (1 - expected[:modes, None] / expected)).max() < 100 * tolerance
        assert_close(parts @ parts.T, np.eye(modes), 100 * tolerance)
        assert_close(shapes.reshape(modes, -1).max(axis=1), np.ones(modes), 1e-6)
    return analysis


def dome(sectors, rings=3, hub=True, **more):
    """One sector. The hub is two nodes, and one kind of member reaches two sectors on."""
    nodes = {str(i): (2.0 + 2 * i, 0.3 * i, 6 - 0.5 * i * i / rings) for i in range(rings + 1)}
    members = [
        (str(i), end) for i in range(rings) for end in (str(i + 1), f"{i + 1}+", f"{i + 1}-")
    ][: None if sectors > 2 else 0]
    members += [(str(i), f"{i}+") for i in range(rings) if sectors > 2]
    members += [("0", "1+2")] * (sectors > 4)
    if hub:
        nodes |= {"top": (0, 0, 8), "under": (0, 0, 5)}
        members += [("top", "0"), ("under", "0"), ("top", "under")]
    return {
        "sectors": sectors,
        "nodes": nodes,
        "members": members,
        "supports": {str(rings): "xyz"},
        "masses": {"0": 30, **({"top": 500} if hub else {})},
        "material": STEEL,
        "area_bounds": (1e-4, 1e-2),
    } | more


def written_out(truss, **more):
    """The same truss with no word of its symmetry."""
    geometry = truss.internals.source.geometry
    model = geometry.model.model_dump(
        exclude={"sectors", "benchmark", "groups"}, exclude_defaults=True
    )
    model["members"] = [
        [*entry[:2], f"g{group}"]
        for entry, group in zip(geometry.model.members.values(), geometry.section, strict=True)
    ]
    model["groups"] = [{"name": f"g{group}"} for group in range(len(geometry.groups))]
    return js.Truss(**model | more)


def scattered(seed, dim, count, **more):
    """Random nodes, joined as Delaunay's triangles and numbered at random, with some rollers."""
    from scipy.spatial import Delaunay

    rng = np.random.default_rng(seed)
    nodes = rng.uniform(0, 1, (count, dim)) * [60, 5, 5][:dim]
    cells = np.sort(Delaunay(nodes).simplices) + 1
    pairs = np.unique(
        np.vstack([cells[:, [i, j]] for j in range(dim + 1) for i in range(j)]), axis=0
    )
    pairs = pairs[np.abs(nodes[pairs[:, 0] - 1, 0] - nodes[pairs[:, 1] - 1, 0]) < 9]
    ends = np.argsort(nodes[:, 0]) + 1
    return {
        "nodes": nodes.tolist(),
        "members": [
            (a, b, f"g{m % 7}") for m, (a, b) in enumerate([*pairs.tolist(), pairs[0].tolist()])
        ],
        "supports": dict.fromkeys(ends[:4].tolist(), "xyz"[:dim]) | {int(ends[-1]): "y"},
        "masses": {int(ends[count // 2]): 300},
        "material": STEEL,
        "area_bounds": (1e-4, 1e-2),
    } | more


def oscillators(count=150):
    """A girder's area, then those of many springs that each carry a mass."""
    model = girder(count, 4.0)
    tips = {f"t{i}": (i + 1.0, 5.0) for i in range(count)}
    rollers = dict.fromkeys(range(3, 2 * count + 3), "y") | dict.fromkeys(tips, "x")
    return js.Truss(
        nodes=dict(enumerate(model["nodes"], 1)) | tips,
        members=[(*pair, "girder") for pair in model["members"]]
        + [(tip, 2 * i + 4, tip) for i, tip in enumerate(tips)],
        supports=rollers | {1: "xy", 2: "xy"},
        masses=dict.fromkeys(tips, 1000),
        material=STEEL,
        area_bounds=(1e-8, 1e-2),
    )


@pytest.mark.parametrize(
    ("sectors", "hub", "mass_matrix"),
    [
        (7, True, "consistent"),
        pytest.param(3, True, "lumped", marks=SLOW),
        pytest.param(4, False, "consistent", marks=SLOW),
        pytest.param(20, True, "consistent", marks=SLOW),
    ],
)
def test_repeated_sectors(sectors, hub, mass_matrix):
    modes = 4 if sectors > 10 else 3 * sectors + 1
    limits = {"frequency_min": dict.fromkeys(range(1, modes + 1), 1.0)}
    shapes = [{"nodes": ["1"], "axis": "z", "bounds": (4, 5.5)}]
    truss = js.Truss(
        **dome(sectors, hub=hub, mass_matrix=mass_matrix, limits=limits, shapes=shapes)
    )
    assert truss.internals.source.geometry.symmetry.count == sectors
    x = designs(truss, 3)
    assert_close(1 - truss.evaluate(x).constraints, check(truss, x, modes).frequencies)


def test_two_sectors_in_a_plane_with_a_hub_on_a_roller():
    truss = js.Truss(
        sectors=2,
        nodes={"hub": (0, 0), "a": (2, 1), "b": (4, 0), "c": (1, 4)},
        members=[("hub", "a"), ("a", "b"), ("a", "c"), ("a", "c+")],
        supports={"b": "xy", "c": "xy", "hub": "y"},
        material=STEEL,
        area_bounds=(1e-4, 1e-2),
    )
    assert truss.internals.source.geometry.symmetry
    check(truss, designs(truss, 2), 5)


@pytest.mark.parametrize(
    ("dim", "count", "modes", "mass_matrix"),
    [(2, 200, 4, "consistent"), pytest.param(3, 260, 7, "lumped", marks=SLOW)],
)
def test_random_trusses_by_iteration(dim, count, modes, mass_matrix):
    truss = js.Truss(**scattered(dim, dim, count, mass_matrix=mass_matrix))
    x = designs(truss, 4)
    check(truss, x[:3], modes)
    assert iterates(truss, modes)
    x[1, 0] = 0
    assert truss.analyse(x[:3], modes=modes).singular.tolist() == [False, True, False]


@SLOW
def test_the_dome_whose_third_mode_is_one_of_three_with_and_without_its_symmetry():
    declared = js.get_problem("dome600")
    x = np.array([declared.best_known_x, *designs(declared, 2)])
    expected = 1 - check(declared, x, 3).frequencies[:, [0, 2]] / [5, 7]
    for truss in (declared, written_out(declared)):
        assert_close(truss.evaluate(x).constraints, expected, 1e-8)
        assert_close(truss.evaluate(x, dtype="float32").constraints, expected, 2e-3)
        assert iterates(truss, 3) == (truss is not declared)


@SLOW
def test_a_hub_of_many_members_by_iteration_on_an_accelerators_path():
    truss = written_out(js.Truss(**dome(17, rings=9)))
    with compiling_for("gpu"):
        check(truss, designs(truss, 3), 2)
    assert iterates(truss, 2)


@SLOW
def test_a_cluster_far_larger_than_the_block():
    truss, rng = oscillators(), np.random.default_rng(0)
    spreads = [0, 1e-9, 1e-7, 1e-5, 1e-3, 1e-1] * 3
    x = np.array([[1e-2, *1e-7 * (1 + s * rng.uniform(size=150))] for s in spreads])
    x[6:, 70] /= 9  # a lone mode below the cluster
    x[12:, [5, 99]] *= 1 - 1e-6  # and a pair at its very edge
    frequencies = truss.analyse(x, modes=3).frequencies
    np.testing.assert_allclose(frequencies, [exact(truss, each)[0][:3] for each in x], rtol=1e-8)
    assert iterates(truss, 3)


def test_the_count_exposes_a_mode_that_the_block_lacks(float64):
    upper, tiny = np.array([1.0, 2, 3, 9]), np.full(4, 1e-20)

    def lower(below, errors=tiny):
        bounds = vars(lowest)["_lower_bounds"]
        return np.array(bounds(*map(jax.numpy.array, (upper, errors, 3.1, np.int32(below), 0.0))))

    assert_close(lower(3), [1, 2, 3, 3.1])
    assert not lower(4)[:3].any()  # a fourth mode lies somewhere below
    assert not lower(2).any()  # the count contradicts the Ritz values
    assert not lower(3, np.array([0, 0, 0.1, 0]))[:3].any()


@SLOW
def test_modes_that_are_not_proved_are_flagged(monkeypatch):
    monkeypatch.setattr(lowest, "_ROUNDS", -2)  # leaves one round, which makes no count
    analysis = oscillators(151).analyse([1e-2, *[1e-7] * 151], modes=3)
    assert analysis.singular
    assert np.isnan(analysis.frequencies).all()


@SLOW
def test_a_large_truss_with_fewer_masses_than_modes():
    truss = js.Truss(**scattered(0, 2, 200, material=STEEL | {"mass_density": 0}))
    x = designs(truss, 1)[0]
    frequencies = truss.analyse(x, modes=3).frequencies
    np.testing.assert_allclose(frequencies, [*exact(truss, x)[0][:2], np.inf], rtol=1e-8)
    assert iterates(truss, 3)


@SLOW
def test_a_slender_cantilever_matches_beam_theory_where_its_matrix_has_lost_digits():
    bays = 600
    model = girder(bays, 1.0)
    truss = js.Truss(
        **model
        | {"load_cases": [], "limits": {}, "groups": [{"members": [*range(1, 4 * bays + 1)]}]}
    )
    beam = np.sqrt(2e11 / 2 / (7800 * (3 + 2**0.5))) / bays**2 / (2 * np.pi)
    found = truss.analyse([1e-3], modes=2).frequencies
    np.testing.assert_allclose(found, beam * np.array([1.875104, 4.694091]) ** 2, rtol=2e-3)


def test_frequencies_that_lose_digits_are_flagged_or_refined():
    bays, depths = 10, np.geomspace(1e-2, 1e-4, 7)
    model = girder(bays, 1.0) | {
        "load_cases": [],
        "limits": {"frequency_min": [1]},
        "groups": [{"members": [*range(1, 4 * bays + 1)], "area": 1e-3}],
        "shapes": [{"nodes": [*range(2, 2 * bays + 3, 2)], "axis": "y", "bounds": (0.1, 1)}],
    }
    truss, x = js.Truss(**model), 10 * depths[:, None]
    geometry, expected = truss.internals.source.geometry, []
    for design in x:  # a determinate truss's flexibility loses no digits
        nodes = geometry.coordinates(design)
        lengths = geometry.measure(nodes, np)[0]
        half = np.linalg.inv(geometry.compatibility(nodes).toarray()) * np.sqrt(lengths / 2e8)
        mass = np.zeros((len(nodes),) * 2)
        for ends, length in zip(geometry.ends, lengths, strict=True):
            mass[np.ix_(ends, ends)] += 7.8 * length * (1 + np.eye(2)) / 6
        reduced = half.T @ np.kron(mass[2:, 2:], np.eye(2)) @ half
        expected.append(np.linalg.eigvalsh(reduced)[-1] ** -0.5 / (2 * np.pi))
    for found in (1 - truss.evaluate(x).constraints[:, 0], truss.analyse(x).frequencies[:, 0]):
        kept = np.isfinite(found)
        assert kept[:3].all()
        np.testing.assert_allclose(found[kept], np.array(expected)[kept], rtol=1e-7)


def pyramid():
    return js.Truss(
        nodes=[(1, 1, 0), (-1, 1, 0), (-1, -1, 0), (1, -1, 0), (0, 0, 2)],
        members=[(i, 5) for i in (1, 2, 3, 4)],
        supports=dict.fromkeys((1, 2, 3, 4), "xyz"),
        area_bounds=(1e-5, 1e-2),
        material=STEEL,
    )


def test_derivatives_at_a_repeated_frequency_are_finite(float64):
    truss, x = pyramid(), np.full(4, 1e-3)
    modal = attrgetter("frequencies", "mode_shapes")
    slopes = jax.jit(jax.jacrev(lambda x: modal(truss.analyse(x, modes=3))))(x)
    assert all(np.isfinite(part).all() and np.abs(part).max() < 1e6 for part in slopes)
    # The third mode is alone, and keeps its true derivative.
    ahead, behind = (truss.analyse(x + h * np.eye(4), modes=3) for h in (1e-8, -1e-8))
    expected = (ahead.mode_shapes - behind.mode_shapes)[:, 2] / 2e-8
    assert_close(np.moveaxis(slopes[1][2], -1, 0), expected, 1e-6)


@SLOW
@pytest.mark.parametrize("solver", ["dense", "sectors", "iteration"])
def test_first_and_second_derivatives(solver, float64):
    shapes = [{"nodes": ["1"], "axis": "z", "bounds": (4, 5.5)}]
    truss = js.Truss(
        **dome(16, rings=5, shapes=shapes)
        if solver == "sectors"
        else scattered(1, 2, 200 if solver == "iteration" else 90)
    )
    x = designs(truss, 1, seed=3)[0]
    step = x * np.random.default_rng(0).normal(size=len(x))

    def response(x):
        analysis = truss.analyse(x, modes=3)
        return analysis.frequencies, analysis.mode_shapes

    @jax.jit
    def derivatives(x):
        def first(x):
            return jax.jvp(response, (x,), (step,))

        (values, slopes), (_, (bends, _)) = jax.jvp(first, (x,), (step,))
        return values, slopes, bends

    (frequencies, shapes), slopes, bends = jax.device_get(derivatives(x))
    ahead, (here, *_), behind = (exact(truss, x + h * step) for h in (1e-4, 0, -1e-4))
    assert_close(slopes[0], (ahead[0] - behind[0])[:3] / 2e-4, 1e-5)
    assert_close(bends, (ahead[0] + behind[0] - 2 * here)[:3] / 1e-8, 5e-2)
    for shape, slope, frequency in zip(shapes, slopes[1], frequencies, strict=True):
        # The shape, moved by its derivative, must stay among the modes of its frequency.
        twins = np.abs(here / frequency - 1) < 1e-8
        moved = (shape + 1e-4 * slope).ravel() @ ahead[2] @ ahead[1][~twins].T
        still = shape.ravel() @ ahead[2] @ ahead[1][~twins].T
        assert np.linalg.norm(moved) < 2e-3 * np.linalg.norm(still)
    weights = np.random.default_rng(1).normal(size=shapes.shape)
    backwards = jax.jit(jax.grad(lambda x: (response(x)[1] * weights).sum()))(x)
    assert np.array(backwards) @ step == pytest.approx((slopes[1] * weights).sum(), rel=1e-6)


@pytest.mark.parametrize("declared", [True, pytest.param(False, marks=SLOW)])
def test_accelerators_need_no_host_and_wait_only_to_iterate(declared):
    truss = js.get_problem("dome600")
    truss = truss if declared else written_out(truss)
    x = designs(truss, 2).astype(np.float32)
    gradient = jax.vmap(jax.value_and_grad(lambda x: truss.evaluate(x).constraints.sum()))
    with compiling_for("gpu"):
        traced = jax.jit(gradient).trace(x)
    assert (" while[" in str(traced.jaxpr)) != declared
    for platform in ("cuda", "tpu"):
        assert "callback" not in traced.lower(lowering_platforms=(platform,)).as_text()
