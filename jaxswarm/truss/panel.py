"""One view of a truss on paper, with its supports, members, loads and labels."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from jaxswarm.files.figures import short
from jaxswarm.problem.space import Floats
from jaxswarm.truss.model.fields import AXES
from jaxswarm.truss.model.geometry import Geometry

MARGIN = 0.5  # inches round the truss, for arrows and supports
_MOST_SLENDER = 7  # a view that is longer than this many widths is widened
_LETTER = np.array([0.066, 0.115])  # inches, of a label
_ALONG = (0.5, 0.35, 0.65, 0.25, 0.75, 0.42, 0.58)  # where a member's label may stand
_BESIDE = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1)])  # and where a node's may
_ZIGZAG = np.array(  # a spring and its ground, in inches along and across it
    [
        (0, 0.06, 0.08, 0.12, 0.16, 0.2, 0.22, 0.28, 0.28, 0.28),
        (0, 0, 0.04, -0.04, 0.04, -0.04, 0, 0, 0.07, -0.07),
    ]
).T
_TRACK = np.array([(0.11, -0.17), (0.11, 0.17)])  # of an inclined roller, likewise


class View:
    """A parallel projection of one design.

    Attributes:
        widened: by how much the narrow side of a slender truss is stretched.
        size: (2,) the width and height of the projected truss.
    """

    def __init__(self, geometry: Geometry, nodes: Floats) -> None:
        self.geometry, self.nodes = geometry, nodes
        self.turn = np.eye(2) if nodes.shape[1] == 2 else _camera(geometry, nodes)
        spans = np.ptp(nodes @ self.turn, axis=0)
        narrow, long = spans.min(), spans.max() or 1.0
        flat = narrow < 1e-3 * long
        self.widened = 1 if flat else max(1, round(long / narrow / _MOST_SLENDER))
        self.stretch = np.where(spans < long, self.widened, 1)
        self.size = np.maximum(spans * self.stretch, 0.02 * long)

    def __call__(self, vectors: Floats) -> Floats:
        return vectors @ self.turn * self.stretch

    def fit(self, width: float, height: float) -> float:
        """The inches per unit at which the truss fills this much paper."""
        return float((np.array([width, height]) / self.size).min())


def _camera(geometry: Geometry, nodes: Floats) -> Floats:
    """(3, 2). Up is against the self-weight, or else z. A flat roof is seen from higher up."""
    up = int(np.argmax(np.abs(geometry.model.self_weight or (0, 0, 1))))
    *plan, height = np.roll(np.ptp(nodes, axis=0), 2 - up)
    turn, rise = np.radians([14, 65] if height < 0.4 * min(plan) else [22, 18])
    right = [np.cos(turn), np.sin(turn), 0]
    above = [-np.sin(turn) * np.sin(rise), np.cos(turn) * np.sin(rise), np.cos(rise)]
    return np.roll(np.transpose([right, above]), up - 2, axis=0)


class Panel:
    """Draws a view into axes whose unit is an inch of paper, with the truss about their origin."""

    def __init__(self, axes: Any, view: View, scale: float) -> None:
        self.axes, self._view, self._scale, self._ends = axes, view, scale, view.geometry.ends
        at = view(view.nodes) * scale
        self.nodes = at - (at.min(axis=0) + at.max(axis=0)) / 2
        self.half = view.size * scale / 2 + MARGIN
        axes.set(xlim=(-self.half[0], self.half[0]), ylim=(-self.half[1], self.half[1]))
        axes.set_axis_off()
        self._taken = np.zeros((0, 4))  # the centre and half size of each label
        self._supports()

    def lines(self, nodes: Floats, members: Any = slice(None), **style: Any) -> None:
        segments = list(nodes[self._ends[members]])
        self.axes.add_collection(LineCollection(segments, capstyle="round", **style), autolim=False)

    def spacing(self) -> float:
        """The length of a typical member on paper."""
        return float(np.median(np.linalg.norm(np.diff(self.nodes[self._ends], axis=1), axis=2)))

    def moved(self, movement: Floats) -> tuple[Floats, float]:
        """The nodes after a magnified movement, and the magnification."""
        view = self._view
        largest = np.linalg.norm(movement, axis=1).max() * self._scale
        on_paper = np.linalg.norm(view(movement), axis=1).max() * self._scale
        reach = min(0.05 * view.size.max() * self._scale, 0.18)
        factor = float(f"{reach / max(largest, on_paper):.2g}") if largest else 1.0
        return self.nodes + factor * self._scale * view(movement), factor

    def arrows(self, at: Floats, forces: Floats) -> None:
        sizes = np.linalg.norm(forces, axis=1)
        if (loaded := sizes > 0).any():
            longest = np.clip(0.8 * self.spacing(), 0.16, 0.36)
            lengths = longest * (0.4 + 0.6 * sizes[loaded] / sizes.max())
            arrows = self._heading(forces[loaded]) * lengths[:, None]
            style = {"angles": "xy", "scale_units": "xy", "scale": 1, "units": "inches"}
            style |= {"width": longest / 13, "color": "#007a3d", "zorder": 6, "clip_on": False}
            style |= {"edgecolor": "white", "linewidth": 0.4}
            self.axes.quiver(*at[loaded].T, *arrows.T, **style)

    def triad(self) -> None:
        """The directions of the axes, to the left of the truss."""
        origin = np.array([-self.half[0] - 0.25, -self.half[1] + MARGIN])
        for name, way in zip(AXES, self._view.turn, strict=False):
            line = np.transpose([origin, origin + 0.3 * way])
            self.axes.plot(*line, color="0.4", linewidth=0.8, clip_on=False)
            at = origin + 0.3 * way + 0.08 * way / np.linalg.norm(way)
            self.axes.text(*at, name, ha="center", va="center", fontsize=8, color="0.3")

    def label_nodes(self, names: Iterable[str]) -> int:
        """Write those for which there is room, and return how many are left out."""
        return sum(
            not self._label(name, at + _BESIDE * (_half(name) + 0.035), fontweight="bold")
            for name, at in zip(names, self.nodes, strict=True)
        )

    def label_members(self, names: Sequence[str], order: Iterable[int]) -> int:
        """The same for members, which take their places in this order."""
        along = np.array(_ALONG)[:, None]
        places = [(1 - along) * first + along * second for first, second in self.nodes[self._ends]]
        return sum(not self._label(names[m], places[m], fontstyle="italic") for m in order)

    def _label(self, name: str, places: Floats, **style: Any) -> bool:
        half = _half(name)
        for at in places:
            if (np.abs(self._taken[:, :2] - at) > self._taken[:, 2:] + half).any(axis=1).all():
                self._taken = np.vstack([self._taken, np.r_[at, half]])
                halo = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 0.5}
                style |= {"ha": "center", "va": "center", "fontsize": 7.5, "zorder": 7}
                self.axes.text(*at, short(name, 16), bbox=halo, **style)
                return True
        return False

    def _heading(self, vectors: Floats) -> Floats:
        """Unit vectors on paper. Widening does not turn them."""
        seen = vectors @ self._view.turn
        return seen / np.maximum(np.linalg.norm(seen, axis=-1, keepdims=True), 1e-300)

    def _supports(self) -> None:
        """A pin is a black triangle and a roller a white one. An inclined roller has a track."""
        geometry, model = self._view.geometry, self._view.geometry.model
        pinned, held = ~geometry.free.any(axis=1), ~geometry.free.all(axis=1)
        held = held & np.array([node in model.supports for node in model.nodes])
        size = np.clip(22 / np.sqrt(max(held.sum(), 1)), 4, 9)
        for chosen, face in ((pinned, "black"), (held & ~pinned, "white")):
            style = {"markerfacecolor": face, "markeredgecolor": "black", "markersize": size}
            self.axes.plot(*self.nodes[chosen].T, "^", zorder=4, **style)
        for node, normal in ((n, each) for n, own in model.rollers.items() for each in own):
            track = self._symbol(node, np.array(normal), _TRACK)
            wheel = (track.mean(axis=0) + self.nodes[geometry.find([node])[0]]) / 2
            self.axes.plot(*wheel, "o", color="black", markerfacecolor="white", ms=7.5, zorder=4)
        for node, stiffnesses in model.springs.items():
            for way in np.eye(model.dim)[np.array(stiffnesses) > 0]:
                self._symbol(node, way, _ZIGZAG)

    def _symbol(self, node: str, way: Floats, shape: Floats) -> Floats:
        """Draw a line at a node, along a direction and away from the truss; return its points."""
        at, along = self.nodes[self._view.geometry.find([node])[0]], self._heading(way)
        along = along if along @ at > 0 else -along
        points = at + shape @ np.array([along, [-along[1], along[0]]])
        self.axes.plot(*points.T, color="black", linewidth=1, zorder=4)
        return points


def _half(label: str) -> Floats:
    return _LETTER * (min(len(label), 16) + 0.4, 1.1) / 2
