"""A design's forces are right to 1e-7 of the largest, or it is flagged."""

from decimal import Decimal, localcontext

import jax
import numpy as np
import pytest

import jaxswarm as js


def exact_forces(nodes, members, areas, loads):
    """By elimination in 60 digits. The first two nodes are fixed."""
    with localcontext(prec=60):
        points = np.array([[Decimal(c) for c in node] for node in nodes.tolist()])
        b = np.full((len(members), *points.shape), Decimal(0))
        stiffness = np.array([Decimal(a) for a in areas.tolist()])
        for m, (i, j) in enumerate(members):
            length = ((points[j] - points[i]) ** 2).sum().sqrt()
            b[m, j], b[m, i] = (points[j] - points[i]) / length, (points[i] - points[j]) / length
            stiffness[m] /= length
        b = b[:, 2:].reshape(len(members), -1)
        rows = np.column_stack([b.T * stiffness @ b, [Decimal(f) for f in loads[2:].ravel()]])
        for k in range(len(rows)):
            rows[k] = rows[k] / rows[k, k]
            for other in np.flatnonzero(rows[:, k]):
                if other != k:
                    rows[other] = rows[other] - rows[other, k] * rows[k]
        return (stiffness * (b @ rows[:, -1])).astype(float)


def girder(random, panels, depth=1.0, braced=0.5):
    """A crooked cantilever, turned by a random angle, with some panels braced twice."""
    nodes = np.array([(i, depth * side) for i in range(panels + 1) for side in (0, 1)], float)
    nodes += depth * random.uniform(-0.2, 0.2, nodes.shape)
    members = []
    for k in range(0, 2 * panels, 2):
        members += [(k, k + 2), (k + 1, k + 3), (k + 2, k + 3), (k, k + 3)]
        members += [(k + 1, k + 2)] * (random.random() < braced)
    angle = random.uniform(0, 6)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    return nodes @ turn, members


def truss(nodes, members, loads, **model):
    return js.Truss(
        nodes=nodes,
        members=(np.array(members) + 1).tolist(),
        supports={1: "xy", 2: "xy"},
        load_cases=[{n + 1: force for n, force in enumerate(loads.tolist()) if n > 1}],
        material={"modulus": 1, "density": 1},
        **{"area_bounds": (0.1, 10), "limits": {"tension": 1e9, "compression": 1e9}} | model,
    )


def check(problem, x, geometries, members, loads):
    """Which designs are flagged, once the others have been found right."""
    found = problem.analyse(x)
    for design, nodes, forces, flagged in zip(
        x, geometries, found.forces[:, 0], found.singular, strict=True
    ):
        if not flagged:
            exact = exact_forces(nodes, members, design[: len(members)], loads)
            assert np.abs(forces - exact).max() < 1e-7 * np.abs(exact).max()
    return found.singular


@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in (1, 2))])
def test_a_node_that_nears_another_or_a_line(seed):
    random = np.random.default_rng(seed)
    nodes, members = girder(random, 3)
    nodes, members = np.vstack([nodes, nodes[7] + (0.3, 0.9)]), [*members, (5, 8), (7, 8)]
    loads = random.normal(size=nodes.shape)
    loads[8] *= seed != 1
    shapes = [{"nodes": [n], "axis": a, "bounds": (-9, 9)} for n in (5, 9) for a in "xy"]
    problem = truss(nodes, members, loads, shapes=shapes)
    gaps = np.repeat(10.0 ** -np.arange(1, 14, 0.25), 4)
    geometries = np.repeat(nodes[None], len(gaps), axis=0)
    moves = [(4, nodes[5]), (4, nodes[6]), (8, nodes[7]), (8, (nodes[5] + nodes[7]) / 2)]
    for i, gap in enumerate(gaps):
        node, place = moves[i % 4]
        geometries[i, node] = place + gap * random.normal(size=2)
    areas = 10 ** random.uniform(-1, 1, (len(gaps), len(members)))
    x = np.hstack([areas, geometries[:, 4], geometries[:, 8]])
    flagged = check(problem, x, geometries, members, loads)
    assert not flagged[gaps >= 1e-3].any()
    assert flagged[gaps < 1e-12].all()
    assert not problem.evaluate(x[flagged]).feasible.any()


@pytest.mark.parametrize("method", ["force", "stiffness"])
@pytest.mark.parametrize("panels", [4, pytest.param(30, marks=pytest.mark.slow)])
def test_areas_far_apart(method, panels):
    random = np.random.default_rng(panels)
    nodes, members = girder(random, panels, braced=0.8)
    loads = random.normal(size=nodes.shape)
    decades = np.repeat(np.arange(1.0, 14), 120 // panels)[:, None]
    shares = random.random((len(decades), len(members)))
    shares[::2] = shares[::2].round()
    x = 10 ** (-decades * shares)
    flagged = check(
        truss(nodes, members, loads, method=method), x, [nodes] * len(x), members, loads
    )
    assert not flagged[decades[:, 0] <= 2].any()
    assert flagged.any()


def test_wide_area_bounds_are_left_to_the_stiffness_method():
    nodes, members = girder(np.random.default_rng(0), 4)
    assert truss(nodes, members, nodes).method == "force"
    assert truss(nodes, members, nodes, area_bounds=(1e-9, 1)).method == "stiffness"


def test_a_slender_girder_is_refined_and_keeps_its_derivatives(float64):
    random = np.random.default_rng(0)
    nodes, members = girder(random, 5, depth=0.002)
    loads, x = random.normal(size=nodes.shape), random.uniform(1, 2, (3, len(members)))
    problem = truss(nodes, members, loads, method="stiffness")
    assert not check(problem, x, [nodes] * 3, members, loads).any()
    slope = jax.grad(lambda x: problem.analyse(x).stresses[0, 0])(x[0])[0]
    step = 1e-6 * np.eye(len(members))[0]
    up, down = (
        exact_forces(nodes, members, a, loads)[0] / a[0] for a in (x[0] + step, x[0] - step)
    )
    assert slope == pytest.approx((up - down) / 2e-6, rel=1e-3)


@pytest.mark.parametrize("algorithm", ["de", pytest.param("auto", marks=pytest.mark.slow)])
def test_a_member_that_may_vanish_gives_no_false_verdict(algorithm):
    nodes = np.array([(-90, 0), (90, 0), (-30, 300), (30, 300.0)])
    members, loads = [(0, 2), (1, 3), (0, 3), (1, 2), (2, 3)], np.zeros((4, 2))
    loads[2] = 6, -14
    shape = {"nodes": [4], "mirror": [3], "axis": "x", "bounds": (0, 60)}
    limits = {"tension": 20, "compression": 15}
    problem = truss(nodes, members, loads, shapes=[shape], limits=limits)
    result = js.solve(problem, algorithm, seeds=3, max_evals=20_000 if algorithm == "de" else 2000)
    assert result.feasible.all()
    for x, violation in zip(result.x, result.violation, strict=True):
        assert problem.evaluate(x).violation == violation
        nodes[2:, 0] = -x[5], x[5]
        stresses = exact_forces(nodes, members, x[:5], loads) / x[:5]
        assert max(stresses.max() / 20, -stresses.min() / 15) < 1 + 1e-6
