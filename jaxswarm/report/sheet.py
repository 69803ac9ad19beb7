"""The calculation sheet of one design: a page that a checker can read, print and file."""

import math
from collections.abc import Callable

from jaxswarm import __version__
from jaxswarm.files.figures import Picture
from jaxswarm.report.check import Check
from jaxswarm.report.page import Image, Section, render_page
from jaxswarm.report.structure import TrussTables
from jaxswarm.report.tables import Table
from jaxswarm.truss.picture import TrussPicture

_MODEL = ("units", "materials", "groups", "sections", "supports", "nodes", "members", "masses")
_LOADS = ("loads", "self-weight", "settlements", "temperatures", "combinations")
_MOST_ROWS = 1000  # of a table by case, which would else fill a book
_METHOD = (
    "The analysis is linear and elastic, with small displacements, pinned joints and loads at the "
    "nodes. Members carry axial force only."
)


def calculation_sheet(check: Check) -> str:
    """Self-contained HTML. A problem other than a truss gets its verdict, design and limits."""
    tables, (verdict, *objective) = check.tables(), check.verdict()
    notes = [f"{'; '.join(objective).replace('objective', 'Objective', 1)}."]
    notes += [check.truss.stability] if check.truss and check.truss.stability else []
    head = Section(
        "Verdict",
        notes,
        [table for table in (check.coverage, check.tightest()) if table.rows],
        warnings=check.warnings(),
        lead=verdict,
    )
    origin = Section(
        "Design and origin",
        [f"Calculated by jaxswarm {__version__}."],
        [tables[name] for name in ("design", "columns") if name in tables],
    )
    parts = _of_truss(check, check.truss) if check.truss else []
    return render_page(f"Calculation sheet: {check.problem.name}", [head, *parts, origin], True)


def _of_truss(check: Check, truss: TrussTables) -> list[Section]:
    tables = check.tables(stated=True)
    picture = TrussPicture(truss.geometry, check.x, truss.analysis)

    def pick(*names: str) -> list[Table]:
        return [_for_paper(name, tables[name]) for name in names if name in tables]

    model = _image(
        "The members and nodes. A black triangle is a pin, and a white one a roller.",
        picture.draw_model,
    )
    sections = [
        Section("Model", [_METHOD], pick(*(f"model-{name}" for name in _MODEL)), [model]),
        Section("Loads", tables=pick(*(f"model-{name}" for name in _LOADS))),
    ]
    if not truss.singular:
        caption = "The displaced truss, with the factored forces at its nodes."
        cases = [_image(caption, picture.draw_cases)] if truss.geometry.cases else []
        response = pick("reactions", "deflections", "displacements", "stability", "frequencies")
        sections += [
            Section("Response", tables=response, images=cases),
            Section("Members", tables=pick("member-checks", "member-forces")),
        ]
    sections.append(Section("Schedule", tables=pick("schedule")))
    return [section for section in sections if section.tables]


def _image(caption: str, draw: Callable[[Picture], None]) -> Image:
    draw(figure := Picture())
    return Image(caption, figure.encode("png", dpi=170))


def _for_paper(name: str, table: Table) -> Table:
    """With utilisation rounded up, failures in bold, and no more rows than can be read."""
    header, rows = list(table.header), [list(row) for row in table.rows]
    if name in ("member-forces", "displacements") and len(rows) > _MOST_ROWS:
        note = f"Its {len(rows):,} rows are left out here; check --csv writes them to {name}.csv."
        return Table(table.title, [], [], note)
    for row in rows:
        for i, (heading, value) in enumerate(zip(header, row, strict=True)):
            if heading in ("utilisation", "slenderness") and value is not None:
                row[i] = _rounded_up(value, 3 if heading == "utilisation" else 1)
    if name == "member-forces":  # the other columns are in the model and the checks
        kept = [0, 1, *range(len(header) - 3, len(header))]
        header, rows = [header[i] for i in kept], [[row[i] for i in kept] for row in rows]
        table = table._replace(title="Forces in every case (tension is positive)")
    failed = [i for i, row in enumerate(rows) if str(row[-1]).startswith(("FAILS", "UNSTABLE"))]
    marked = {*table.marked, *((i, j) for i in failed for j in range(len(header)))}
    return table._replace(header=header, rows=rows, marked=marked)


def _rounded_up(value: float, places: int) -> str | float:
    if not math.isfinite(value) or value > 1e6:
        return value
    return f"{math.ceil(round(value * 10**places, 6)) / 10**places:.{places}f}"
