"""The shortest smooth path among circular obstacles."""

from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.precision import constant, matmul
from jaxswarm.errors import InputError, float_array, whole_number
from jaxswarm.files.tables import read_numbers
from jaxswarm.problem.definition import BuiltIn, Problem
from jaxswarm.problem.space import Floats

if TYPE_CHECKING:
    from jaxswarm.files.figures import Picture

_COLUMNS = {a: (f"(?:c|cent(?:re|er)){a}|{a}(?:c|cent(?:re|er))",) for a in "xy"} | {
    "radius": ("r",)
}
_OBSTACLES = (
    *((6, 6, 3), (7, 24, 1), (9, 15, 3), (16, 23, 2), (20, 11, 2)),
    *((23, 6, 1), (24, 23, 2), (12, 10, 2), (14, 16, 2), (19.5, 17.5, 2)),
)
# fmt: off
_BEST = {
    7: (40.54650, [
        3.254410, 7.219535, 5.517702, 9.263618, 10.125794, 12.167937, 12.560954, 14.344858,
        20.361701, 22.179918, 22.651382, 24.477202, 23.692374, 25.235335,
    ]),
    10: (40.76435, [
        6.853896, 3.107725, 8.649831, 4.340461, 12.006480, 7.309041, 14.854867, 9.998305,
        20.034096, 15.209792, 21.483461, 16.768466, 24.622170, 20.603592, 25.615996, 21.821453,
        25.765358, 22.059844, 26.246619, 23.086251,
    ]),
}
# fmt: on


def path_planning(
    obstacles: Any,
    start: Any,
    goal: Any,
    points: int = 7,
    bounds: Any = None,
    monotone: bool = False,
    samples: int = 100,
) -> Problem:
    """The shortest path from `start` to `goal` that clears every obstacle.

    The path is a not-a-knot cubic spline on equally spaced knots, measured as a polyline. Each of
    its segments, not only their ends, must clear each obstacle. A design is x1, y1, x2, y2, ...

    >>> from jaxswarm.problems import path_planning
    >>> problem = path_planning([(5, 0, 1)], start=(0, 0), goal=(10, 0), points=1)
    >>> problem.evaluate([[5, 0.5], [5, 1.5]]).feasible
    array([False,  True])

    Args:
        obstacles: rows of (x, y, radius), or a CSV file with those columns.
        start, goal: (x, y).
        points: how many base points the spline passes through.
        bounds: ((x low, x high), (y low, y high)) of the base points. By default a box round the
            ends and the obstacles, with room to pass.
        monotone: the base points must advance towards the goal in both x and y.
        samples: how many points make up the polyline.
    """
    circles = read_numbers("obstacles", obstacles, _COLUMNS)
    ends = np.array([_point("start", start), _point("goal", goal)])
    for i, (*centre, radius) in enumerate(circles, 1):
        if radius <= 0:
            raise InputError(f"obstacle {i} has radius {radius:g}; it must be positive")
        for end, at in zip(("start", "goal"), ends, strict=True):
            if np.linalg.norm(at - centre) < radius:
                raise InputError(f"the {end} lies inside obstacle {i}; move one of them")
    if bounds is None:
        reach = np.vstack([ends, circles[:, :2] - circles[:, 2:], circles[:, :2] + circles[:, 2:]])
        room = 0.1 * np.ptp(reach, axis=0).max()
        bounds = np.stack([reach.min(axis=0) - room, reach.max(axis=0) + room], axis=1)
    box = float_array("bounds", bounds, "((x low, x high), (y low, y high))")
    if box.size != 4:
        raise InputError("bounds must be ((x low, x high), (y low, y high))")
    points = whole_number("points", points, 1, 1000)
    samples = whole_number("samples", samples, points + 2, 100_000)
    return _Path(circles, ends, points, box.reshape(2, 2), monotone, samples, name="path")


def benchmark(count: int) -> Problem:
    return _Path(
        np.array(_OBSTACLES[:count], float),
        np.array([(1.0, 1.0), (29.0, 29.0)]),
        count,
        np.array([(1.0, 29.0)] * 2),
        monotone=True,
        samples=100,
        name=f"path{count}",
        best_known=_BEST[count][0],
        best_known_x=_BEST[count][1],
        source="Furio 2024",
        notes="The paper does not define its spline, and no reading reproduces its lengths. Ours "
        "is a not-a-knot cubic on equally spaced knots. Clearance holds along all 99 segments; the "
        "paper checks only their ends, which lets a path cut through an obstacle.",
    )


def _point(name: str, value: Any) -> Floats:
    point = float_array(name, value, "(x, y)")
    if point.shape != (2,) or not np.isfinite(point).all():
        raise InputError(f"{name} must be two finite numbers (x, y), not {value!r}")
    return point


class _Path(BuiltIn):
    def __init__(
        self,
        circles: Floats,
        ends: Floats,
        points: int,
        box: Floats,
        monotone: bool,
        samples: int,
        **about: Any,
    ) -> None:
        from scipy.interpolate import CubicSpline

        spline = CubicSpline(np.linspace(0, 1, points + 2), np.eye(points + 2))
        self._basis = spline(np.linspace(0, 1, samples))  # (samples, knots)
        self._circles, self._ends, self._monotone = circles, ends, monotone
        limits = [
            f"clearance of obstacle {i + 1}, segment {j + 1}"
            for i, j in np.ndindex(len(circles), samples - 1)
        ]
        if monotone:
            limits += [f"{a}{i} before {a}{i + 1}" for i in range(1, points) for a in "xy"]
        super().__init__(
            lambda x: jnp.linalg.norm(jnp.diff(self._polyline(x), axis=0), axis=1).sum(),
            np.tile(box, (points, 1)),
            constraints=self._clearance,
            limits=limits,
            draw=self._draw,
            names=[f"{axis}{i}" for i in range(1, points + 1) for axis in "xy"],
            **about,
        )

    def _polyline(self, x: Array) -> Array:
        start, goal = constant(self._ends[:, None], x)
        return matmul(constant(self._basis, x), jnp.concatenate([start, x.reshape(-1, 2), goal]))

    def _clearance(self, x: Array) -> list[Array]:
        line = self._polyline(x).T[:, None]  # (2, 1, samples)
        circles = constant(self._circles.T[:, :, None], x)  # (3, obstacles, 1)
        (dx, dy), (px, py) = jnp.diff(line), circles[:2] - line[..., :-1]
        square = dx * dx + dy * dy
        along = jnp.clip((px * dx + py * dy) / jnp.where(square > 0, square, 1), 0, 1)
        clearance = 1 - jnp.sqrt((px - along * dx) ** 2 + (py - along * dy) ** 2) / circles[2]
        if not self._monotone:
            return [clearance]
        span = np.diff(self._ends, axis=0)
        heading = np.sign(span) / (np.abs(span).max() or 1)
        return [clearance, -jnp.diff(x.reshape(-1, 2), axis=0) * constant(heading, x)]

    def _draw(self, figure: "Picture", x: Floats) -> None:
        from matplotlib.patches import Circle

        axes = figure.add_subplot(aspect="equal", xlabel="x", ylabel="y")
        figure.set_size_inches(6, 6)
        excess = self.evaluate(x).constraints[: len(self._circles) * (len(self._basis) - 1)]
        hit = excess.reshape(len(self._circles), -1).max(axis=1) > self.tolerance
        for i, (a, b, radius) in enumerate(self._circles):
            axes.add_patch(Circle((a, b), radius, color="salmon" if hit[i] else "0.8"))
            axes.text(a, b, str(i + 1), ha="center", va="center", color="0.3")
        knots = np.vstack([self._ends[0], x.reshape(-1, 2), self._ends[1]])
        axes.plot(*(self._basis @ knots).T, label="path")
        axes.plot(*knots[1:-1].T, "o", color="C0", markersize=4, label="base points")
        axes.plot(*knots[0], "s", color="C2", label="start")
        axes.plot(*knots[-1], "*", color="C1", markersize=12, label="goal")
        figure.legend(loc="outside lower center", ncols=4)
