"""One self-contained HTML page, with its tables and figures as files beside it."""

import base64
import io
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import PIL.Image

from jaxswarm.files.figures import Picture
from jaxswarm.files.text import write_file
from jaxswarm.report.markup import latex, latex_document, markdown
from jaxswarm.report.tables import Table, show


class Image(NamedTuple):
    caption: str
    content: bytes
    form: str = "png"

    def uri(self) -> str:
        return f"data:image/{self.form};base64,{base64.b64encode(self.content).decode()}"


class Section(NamedTuple):
    title: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    images: Sequence[Image] = ()
    warnings: Sequence[str] = ()
    lead: str = ""  # set large, with the images straight after it
    listing: str = ""  # a file's text
    folds: Sequence[Any] = ()  # sections within it, which open on a click
    open: bool = False  # of a fold, at first
    gist: str | None = None  # of a problem's fold, beside its title; tables link to such a fold


def write_page(folder: Path, title: str, sections: Sequence[Section]) -> Path:
    write_file(folder / "report.html", render_page(title, sections))
    return folder / "report.html"


def render_page(title: str, sections: Sequence[Section], paper: bool = False) -> str:
    """For `paper`, pictures come before tables, which show all their rows and fit A4."""
    engine = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    template = engine.from_string(Path(__file__).with_suffix(".html").read_text("utf-8"))
    titles = [fold.title for each in sections for fold in each.folds if fold.gist is not None]
    anchors = {title: f"p{number}" for number, title in enumerate(titles, 1)}

    def anchor(label: str) -> str | None:
        """A table may follow a problem's label with a colon and its quantity."""
        return anchors.get(label) or anchors.get(label.rpartition(": ")[0])

    helpers = {"show": show, "column_kinds": partial(_column_kinds, paper), "anchor": anchor}
    return template.render(title=title, sections=sections, paper=paper, **helpers)


def _column_kinds(paper: bool, table: Table) -> list[str]:
    """The style of each column: names stand to the left, and sentences wrap."""
    columns = range(len(table.header))
    words = [max((len(str(row[i]).split()) for row in table.rows), default=0) for i in columns]
    others = ["words" * (paper and table.is_wordy(i)) for i in columns]
    return ["key" if i < table.keys else "prose" if words[i] > 5 else others[i] for i in columns]


def write_tables(folder: Path, tables: Mapping[str, Table]) -> None:
    """Each as CSV, Markdown and LaTeX, and a LaTeX document of them all."""
    typeset = {name: latex(table) for name, table in tables.items()}
    for name, table in tables.items():
        for form, text in {"csv": table.csv(), "md": markdown(table), "tex": typeset[name]}.items():
            write_file(folder / "tables" / f"{name}.{form}", text)
    write_file(folder / "tables" / "all.tex", latex_document(typeset))


def write_figure(folder: Path, name: str, figure: Picture, caption: str) -> Image:
    """As PNG and PDF. The page's copy has 256 colours, and a quarter of the size."""
    content = figure.encode("png")
    figure.set_layout_engine("none")  # it is laid out now, which takes half the time
    write_file(folder / "figures" / f"{name}.pdf", figure.encode("pdf"))
    write_file(folder / "figures" / f"{name}.png", content)
    with PIL.Image.open(io.BytesIO(content)) as full:
        small = full.convert("RGB").quantize(method=PIL.Image.Quantize.MAXCOVERAGE)
        small.save(buffer := io.BytesIO(), "png")
    return Image(caption.strip(), buffer.getvalue())
