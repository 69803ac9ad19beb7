"""`jaxswarm study` and `jaxswarm report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument

from jaxswarm.cli import options as shared
from jaxswarm.errors import notify

if TYPE_CHECKING:
    from jaxswarm.study.results import Study


def study(
    file: Annotated[Path, Argument(help="The study, as TOML; docs/studies.md lists its keys.")],
    out: shared.Out = None,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    replace_changed: shared.ReplaceChanged = False,
) -> None:
    """Run what is missing of problems by algorithms by seeds, and write the report."""
    from jaxswarm.study.executors import open_executor
    from jaxswarm.study.file import read_study_file
    from jaxswarm.study.run import run_study

    arguments, folder = read_study_file(file), out or Path(f"{file.stem}-results")
    with shared.resumable(), open_executor(workers, scheduler) as executor:
        done = run_study(
            **arguments, out=folder, executor=executor, replace_changed=replace_changed
        )
    _conclude(done, folder.expanduser() / "report.html")


def report(folder: Annotated[Path, Argument(metavar="DIR", help="A study's folder.")]) -> None:
    """Write a study's HTML page, its tables as CSV, Markdown and LaTeX, and its figures."""
    from jaxswarm.study.results import load_study

    loaded = load_study(folder)
    _conclude(loaded, loaded.report())


def _conclude(done: "Study", page: Path) -> None:
    from jaxswarm.report.study import conclusion, warnings
    from jaxswarm.store.folder import Store
    from jaxswarm.study.results import terms_of

    terms = terms_of(Store(page.parent).read_index())
    if done.results:
        print(conclusion(done, terms), end="\n\n")
    for warning in warnings(done, terms):
        notify(warning)
    print(f"The report is {page}")
    if done.failures:
        raise typer.Exit(shared.FAILED)
    if not any(result.feasible.any() for result in done.results.values()):
        raise typer.Exit(shared.NONE_FEASIBLE)
