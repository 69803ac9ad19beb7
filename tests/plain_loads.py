"""A textbook solver for trusses with springs, rollers, settlements and temperatures."""

import numpy as np
import scipy.linalg
from plain_truss import random_truss


def loaded_truss(dim, count=7):
    """A random truss with every kind of support and load, in two combinations."""
    model, rng = random_truss(3, dim, count), np.random.default_rng(4)
    model["material"] |= {"expansion": 12e-6}
    model["supports"] |= {4: "z"} if dim == 3 else {}
    model["rollers"] = {4: [1, 2, 0.5][:dim], count: [-1, 3, 2][:dim]}
    model["springs"] = {5: [3e7, 0, 1e7][:dim], count: [2e7, 5e7, 0][:dim]}
    settled = {node: rng.normal(0, 1e-3, dim).tolist() for node in (1, 4, count)}
    model["load_cases"] += [
        {"settlements": settled | {5: [2e-3, 0, 0][:dim]}},
        {"temperature": {2: 40, 5: -25}},
        {"temperature": 30},
    ]
    model["self_weight"] = [0, -9.81, 0][:dim]
    model["combinations"] = [
        {"factors": {"self_weight": 1.35, 1: 1.5, 3: 1.2, 4: 0.9}},
        {"factors": {2: 1, 3: -0.5, 5: 0.6}, "check": "service"},
    ]
    return model


def solve_loaded(model, areas, nodes=None):
    """Forces, displacements and reactions of each combination, and the natural modes.

    All is along the global axes. Fixed axes and rollers are constraints, with Lagrange multipliers.
    """
    nodes = np.array(model["nodes"] if nodes is None else nodes, float)
    material, dim, size = model["material"], nodes.shape[1], nodes.size

    def vector(by_node):
        values = np.zeros(nodes.shape)
        for node, value in by_node.items():
            values[node - 1] = value
        return values.ravel()

    stretch, lengths = np.zeros((len(areas), size)), np.zeros(len(areas))
    mass, weight = np.diag(vector(model.get("masses", {}))), np.zeros(size)
    for m, (a, b) in enumerate(model["members"]):
        lengths[m] = np.linalg.norm(span := nodes[b - 1] - nodes[a - 1])
        stretch[m] = vector({a: -span, b: span}) / lengths[m]
        dofs = np.r_[(a - 1) * dim : a * dim, (b - 1) * dim : b * dim]
        own = material["density"] * areas[m] * lengths[m]
        mass[np.ix_(dofs, dofs)] += own / 6 * np.kron([[2, 1], [1, 2]], np.eye(dim))
        weight += own / 2 * vector(dict.fromkeys((a, b), model["self_weight"]))
    axial, springs = material["modulus"] * areas / lengths, vector(model.get("springs", {}))
    stiffness = stretch.T @ (axial[:, None] * stretch) + np.diag(springs)
    held = [
        vector({node: np.eye(dim)["xyz".index(axis)]})
        for node, axes in model["supports"].items()
        for axis in axes
    ]
    for node, normals in model.get("rollers", {}).items():
        held += [vector({node: normal}) for normal in np.atleast_2d(normals)]
    held = np.array(held) * axial.mean()
    system = np.block([[stiffness, held.T], [held, np.zeros((len(held), len(held)))]])

    def respond(loads, ground, rise):
        grown = material["expansion"] * rise * lengths
        right = np.r_[loads + stretch.T @ (axial * grown) + springs * ground, held @ ground]
        u, multipliers = np.split(np.linalg.solve(system, right), [size])
        reactions = -held.T @ multipliers - springs * (u - ground)
        return np.r_[axial * (stretch @ u - grown), u, reactions]

    each = {"self_weight": respond(weight, np.zeros(size), 0)}
    for number, case in enumerate(model["load_cases"], 1):
        rise = case.get("temperature", 0)
        if isinstance(rise, dict):
            rise = np.array([rise.get(m + 1, 0) for m in range(len(areas))])
        loads = vector({node: force for node, force in case.items() if isinstance(node, int)})
        each[number] = respond(loads, vector(case.get("settlements", {})), rise)
    rows = [sum(f * each[key] for key, f in c["factors"].items()) for c in model["combinations"]]
    forces, u, reactions = np.split(np.array(rows), [len(areas), len(areas) + size], axis=1)
    free = scipy.linalg.null_space(held)
    values, vectors = scipy.linalg.eigh(free.T @ mass @ free, free.T @ stiffness @ free)
    shapes = (free @ vectors).T[::-1]
    shapes /= np.take_along_axis(shapes, np.abs(shapes).argmax(axis=1)[:, None], axis=1)
    return {
        "forces": forces,
        "displacements": u.reshape(-1, *nodes.shape),
        "reactions": reactions.reshape(-1, *nodes.shape),
        "frequencies": values[::-1] ** -0.5 / (2 * np.pi),
        "mode_shapes": shapes.reshape(-1, *nodes.shape),
    }
