"""`jaxswarm run`."""

import gc
import sys
import textwrap
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import jaxswarm as js
from jaxswarm.cli import options as shared
from jaxswarm.cli.leaving import nothing_to_lose
from jaxswarm.errors import InputError
from jaxswarm.files.text import picture_format, write_file
from jaxswarm.runner.interrupts import deaf_to_ctrl_c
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
    max_seconds: Annotated[
        float | None, Option(help="Stop each algorithm after about this long, compiling aside.")
    ] = None,
    patience: Annotated[
        int | None, Option(help="Stop a run after this many analyses without a better design.")
    ] = None,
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
    labels: shared.Labels = False,
    diagnostics: Annotated[
        Path | None, Option(help="Draw how the swarm moved, for two variables and one algorithm.")
    ] = None,
    animation: Annotated[Path | None, Option(help="The same as a .gif.")] = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save every run's exact design, as .json or .csv."),
    ] = None,
    json: shared.Json = False,
) -> None:
    """Run algorithms on a problem, all seeds at once, and summarise the results."""
    with nothing_to_lose():
        from jaxswarm.cli.arguments import read_algorithms, read_problem
        from jaxswarm.problem.coverage import coverage_data, coverage_lines
        from jaxswarm.report.data import choose_format, to_json
        from jaxswarm.results.record import standing
        from jaxswarm.results.result import Result
        from jaxswarm.runner.interrupts import Interrupted
        from jaxswarm.runner.solve import solve
        from jaxswarm.runner.userfiles import one_reading
        from jaxswarm.search.stepping import read_settings

    gc.freeze()  # the libraries stay to the end, where collecting them would take half a second
    shared.check_picture(plot, labels)
    with one_reading():
        chosen = read_problem(problem, options, dim=dim, shift=shift, rotate=rotate)
        algorithms = read_algorithms(algorithm or [], settings or [])
    for each in algorithms:  # a mistake in the last must not wait for the first to finish
        read_settings(each, chosen, max_evals, target, None)
    if diagnostics or animation:
        _check_filming(chosen, len(algorithms), diagnostics, animation)
    file = out and out.expanduser()
    stops: dict[str, Any] = {"max_seconds": max_seconds, "patience": patience}
    coverage = chosen.internals.coverage()
    covered = coverage_data(coverage)
    content = file and choose_format(file, **stops, **covered)

    results: list[Result] = []
    shown = stops | ({"exact": str(out)} if out else {})
    limits: list[str] | None = None if chosen.constrained else []
    notes: list[str] = []
    stability: dict[str, Any] = {}
    code, failure = 0, None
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
                    **stops,
                )
            )
    except KeyboardInterrupt as interruption:
        if isinstance(interruption, Interrupted):
            results.append(interruption.result)
        print("interrupted" + "; these are the results so far" * bool(results), file=sys.stderr)
        code = shared.INTERRUPTED
    except Exception as error:  # it is raised again, once the results so far are out
        failure = error
        if isinstance(so_far := getattr(error, "result", None), Result):
            results.append(so_far)

    if results:
        with ExitStack() as outputs:  # one that fails, as a closed pipe does, costs no other
            if animation is not None:
                outputs.callback(js.animate, chosen, results[0], animation)
            if diagnostics is not None:
                outputs.callback(js.plot_diagnostics, chosen, results[0], diagnostics)
            if plot is not None:
                outputs.callback(
                    chosen.plot, min(results, key=standing).best.x, plot, labels=labels
                )
            try:
                with deaf_to_ctrl_c():
                    if file and content:
                        write_file(file, content(results))
                wanted = chosen.constrained and not chosen.black_box and (covered or not json)
                if wanted and not (code or failure):
                    limits, notes, stability = _about_best(chosen, min(results, key=standing))
            finally:  # naming the limits compiles, so Ctrl-C may well come during it
                with deaf_to_ctrl_c():
                    notes = [*coverage_lines(coverage), *notes]
                    text = (
                        to_json(results, **stops, **covered, **stability)
                        if json
                        else "\n".join(
                            [_text(results, algorithm, limits, shown), *map(_fill, notes)]
                        )
                    )
                    print(text, flush=True)
    if failure is not None:
        raise failure
    if not code and not any(result.feasible.any() for result in results):
        code = shared.NONE_FEASIBLE
    raise typer.Exit(code)


def _text(
    results: "list[js.Result]", words: list[str] | None, limits: list[str] | None, shown: Any
) -> str:
    from jaxswarm.results.text import render

    if words and len({result.algorithm for result in results}) < len(results):  # as with presets
        results = [replace(r, algorithm=word) for r, word in zip(results, words, strict=False)]
    return render(results, limits, shared.terminal_width(), **shown)


def _fill(note: str) -> str:
    width = shared.terminal_width()
    return textwrap.fill(note, width, subsequent_indent="  ", break_on_hyphens=False)


def _about_best(
    problem: "js.Problem", result: "js.Result"
) -> tuple[list[str], list[str], dict[str, Any]]:
    """The limits that the best design violates, or else that govern it.

    Of a truss also notes on its sections and stability, and its stability for JSON.
    """
    from jaxswarm.report.check import Check

    check = Check(problem, result.best.x, modes=0)
    wanted = "governs" if result.best.feasible else "violated"
    rows = check.limits.rows
    tight = [name for name, _, state in rows if state == wanted]
    tight = tight or [f"none; the nearest is {name}" for name, *_ in rows[:1]]
    notes = [*check.sections(), check.truss.stability if check.truss else "", *check.warnings()]
    return tight, list(filter(None, notes)), check.stability_data()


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
