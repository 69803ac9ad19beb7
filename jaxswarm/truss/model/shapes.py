"""How shape variables place the nodes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxswarm.errors import InputError
from jaxswarm.problem.space import Floats
from jaxswarm.truss.model.fields import AXES
from jaxswarm.truss.model.schema import Model, Shape


class _Move(NamedTuple):
    node: str
    rate: Floats  # (dim,) its movement per unit of the variable
    level: float | None  # its coordinate along `rate` where the variable is 0; None if as drawn


class Placement:
    """The coordinates (nodes, dim) as a function of a design in NumPy or JAX.

    They are `base + rate * x[setter]`, with one such term for each variable that moves the same
    coordinate.
    """

    def __init__(self, model: Model, first: int) -> None:
        """`first` is the place of the first shape variable in a design."""
        index = {label: i for i, label in enumerate(model.nodes)}
        self._base = np.array(list(model.nodes.values()))
        self._terms: list[tuple[Floats, Any]] = []
        used = np.zeros(self._base.shape, int)
        earlier: dict[str, list[tuple[Shape, _Move]]] = {}
        for variable, shape in enumerate(model.shapes, first):
            for move in _moves(model, shape):
                _check_apart(shape, move, earlier.setdefault(move.node, []))
                earlier[move.node].append((shape, move))
                node = index[move.node]
                if move.level is not None:
                    self._base[node] -= (self._base[node] @ move.rate) * move.rate
                    self._base[node] += move.level * move.rate
                for axis in np.flatnonzero(move.rate):
                    if used[node, axis] == len(self._terms):
                        self._terms.append((np.zeros(used.shape), np.zeros(used.shape, np.int32)))
                    rate, setter = self._terms[used[node, axis]]
                    rate[node, axis], setter[node, axis] = move.rate[axis], variable
                    used[node, axis] += 1

    def __call__(self, x: Any) -> Any:
        places = self._base.astype(x.dtype)
        for rate, setter in self._terms:
            places = places + rate.astype(x.dtype) * x[setter]
        return places


def _moves(model: Model, shape: Shape) -> Iterator[_Move]:
    if shape.axis is None:
        for node, direction in zip(shape.nodes, shape.directions, strict=True):
            yield _Move(node, np.array(direction), None)
    elif shape.axis == "radius":
        centre = np.array(shape.centre or [0.0] * model.dim)
        across = np.arange(model.dim) != AXES.index(shape.around or "z")
        for node in shape.nodes:
            outward = (model.nodes[node] - centre) * across
            if not outward.any():
                raise InputError(
                    f"shape {shape.label} sets the radius of node {node}, which is drawn on the "
                    "axis; draw it on the side to which it should move"
                )
            outward /= np.linalg.norm(outward)
            yield _Move(node, outward, centre @ outward)
    else:
        axis = AXES.index(shape.axis)
        rate, about = np.eye(model.dim)[axis], shape.about
        if about is None:
            pair = shape.nodes[:1] + shape.mirror[:1]
            about = float(np.mean([model.nodes[node][axis] for node in pair]))
        yield from (_Move(node, rate, 0.0) for node in shape.nodes)
        yield from (_Move(node, -rate, -2 * about) for node in shape.mirror)


def _check_apart(shape: Shape, move: _Move, earlier: list[tuple[Shape, _Move]]) -> None:
    """Movements add up, but nothing else may change a coordinate that a variable sets."""
    for other, old in earlier:
        setter = shape if shape.axis else other
        sizes = np.linalg.norm(move.rate) * np.linalg.norm(old.rate)
        if setter.axis and abs(move.rate @ old.rate) > 1e-9 * sizes:
            raise InputError(f"{setter.axis} of node {move.node} is set twice in shapes; keep one")
        if other is shape:
            raise InputError(f"shape {shape.label} names node {move.node} twice; keep one")
