"""`jaxswarm run`."""

import gc
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import jaxswarm as js
from jaxswarm.cli import options as shared
from jaxswarm.errors import InputError
from jaxswarm.files.text import picture_format
from jaxswarm.search.defaults import DEFAULT_BUDGET


def run(
    problem: shared.ProblemWord,
    algorithm: Annotated[
        list[str] | None,
        Option(
            "--algorithm",
            "-a",
            help="A name, name:preset or file.py:name; by default auto. Repeatable.",
        ),
    ] = None,
    seeds: shared.Seeds = 1,
    max_evals: shared.MaxEvals = DEFAULT_BUDGET,
    target: Annotated[float | None, Option(help="Stop a run once it is this good.")] = None,
    polish: Annotated[
        bool, Option("--polish", help="Finish each run by local refinement.")
    ] = False,
    dim: shared.Dim = None,
    shift: shared.Shift = None,
    rotate: shared.Rotate = None,
    options: shared.ProblemOptions = None,
    settings: shared.Settings = None,
    dtype: Annotated[
        str | None, Option(help="float64 (where the device has it) or float32.")
    ] = None,
    plot: shared.Plot = None,
    diagnostics: Annotated[
        Path | None, Option(help="Draw how the swarm moved, for two variables and one algorithm.")
    ] = None,
    animation: Annotated[Path | None, Option(help="The same as a .gif.")] = None,
    json: shared.Json = False,
) -> None:
    """Run algorithms on a problem, all seeds at once, and summarise the results."""
    from jaxswarm.cli.arguments import read_algorithms, read_problem
    from jaxswarm.report.data import to_json
    from jaxswarm.results.record import standing
    from jaxswarm.results.result import Result
    from jaxswarm.results.text import render
    from jaxswarm.runner.batch import Interrupted
    from jaxswarm.runner.solve import solve
    from jaxswarm.runner.userfiles import one_reading
    from jaxswarm.search.stepping import read_settings

    gc.freeze()  # the libraries stay to the end, where collecting them would take half a second
    if plot is not None:
        picture_format(plot)
    with one_reading():
        chosen = read_problem(problem, options, dim=dim, shift=shift, rotate=rotate)
        algorithms = read_algorithms(algorithm or [], settings or [])
    for each in algorithms:  # a mistake in the last must not wait for the first to finish
        read_settings(each, chosen, max_evals, target, None)
    if diagnostics or animation:
        _check_filming(chosen, len(algorithms), diagnostics, animation)

    results: list[Result] = []
    code = 0
    try:
        for each in algorithms:
            results.append(
                solve(
                    chosen,
                    each,
                    seeds=seeds,
                    max_evals=max_evals,
                    target=target,
                    polish=polish,
                    dtype=dtype,
                    positions=bool(diagnostics or animation),
                )
            )
    except KeyboardInterrupt as interruption:
        if isinstance(interruption, Interrupted):
            results.append(interruption.result)
        print("interrupted" + "; these are the results so far" * bool(results), file=sys.stderr)
        code = shared.INTERRUPTED

    if results:
        try:
            print(to_json(results) if json else render(results, shared.terminal_width()))
        finally:  # a pipe that closes early must not cost the pictures
            if plot is not None:
                chosen.plot(min(results, key=standing).best.x, plot)
            if diagnostics is not None:
                js.plot_diagnostics(chosen, results[0], diagnostics)
            if animation is not None:
                js.animate(chosen, results[0], animation)
    if not code and not any(result.feasible.any() for result in results):
        code = shared.NONE_FEASIBLE
    raise typer.Exit(code)


def _check_filming(
    problem: "js.Problem", algorithms: int, picture: Path | None, film: Path | None
) -> None:
    from jaxswarm.report.diagnostics import check_film_name, check_two_variables

    check_two_variables(problem)
    if algorithms > 1:
        raise InputError("--diagnostics and --animation show one algorithm; give one -a")
    if picture is not None:
        picture_format(picture)
    if film is not None:
        check_film_name(film)
