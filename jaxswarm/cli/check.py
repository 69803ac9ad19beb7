"""`jaxswarm check`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from jaxswarm.cli import options as shared
from jaxswarm.errors import InputError
from jaxswarm.files.text import write_file


def check(
    problem: shared.ProblemWord,
    design: Annotated[
        str,
        Option(
            help="Numbers such as 0.79,0.41 or names of sections, in order or as name=value; a "
            "file of them or from run --out; or best-known."
        ),
    ],
    dim: shared.Dim = None,
    shift: shared.Shift = None,
    rotate: shared.Rotate = None,
    options: shared.ProblemOptions = None,
    modes: Annotated[int | None, Option(help="How many natural frequencies of a truss.")] = None,
    everything: Annotated[bool, Option("--all", help="Print every row of every table.")] = False,
    csv: Annotated[Path | None, Option(metavar="FOLDER", help="Write the tables as CSV.")] = None,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="Write a calculation sheet, as .html.")
    ] = None,
    plot: shared.Plot = None,
    labels: shared.Labels = False,
    json: shared.Json = False,
) -> None:
    """Analyse one design: is it feasible, which limits govern, and by how much?"""
    from jaxswarm.cli.arguments import read_problem
    from jaxswarm.cli.design import read_design
    from jaxswarm.report.check import Check
    from jaxswarm.report.data import dump_json

    if report is not None and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot save the calculation sheet as {report}; end it in .html")
    shared.check_picture(plot, labels)
    chosen = read_problem(problem, options, dim=dim, shift=shift, rotate=rotate)
    x = read_design(design, chosen)
    checked = Check(chosen, x, modes)
    if plot is not None:
        chosen.plot(x, plot, labels=labels)
    if csv is not None:
        for name, table in checked.tables(stated=True).items():
            write_file(csv / f"{name}.csv", table.csv())
    if report is not None:
        from jaxswarm.report.sheet import calculation_sheet

        write_file(report.expanduser(), calculation_sheet(checked))
    print(dump_json(checked.data()) if json else checked.text(everything))
    raise typer.Exit(0 if checked.value.feasible else shared.NONE_FEASIBLE)
