"""The picture of a design of any problem."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps

from jaxswarm.files.figures import Picture, plain
from jaxswarm.problem.space import Floats

if TYPE_CHECKING:
    from jaxswarm.problem.definition import Problem


def draw_design(problem: "Problem", figure: Picture, x: Floats) -> None:
    """The design on the landscape if there are two variables, else each within its range."""
    axes = figure.add_subplot()
    box = np.where(np.isfinite(problem.bounds), problem.bounds, problem._space.init_bounds)
    low, high = np.minimum(box[:, 0], x), np.maximum(box[:, 1], x)
    names = [plain(name) for name in problem._variable_names()]
    if problem.dim == 2 and not problem.black_box and (high > low).all():
        draw_landscape(problem, axes, low, high)
        axes.plot(*x, "*", color="red", markersize=14, markeredgecolor="white", clip_on=False)
        return
    places = np.arange(problem.dim)
    axes.vlines(places, 0, 1, color="0.85")
    axes.plot(places, (x - low) / np.where(high > low, high - low, 1), "o")
    every = -(-problem.dim // 40)
    axes.set_xticks(places[::every], names[::every], rotation=90)
    axes.set_yticks([0, 0.5, 1], ["lower bound", "middle", "upper bound"])


def draw_landscape(problem: "Problem", axes: Any, low: Floats, high: Floats) -> None:
    """The objective of two variables, hatched where a design is infeasible."""
    grid = np.meshgrid(*np.linspace(low, high, 201).T)
    values = problem.evaluate(np.stack(grid, axis=-1))
    fun = np.ma.masked_invalid(values.fun)
    levels = np.unique(np.quantile(fun.compressed() if fun.count() else 0, np.linspace(0, 1, 21)))
    if len(levels) > 1:  # equal areas, so that a steep function still shows its valleys
        colours = colormaps["viridis"](np.linspace(0, 1, len(levels) - 1))
        filled = axes.contourf(*grid, fun, levels, colors=colours)
        axes.figure.colorbar(filled, ax=axes, label="objective", format="%.4g")
    if problem.constraints is not None:
        broken = ~(values.constraints <= problem.tolerance).all(axis=-1)
        axes.contourf(*grid, broken, [0.5, 1.5], colors="white", alpha=0.65, hatches=["//"])
    axes.set(**dict(zip(("xlabel", "ylabel"), map(plain, problem._variable_names()), strict=True)))
