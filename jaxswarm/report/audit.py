"""The picture of an audit."""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.ticker import NullLocator

from jaxswarm.files.figures import Picture, plain
from jaxswarm.results.record import Floats


def draw_audit(
    verdict: str, errors: Mapping[str, Floats], ends: Floats, box: tuple[float, float]
) -> Picture:
    """The runs' errors by problem, and where in its box they end on noise."""
    figure = Picture((11, 4.2))
    figure.suptitle(plain(textwrap.fill(verdict, 120)), fontsize=11)
    *panels, noise = figure.subplots(1, 3)
    for axes, function in zip(panels, ("sphere", "rastrigin"), strict=True):
        labels = [label for label in errors if label.endswith(function)]
        for place, label in enumerate(labels):
            values = errors[label]
            axes.plot(place + np.linspace(-0.2, 0.2, len(values)), values, ".", alpha=0.6)
            axes.hlines(np.median(values), place - 0.3, place + 0.3, color="black")
        axes.set_xticks(range(len(labels)), [label.split()[0] for label in labels], fontsize=9)
        axes.set(yscale="log", title=function, ylabel="final error of each run")
        low, high = np.log10(axes.get_ylim())
        axes.set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
        axes.yaxis.set_minor_locator(NullLocator())
    pairs = ends[:, : ends.shape[1] // 2 * 2].reshape(-1, 2)
    noise.plot(*pairs.T, ".", alpha=0.5, clip_on=False)
    noise.axhline(0, color="0.6", linewidth=0.8)
    noise.axvline(0, color="0.6", linewidth=0.8)
    noise.set(xlim=box, ylim=box, aspect="equal", title="where runs end on pure noise")
    noise.set_xlabel("each pair of variables")
    return figure
