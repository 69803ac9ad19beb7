"""The arguments and exit codes that several commands share."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from jaxswarm.errors import InputError, notify
from jaxswarm.files.text import picture_format

FAILED = 1
BAD_INPUT = 2
NONE_FEASIBLE = 3
INTERRUPTED = 130

ProblemWord = Annotated[
    str, Argument(help="A built-in problem's name, a truss file, or file.py:name.")
]
Dim = Annotated[int | None, Option(help="The dimension of a scalable function.")]
Shift = Annotated[int | None, Option(help="A seed that moves a function's optimum.")]
Rotate = Annotated[int | None, Option(help="A seed that rotates a function about its optimum.")]
ProblemOptions = Annotated[
    list[str] | None,
    Option(
        "--option",
        "-o",
        metavar="NAME=VALUE",
        help="Another option of the problem, such as noise=false or record=flood.csv.",
    ),
]
Plot = Annotated[Path | None, Option(help="Draw the design, as .png, .pdf or .svg.")]
Labels = Annotated[bool, Option("--labels", help="Name a truss's members and nodes in --plot.")]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="A parameter: pop_size=50 for every algorithm, goa.pop_size=50 for one.",
    ),
]
Seeds = Annotated[int, Option(help="How many runs, with seeds from 0.")]
MaxEvals = Annotated[int, Option(help="The most evaluations per run.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="The folder; by default NAME-results.")]
Workers = Annotated[int | None, Option(help="Run in this many processes, which compile at once.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
]
ReplaceChanged = Annotated[
    bool, Option("--replace-changed", help="Set aside stored runs whose settings have changed.")
]
Json = Annotated[bool, Option("--json", help="Print JSON, for scripts.")]


@contextmanager
def resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        notify("interrupted; the finished shards are kept, and the same command carries on")
        raise Exit(INTERRUPTED) from None


def check_picture(plot: Path | None, labels: bool) -> None:
    """Before any work is done."""
    if plot is not None:
        picture_format(plot)
    elif labels:
        raise InputError("--labels is for a picture; add --plot FILE")


def terminal_width() -> int:
    return max(40, shutil.get_terminal_size().columns)
