"""The picture of a sweep."""

import os
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm, Normalize

from jaxswarm.errors import InputError
from jaxswarm.files.figures import Picture, short
from jaxswarm.report.scales import scale_for
from jaxswarm.report.tables import show

_MOST_LABELLED = 12  # cells along a side of a heat map


def plot_sweep(runs: pd.DataFrame, file: str | os.PathLike[str] | None = None) -> Picture:
    """A heat map of the median run if two parameters vary, else the sensitivity to each.

    Args:
        runs: what `sweep` returned, or some of its rows. Infeasible runs count as the worst.
    """
    if not isinstance(runs, pd.DataFrame) or "seed" not in runs or runs.empty:
        raise InputError("plot_sweep needs rows of the table that sweep returns")
    if "confirmation" in runs:
        runs = runs[~runs["confirmation"]]
    names = list(runs.columns[: list(runs.columns).index("seed")])
    levels = runs[names].map(lambda v: "schedule" + str(id(v))[-4:] if callable(v) else show(v))
    names = [name for name in names if levels[name].nunique() > 1] or names[:1]
    maximize = runs.attrs.get("maximize", False)
    values = runs["fun"].where(runs["feasible"], -np.inf if maximize else np.inf)
    if len(names) == 2:
        figure = _heat_map(levels[names], values, maximize)
    else:
        figure = _sensitivity(levels[names], values)
    figure.suptitle(short(runs.attrs.get("title", ""), 70))
    if file is not None:
        figure.save(file)
    return figure


def _ordered(levels: Any) -> list[str]:
    """Numbers by size, and anything else as it came."""
    unique = pd.Series(levels.unique())
    return list(
        unique.iloc[np.argsort(pd.to_numeric(unique, errors="coerce").to_numpy(), kind="stable")]
    )


def _heat_map(levels: pd.DataFrame, values: Any, maximize: bool) -> Picture:
    rows, columns = (_ordered(levels[name]) for name in levels)
    medians = (
        values.groupby([levels[name] for name in levels])
        .agg(lambda v: np.median(v.to_numpy()))
        .unstack()
    )
    grid = np.ma.masked_invalid(medians.reindex(index=rows, columns=columns).to_numpy(float))
    figure = Picture((7.5, 5.5))
    axes = figure.add_subplot(
        ylabel=short(str(levels.columns[0])), xlabel=short(str(levels.columns[1]))
    )
    wide = grid.count() and 0 < 50 * grid.min() < grid.max()
    norm = LogNorm() if wide else Normalize()
    colours = "viridis" if maximize else "viridis_r"
    image = axes.imshow(grid, colours, norm, aspect="auto", origin="lower")
    figure.colorbar(image, label="median objective (blank: infeasible or not run)")
    for axis, labels in ((axes.yaxis, rows), (axes.xaxis, columns)):
        every = 1 + len(labels) // 20
        axis.set_ticks(range(0, len(labels), every), [short(text, 16) for text in labels[::every]])
    axes.tick_params("x", labelrotation=45 if len(columns) > 6 else 0)
    for (i, j), value in np.ma.ndenumerate(grid) if max(grid.shape) <= _MOST_LABELLED else ():
        light = np.dot(image.to_rgba(value)[:3], [0.3, 0.6, 0.1]) > 0.5
        text = f"{value:.3g}" if wide else f"{value:.5g}"
        axes.text(j, i, text, ha="center", va="center", fontsize=7, color="k" if light else "w")
    return figure


def _quartiles(values: Any) -> list[float]:
    """Without interpolation, which an infeasible run's infinity would turn into NaN."""
    low, high = np.quantile(values, [0.25, 0.75], method="nearest")
    return [low, np.median(values), high]


def _sensitivity(levels: pd.DataFrame, values: Any) -> Picture:
    """Each parameter's quartiles, over the seeds and the other parameters."""
    count = levels.shape[1]
    figure = Picture((max(6, 3 * count), 4))
    panels, shown = figure.subplots(1, count, sharey=True, squeeze=False)[0], []
    for axes, name in zip(panels, levels, strict=True):
        order = _ordered(levels[name])
        bands = [_quartiles(values[levels[name] == v].to_numpy()) for v in order]
        low, median, high = np.ma.masked_invalid(bands).T
        axes.fill_between(range(len(order)), low, high, alpha=0.25, linewidth=0)
        axes.plot(median, "o-")
        axes.set_xticks(range(len(order)), [short(text, 16) for text in order], rotation=45)
        axes.set_xlabel(short(str(name)))
        shown += bands
    panels[0].set_ylabel("objective: median and quartiles")
    scale_for(panels[0], "y", shown)
    return figure
