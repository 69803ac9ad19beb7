"""Figures that need no screen and no pyplot. Import this module late: matplotlib is slow."""

import io
import os
import warnings
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from jaxswarm.files.text import picture_format, write_file


class Picture(Figure):
    """A matplotlib figure that shows itself in a notebook."""

    def __init__(self, size: tuple[float, float] = (7, 4.5)) -> None:
        super().__init__(figsize=size, layout="constrained")
        FigureCanvasAgg(self)

    def encode(self, form: str, dpi: int = 130) -> bytes:
        buffer = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # in a user's own script
            self.savefig(buffer, format=form, dpi=dpi)
        return buffer.getvalue()

    def save(self, file: str | os.PathLike[str]) -> None:
        write_file(Path(file), self.encode(picture_format(file)))

    def _repr_png_(self) -> bytes:
        return self.encode("png", dpi=90)


def short(text: str, most: int = 40) -> str:
    """`plain` text on one line, without its middle if it is long."""
    text = " ".join(text.split())
    return plain(text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}")


def plain(text: str) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")
