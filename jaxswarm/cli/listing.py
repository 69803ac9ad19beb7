"""`jaxswarm list`."""

import inspect
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from jaxswarm.cli.options import terminal_width
from jaxswarm.errors import InputError
from jaxswarm.files.names import normalise
from jaxswarm.files.text import read_text

_HINTS = """
Suites: {suites}. Functions are numbered as in saremi2017-f9.
`jaxswarm list NAME` describes a problem, suite or algorithm; --notes shows every departure from
the printed texts. For your own data see docs/problems.md (path, muskingum) and docs/trusses.md."""


def show_list(
    name: Annotated[str | None, Argument(help="A problem, suite or algorithm to describe.")] = None,
    notes: Annotated[
        bool, Option("--notes", help="Show departures from the printed texts.")
    ] = False,
    template: Annotated[
        bool, Option("--template", help="Print a truss as a file to edit.")
    ] = False,
) -> None:
    """Show the built-in problems, with sources and best known values, and the algorithms."""
    from jaxswarm.report import catalogue
    from jaxswarm.runner.library import (
        algorithm_class,
        find_factory,
        get_problem,
        list_algorithms,
        list_problems,
        list_suites,
    )

    width = terminal_width()
    if template:
        print(_template(name or "truss10"))
    elif name is None:
        problems = [get_problem(each) for each in list_problems()]
        print(catalogue.problems_table("Problems", problems, notes, width), end="\n\n")
        print(catalogue.algorithms_table([algorithm_class(each) for each in list_algorithms()]))
        print(_HINTS.format(suites=", ".join(list_suites())))
    elif normalise(name) in list_suites():
        problems = [get_problem(each) for each in list_problems(name)]
        print(catalogue.problems_table(normalise(name), problems, True, width))
    elif normalise(name) in map(normalise, list_algorithms()):
        print(catalogue.describe_algorithm(algorithm_class(name)))
    else:
        factory = find_factory(name)
        options = inspect.signature(factory).parameters
        if any(option.default is option.empty for option in options.values()):
            print(inspect.getdoc(factory))
        else:
            print(catalogue.describe_problem(get_problem(name), list(options), width))


def _template(name: str) -> str:
    """The file without its last table, whose best known weight would not hold for another truss."""
    from jaxswarm.runner.library import find_factory

    factory = find_factory(name)
    file = factory.args[0] if isinstance(factory, partial) and factory.args else None
    if not isinstance(file, Path):
        raise InputError(f"--template needs a built-in truss, such as truss10, not {name!r}")
    return read_text(file).partition("\n[benchmark]")[0].rstrip()
