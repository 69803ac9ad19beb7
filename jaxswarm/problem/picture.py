"""The picture of a design of any problem."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps

from jaxswarm.files.figures import Picture, plain
from jaxswarm.problem.internals import Internals
from jaxswarm.problem.model import Evaluation
from jaxswarm.problem.sources import BlackBoxSource
from jaxswarm.problem.space import Floats

Evaluate = Callable[[Any], Evaluation]


def draw_design(problem: Internals, evaluate: Evaluate, figure: Picture, x: Floats) -> None:
    """The design on the landscape if there are two variables, else each within its range."""
    axes, space = figure.add_subplot(), problem.space
    box = np.where(np.isfinite(space.bounds), space.bounds, space.init_bounds)
    low, high = np.minimum(box[:, 0], x), np.maximum(box[:, 1], x)
    names = [plain(name) for name in problem.labels()]
    if space.dim == 2 and not isinstance(problem.source, BlackBoxSource) and (high > low).all():
        draw_landscape(problem, evaluate, axes, low, high)
        axes.plot(*x, "*", color="red", markersize=14, markeredgecolor="white", clip_on=False)
        return
    places = np.arange(space.dim)
    axes.vlines(places, 0, 1, color="0.85")
    axes.plot(places, (x - low) / np.where(high > low, high - low, 1), "o")
    every = -(-space.dim // 40)
    axes.set_xticks(places[::every], names[::every], rotation=90)
    axes.set_yticks([0, 0.5, 1], ["lower bound", "middle", "upper bound"])


def draw_landscape(
    problem: Internals, evaluate: Evaluate, axes: Any, low: Floats, high: Floats
) -> None:
    """The objective of two variables, hatched where a design is infeasible."""
    grid = np.meshgrid(*np.linspace(low, high, 201).T)
    values = evaluate(np.stack(grid, axis=-1))
    fun = np.ma.masked_invalid(values.fun)
    levels = np.unique(np.quantile(fun.compressed() if fun.count() else 0, np.linspace(0, 1, 21)))
    if len(levels) > 1:  # equal areas, so that a steep function still shows its valleys
        colours = colormaps["viridis"](np.linspace(0, 1, len(levels) - 1))
        filled = axes.contourf(*grid, fun, levels, colors=colours)
        axes.figure.colorbar(filled, ax=axes, label="objective", format="%.4g")
    if values.constraints.size:
        broken = ~(values.constraints <= problem.facts["tolerances"][0]).all(axis=-1)
        axes.contourf(*grid, broken, [0.5, 1.5], colors="white", alpha=0.65, hatches=["//"])
    axes.set(**dict(zip(("xlabel", "ylabel"), map(plain, problem.labels()), strict=True)))
