"""A truss design as panels: the members and their use, the load cases, and the natural modes."""

import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D

from jaxswarm.files.figures import Picture, plain, short
from jaxswarm.problem.coverage import coverage_lines
from jaxswarm.problem.internals import Coverage
from jaxswarm.problem.space import Floats
from jaxswarm.truss.analysis import Analysis
from jaxswarm.truss.model.geometry import Geometry
from jaxswarm.truss.panel import MARGIN, Panel, View
from jaxswarm.truss.verdict import case_ratios, instability, section_names, stability_note

_MOST_PANELS = 6  # of load cases, and of modes
_LABELLED_UP_TO = 30  # nodes, and groups
_WIDTH = 10.0  # of the figure; this and all other sizes are in inches
_LINE = 0.17  # of text
_TITLE = 0.5  # above a panel
_GOVERNS = ("strength", "displacement", "stability")  # the rows of `case_ratios`
# They differ in weight and lightness as well as in hue, for grey print.
_FORCES: dict[str, dict[str, Any]] = {
    "no force": {"color": "0.45", "linewidth": 0.8, "linestyle": (0, (1, 2.5))},
    "tension (thin)": {"color": "#2f8fd8", "linewidth": 1.0},
    "compression (thick)": {"color": "#7a0c0c", "linewidth": 2.6},
}


class _Cell(NamedTuple):
    """A panel, and the room that it needs on its left and right."""

    draw: Callable[[Panel], str]  # returns the title
    scale: float
    left: float = 0.0
    right: float = 0.0


class TrussPicture:
    """Draws one design, from an analysis that has its critical load factors."""

    def __init__(self, geometry: Geometry, x: Floats, analysis: Analysis) -> None:
        self._geometry, self._x, self._analysis = geometry, x, analysis
        self._view, self._units = View(geometry, geometry.coordinates(x)), geometry.model.units
        self._use = np.nan_to_num(analysis.utilisation[geometry.strength]).max(axis=0, initial=0)
        self._governs: dict[int, list[str]] = {}
        self._cases = [] if analysis.singular or not geometry.cases else self._choose_cases()

    def draw(self, figure: Picture, coverage: Sequence[Coverage], labels: bool = False) -> None:
        """Everything, under the verdict. With labels, the figure grows to make room for them."""
        geometry, analysis, view = self._geometry, self._analysis, self._view
        scale = view.fit(_WIDTH - 2.6, 7 if view.size[1] > 2.5 * view.size[0] else 4.6)
        if labels:
            spans = np.diff(view(view.nodes)[geometry.ends], axis=1)
            roomy = 0.8 / (np.median(np.linalg.norm(spans, axis=2)) or view.size.max())
            scale = float(np.clip(roomy, scale, view.fit(24, 24)))
        modes = [] if analysis.singular else range(min(len(analysis.frequencies), _MOST_PANELS))
        others = [partial(self._case, row) for row in self._cases]
        others += [partial(self._mode, index) for index in modes]
        cells = [self._main(scale, labels), *self._small(others)]
        width = max(_WIDTH, view.size[0] * scale + 2.6)
        notes = [*coverage_lines(coverage), stability_note(geometry, analysis), self._left_out()]
        top = 0.4 + 0.02 * (view.size[1] * scale + 12)  # for the title, which `plot` adds
        warning, caption = instability(geometry, analysis), self._sections(int(11 * width))
        self._page(figure, width, cells, top, warning, notes, caption, legend=bool(self._cases))

    def draw_model(self, figure: Picture) -> None:
        """The members alone, with labels, to fit a page."""
        self._page(figure, 8.0, [self._main(self._view.fit(5.4, 8.5), labels=True)])

    def draw_cases(self, figure: Picture) -> None:
        """The load cases alone."""
        cells = self._small([partial(self._case, row) for row in self._cases])
        self._page(figure, _WIDTH, cells, notes=[self._left_out()], legend=True)

    def _choose_cases(self) -> list[int]:
        """Those that govern a kind of limit, and then those nearest to a limit, in their order."""
        ratios = case_ratios(self._geometry, self._analysis)
        if not self._geometry.model.limits.stability:
            ratios[2, ratios[2] <= 1] = 0
        for kind, row in zip(_GOVERNS, ratios, strict=True):
            if row.any() and len(row) > 1:
                self._governs.setdefault(int(row.argmax()), []).append(kind)
        moves = np.abs(self._analysis.displacements).max(axis=(1, 2))
        nearest = np.lexsort((-moves, -ratios.max(axis=0))).tolist()
        return sorted(list(dict.fromkeys([*self._governs, *nearest]))[:_MOST_PANELS])

    def _left_out(self) -> str:
        shown, total = len(self._cases), len(self._geometry.cases)
        return (
            f"The {shown} most critical of {total} cases are drawn; {total - shown} "
            f"{'is' if total - shown == 1 else 'are'} left out."
        ) * (0 < shown < total)

    def _main(self, scale: float, labels: bool) -> _Cell:
        return _Cell(partial(self._members, labels), scale, 0.6, 1.0 if self._use.any() else 0.6)

    def _small(self, drawings: Sequence[Callable[[Panel], str]]) -> list[_Cell]:
        width, height = self._view.size
        if height > 2.5 * width:
            scale = self._view.fit(1.4, 7 if len(drawings) < 3 else 4.2)
        else:
            crowded = len(self._geometry.ends) > 150 or width > 2 * height
            across = min(len(drawings), 2 if crowded or len(drawings) == 4 else 3)
            room = min(_WIDTH / max(across, 1) - 2 * MARGIN - 0.05, _WIDTH - 2.6)
            scale = self._view.fit(room, 4.2 if crowded and across == 1 else 2.8)
        side = max(0.0, 1.22 - width * scale / 2 - MARGIN)  # the title needs this much
        return [_Cell(draw, scale, side, side) for draw in drawings]

    def _page(
        self,
        figure: Picture,
        width: float,
        cells: Sequence[_Cell],
        top: float = 0.1,
        warning: str = "",
        notes: Sequence[str] = (),
        caption: Sequence[str] = (),
        legend: bool = False,
    ) -> None:
        """The text and then the cells in centred rows, with a legend and a caption below."""
        alarm = textwrap.wrap(warning, int(10 * width))
        text = [line for note in notes for line in textwrap.wrap(note, int(14 * width))]
        corners, depth = _rows(self._view, cells, width)
        start = top + 1.2 * _LINE * len(alarm) + _LINE * len(text) + 0.1
        below = 0.1 + 1.1 * _LINE * len(caption)
        height = start + depth + 0.3 * legend + below
        figure.set_layout_engine("none")
        figure.set_size_inches(width, height)
        write = partial(figure.text, 0.25 / width, va="top")
        write(1 - top / height, plain("\n".join(alarm)), color="#c00000", weight="bold", size=10.5)
        write(1 - (top + 1.2 * _LINE * len(alarm)) / height, plain("\n".join(text)), size=9)
        for cell, (left, down) in zip(cells, corners, strict=True):
            size = self._view.size * cell.scale + 2 * MARGIN
            box = np.r_[left, height - start - down - size[1], size] / np.tile([width, height], 2)
            panel = Panel(figure.add_axes(tuple(box)), self._view, cell.scale)
            panel.axes.set_title(cell.draw(panel), fontsize=9, y=1 - 0.06 / size[1])
        if legend:
            keys = [Line2D([], [], label=name, **style) for name, style in _FORCES.items()]
            keys.append(Line2D([], [], label="at rest", color="0.85"))
            place = (0.5, below / height)
            figure.legend(
                handles=keys,
                loc="lower center",
                bbox_to_anchor=place,
                ncols=4,
                fontsize=9,
                frameon=False,
            )
        if caption:
            figure.supxlabel(plain("\n".join(caption)), fontsize=10, y=0.1 / height)

    def _members(self, labels: bool, panel: Panel) -> str:
        model, areas, use = self._geometry.model, self._analysis.areas, self._use
        share = np.sqrt(np.abs(areas) / (np.abs(areas).max() or 1))
        widths = 0.4 + share * np.clip(min(45 / np.sqrt(len(share)), 6 * panel.spacing()), 1.2, 6)
        failed = use > 1 + 1e-9
        if use.any():
            colours = colormaps["viridis_r"](np.linspace(0.12, 1, 200))
            scale = ScalarMappable(
                Normalize(0, 1), ListedColormap(colours).with_extremes(over="red")
            )
            shades = scale.to_rgba(np.where(failed, use, np.minimum(use, 1)))
            panel.lines(panel.nodes, colors=shades, linewidths=widths)
            tall = min(3.0, 2 * panel.half[1] - 0.4)
            box = (panel.half[0], -tall / 2, 0.14, tall)
            bar = panel.axes.inset_axes(box, transform=panel.axes.transData)
            panel.axes.figure.colorbar(scale, cax=bar, label="utilisation", extend="max")
            ends = panel.nodes[self._geometry.ends[failed]]
            crosses = ends[:, 0] + (0.15 if labels else 0.5) * (ends[:, 1] - ends[:, 0])
            panel.axes.plot(*crosses.T, "X", color="black", markeredgecolor="white", ms=8, zorder=5)
        else:
            panel.lines(panel.nodes, colors="0.25", linewidths=widths)
        panel.triad()
        hidden = 0
        if labels:
            hidden = panel.label_members(list(model.members), np.argsort(-use, kind="stable"))
        if labels or len(model.nodes) <= _LABELLED_UP_TO:
            hidden += panel.label_nodes(model.nodes)
        extent = " × ".join(f"{span:.4g}" for span in np.ptp(self._view.nodes, axis=0))
        sizes = f"thickness shows area, {areas.min():.4g} to" if np.ptp(areas) else "every area is"
        sizes += f" {areas.max():.4g}"
        parts = [
            f"{extent} {self._units.length}".rstrip(),
            f"widened ×{self._view.widened}" * (self._view.widened > 1),
            f"{sizes} {self._units.area}",
            "a cross marks an overloaded member" * bool(failed.any()),
            "the design is singular" * bool(self._analysis.singular),
            "nodes are bold, members italic" * labels,
            f"no room for {hidden:,} of the labels" * bool(hidden),
        ]
        title = "; ".join(part.strip() for part in parts if part)
        return plain(textwrap.fill(title, int(14 * (2 * panel.half[0] + 1.2))))

    def _case(self, row: int, panel: Panel) -> str:
        u, forces = self._analysis.displacements[row], self._analysis.forces[row]
        nodes, factor = panel.moved(u)
        signs = np.sign(forces) * (np.abs(forces) > 1e-9 * np.abs(forces).max())
        weight = np.clip(2.6 * panel.spacing(), 0.5, 1)
        panel.lines(panel.nodes, colors="0.85", linewidths=0.6 * weight)
        for sign, style in zip((0, 1, -1), _FORCES.values(), strict=True):
            panel.lines(nodes, signs == sign, **style | {"linewidth": weight * style["linewidth"]})
        panel.arrows(nodes, loads := self._geometry.forces[row])
        if largest := np.linalg.norm(loads, axis=1).max():
            note = plain(f"largest load {largest:,.6g} {self._units.force}".rstrip())
            panel.axes.text(0, 0.04 - panel.half[1], note, color="#007a3d", size=8, ha="center")
        peak = f"{np.linalg.norm(u, axis=1).max():.3g} {self._units.length}".rstrip()
        governs = f"governs {', '.join(self._governs[row])}\n" if row in self._governs else ""
        name = short(self._geometry.cases[row], 28)
        return f"case {name}\n{governs}" + plain(f"moves {peak}, drawn ×{factor:g}")

    def _mode(self, index: int, panel: Panel) -> str:
        weight = np.clip(2.6 * panel.spacing(), 0.5, 1)
        panel.lines(panel.nodes, colors="0.85", linewidths=0.6 * weight)
        shape = panel.moved(self._analysis.mode_shapes[index])[0]
        panel.lines(shape, colors="0.2", linewidths=weight)
        frequency = self._analysis.frequencies[index]
        return plain(f"mode {index + 1}: {frequency:.5g} {self._units.frequency}")

    def _sections(self, letters: int) -> list[str]:
        """Lines with each group's section, where the catalogue has names."""
        chosen = [
            f"{self._geometry.sized[place].name}: {name}".replace(" ", "\N{NO-BREAK SPACE}")
            for place, name in section_names(self._geometry, self._x).items()
        ]
        lines = textwrap.wrap(";  ".join(chosen), letters) if len(chosen) <= _LABELLED_UP_TO else []
        return [line.replace("\N{NO-BREAK SPACE}", " ") for line in lines]


def _rows(view: View, cells: Sequence[_Cell], width: float) -> tuple[list[Floats], float]:
    """The top left corner of each panel, measured from the top left, and the depth of them all."""
    rows: list[list[tuple[_Cell, Floats]]] = [[]]
    for cell in cells:
        size = view.size * cell.scale + 2 * MARGIN + np.array([cell.left + cell.right, _TITLE])
        if rows[-1] and sum(other[0] for _, other in rows[-1]) + size[0] > width:
            rows.append([])
        rows[-1].append((cell, size))
    corners, depth = [], 0.0
    for row in rows:
        left = (width - sum(size[0] for _, size in row)) / 2
        tallest = max(size[1] for _, size in row)
        for cell, size in row:
            corners.append(np.array([left + cell.left, depth + tallest - size[1] + _TITLE]))
            left += size[0]
        depth += tallest
    return corners, depth
