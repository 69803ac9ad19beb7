"""A truss design as panels: the members and their use, each load case, and each natural mode."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from jaxswarm.files.figures import Picture, plain
from jaxswarm.problem.space import Floats
from jaxswarm.truss.analysis import Analysis
from jaxswarm.truss.model.fields import AXES
from jaxswarm.truss.model.geometry import Geometry

_MOST_PANELS = 6  # of load cases, and of modes
_LABELLED_UP_TO = 30  # nodes, and groups
_HALO = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5}


def draw_truss(figure: Picture, geometry: Geometry, x: Floats, analysis: Analysis) -> None:
    nodes, units = geometry.coordinates(x), geometry.model.units
    cases = [] if analysis.singular else geometry.cases[:_MOST_PANELS]
    modes = [] if analysis.singular else analysis.frequencies[:_MOST_PANELS]
    main, *others = (
        _Panel(a, geometry, nodes) for a in _layout(figure, nodes, 1 + len(cases) + len(modes))
    )
    _draw_members(figure, main, geometry, analysis)
    _name_sections(figure, geometry, x)
    for index, case in enumerate(cases):
        u = analysis.displacements[index]
        peak = f"{np.linalg.norm(u, axis=1).max():.3g} {units.length}".rstrip()
        scale = others[index].deform(u)
        others[index].arrows(nodes + scale * u, geometry.forces[index], units.force)
        others[index].title(f"case {case}\nmoves {peak}, drawn ×{scale:.3g}")
    for index, frequency in enumerate(modes):
        others[len(cases) + index].deform(analysis.mode_shapes[index])
        others[len(cases) + index].title(f"mode {index + 1}: {frequency:.5g} {units.frequency}")


def _layout(figure: Picture, nodes: Floats, count: int) -> list[Any]:
    """A large panel first, and the others in rows as suit the truss's proportions."""
    solid = nodes.shape[1] == 3
    spans = np.ptp(nodes, axis=0) + 0.3 * np.ptp(nodes, axis=0).max()
    tall = 1.0 if solid else float(spans[1] / spans[0])
    small = count - 1
    if tall > 0.9:  # side by side
        rows = max(1, min(small, 2 if small < 9 else 3))
        columns, own = -(-small // rows), max(3.0, 6.5 / tall) + 1.2
        figure.set_size_inches(own + 2.6 * columns, 7.5)
        grid = figure.add_gridspec(rows, 1 + columns, width_ratios=[own, *[2.6] * columns])
        places = [grid[:, 0], *(grid[i // columns, 1 + i % columns] for i in range(small))]
    else:
        columns = max(1, min(small, 3 if small in (3, 5, 6) or small > 8 else 2))
        rows = -(-small // columns)
        heights = [min(5.0, 8.5 * tall) + 0.7, *[min(3.0, 10 / columns * tall) + 0.6] * rows]
        figure.set_size_inches(10, sum(heights) + 0.3)
        grid = figure.add_gridspec(1 + rows, columns, height_ratios=heights)
        places = [grid[0, :], *(grid[1 + i // columns, i % columns] for i in range(small))]
    return [figure.add_subplot(place, projection="3d" if solid else None) for place in places]


def _draw_members(figure: Picture, panel: "_Panel", geometry: Geometry, analysis: Analysis) -> None:
    share = np.sqrt(np.abs(analysis.areas) / (np.abs(analysis.areas).max() or 1))
    widths = 0.4 + share * np.clip(60 / np.sqrt(len(share)), 1.5, 6)
    use = np.nan_to_num(analysis.utilisation).max(axis=0, initial=0)
    colours: Any = "0.25"
    if use.any():
        scale = ScalarMappable(Normalize(0, 1), colormaps["viridis"].with_extremes(over="red"))
        colours = scale.to_rgba(np.where(use <= 1 + 1e-9, np.minimum(use, 1), use))
        bar = panel.axes.inset_axes((1.15 if geometry.model.dim == 3 else 1.03, 0.1, 0.025, 0.8))
        figure.colorbar(scale, cax=bar, label="utilisation", extend="max")
    panel.lines(panel.nodes, colors=colours, linewidths=widths)
    unit = geometry.model.units.area
    areas = f"{analysis.areas.min():.4g} to {analysis.areas.max():.4g} {unit}".rstrip()
    panel.title(
        f"thickness shows area, {areas}" + "; the design is singular" * bool(analysis.singular)
    )
    panel.axes.set_axis_on()
    if geometry.model.dim == 3:
        panel.axes.set_box_aspect(panel.axes.get_box_aspect(), zoom=0.9)  # room for the labels
    length = geometry.model.units.length
    panel.axes.set(
        **{
            f"{a}label": plain(f"{a} ({length})" if length else a)
            for a in AXES[: geometry.model.dim]
        }
    )
    if len(panel.nodes) <= _LABELLED_UP_TO:
        for label, at in zip(geometry.model.nodes, panel.nodes + 0.015 * panel.size, strict=True):
            panel.axes.text(*at, plain(label), fontsize=8, zorder=5, bbox=_HALO)


def _name_sections(figure: Picture, geometry: Geometry, x: Floats) -> None:
    """A caption with each group's section, where the catalogue has names."""
    chosen = [
        f"{geometry.sized[place].name}: {name}".replace(" ", "\N{NO-BREAK SPACE}")
        for place, name in geometry.section_names(x).items()
    ]
    if 0 < len(chosen) <= _LABELLED_UP_TO:
        lines = textwrap.fill(";  ".join(chosen), int(11 * figure.get_figwidth()))
        figure.supxlabel(plain(lines.replace("\N{NO-BREAK SPACE}", " ")), fontsize=10)


class _Panel:
    """One view of the truss with its supports, in 2-D or 3-D."""

    def __init__(self, axes: Any, geometry: Geometry, nodes: Floats) -> None:
        self.axes, self.nodes, self._ends = axes, nodes, geometry.ends
        self.size = float(np.ptp(nodes, axis=0).max()) or 1.0
        self._solid = nodes.shape[1] == 3
        room = self.size * (0.04 if self._solid else 0.17)
        low, high = nodes.min(axis=0) - room, nodes.max(axis=0) + room
        axes.set(**{f"{a}lim": ends for a, *ends in zip(AXES, low, high, strict=False)})
        if self._solid:
            axes.set_box_aspect(high - low, zoom=1.0)
            axes.computed_zorder = False  # what is drawn later lies on top
            spans = np.ptp(nodes, axis=0)
            if spans[2] < 0.4 * spans[:2].min():
                axes.view_init(elev=55)  # from higher up, a dome does not hide its far side
        else:
            axes.set_aspect("equal")
        axes.locator_params(nbins=5)
        axes.set_axis_off()
        pinned, held = ~geometry.free.any(axis=1), ~geometry.free.all(axis=1)
        size = np.clip(22 / np.sqrt(max(held.sum(), 1)), 4, 9)
        for chosen, face in ((pinned, "black"), (held & ~pinned, "white")):
            style = {"markerfacecolor": face, "markeredgecolor": "black", "markersize": size}
            axes.plot(*nodes[chosen].T, "^", zorder=4, **style)

    def title(self, text: str) -> None:
        self.axes.set_title(plain(text), fontsize=10)

    def lines(self, nodes: Floats, **style: Any) -> None:
        kind = Line3DCollection if self._solid else LineCollection
        self.axes.add_collection(
            kind(list(nodes[self._ends]), capstyle="round", **style), autolim=False
        )

    def deform(self, movement: Floats) -> float:
        """Draw the moved truss over the one at rest, and return the magnification."""
        scale = 0.05 * self.size / (np.linalg.norm(movement, axis=1).max() or 0.05 * self.size)
        width = np.clip(16 / np.sqrt(len(self._ends)), 0.4, 1.1)
        self.lines(self.nodes, colors="0.8", linewidths=0.75 * width)
        self.lines(self.nodes + scale * movement, colors="C0", linewidths=width)
        return float(scale)

    def arrows(self, at: Floats, forces: Floats, unit: str) -> None:
        sizes = np.linalg.norm(forces, axis=1)
        if not sizes.any():
            return
        loaded = sizes > 0
        lengths = self.size * (0.04 + 0.08 * sizes[loaded] / sizes.max())
        arrows = forces[loaded] * (lengths / sizes[loaded])[:, None]
        flat = {
            "angles": "xy",
            "scale_units": "xy",
            "scale": 1,
            "units": "inches",
            "width": 0.018,
            "zorder": 6,
        }
        style = {"linewidth": 1.5} if self._solid else flat
        self.axes.quiver(*at[loaded].T, *arrows.T, color="C3", **style)
        write = self.axes.text2D if self._solid else self.axes.text
        note = plain(f"largest load {sizes.max():,.6g} {unit}")
        write(
            0.5,
            0,
            note,
            color="C3",
            fontsize=9,
            ha="center",
            va="top",
            transform=self.axes.transAxes,
        )
