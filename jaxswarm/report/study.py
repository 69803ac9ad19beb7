"""The report of a study."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from jaxswarm.errors import InputError
from jaxswarm.files.labels import file_name
from jaxswarm.files.text import write_file
from jaxswarm.report import charts, study_tables
from jaxswarm.report.comparison import comparisons
from jaxswarm.report.page import Image, Section, write_figure, write_page, write_tables
from jaxswarm.report.tables import Table, show
from jaxswarm.results.grid import Grid, Terms, row_of
from jaxswarm.results.record import Floats
from jaxswarm.results.statistics import Friedman

# The pictures of a problem, from its label and its best design
Pictures = Callable[[str, Floats], Iterable[Image]]


def write_report(study: Grid, terms: Terms, folder: Path, pictures: Pictures) -> Path:
    sections = [Section("", list(_about(study, terms)), warnings=list(warnings(study, terms)))]
    if study.results:
        friedman = None
        with suppress(InputError):
            friedman = study.friedman()
        results = study_tables.result_tables(study, terms)
        tests = (
            study_tables.test_tables(study, terms, friedman) if len(study.algorithms) > 1 else {}
        )
        compared = comparisons(study, terms)
        files = {f"comparison-{file_name(p)}": table for p, table in compared.items()}
        designs = study_tables.best_designs(study)
        write_tables(folder, {**results, **tests, **files, "designs": designs})
        write_file(folder / "tables" / "runs.csv", study_tables.all_runs(study).csv())
        sections.append(Section("Results", tables=list(results.values())))
        if tests:
            sections.append(Section("Tests", tables=list(tests.values())))
        sections.append(_overview(study, terms, friedman, folder))
        solved = [problem for problem in study.problems if row_of(study, problem)]
        sections += [_problem(study, p, compared.get(p), pictures) for p in solved]
    return write_page(folder, terms.title, sections)


def warnings(study: Grid, terms: Terms) -> Iterator[str]:
    for (problem, algorithm), why in study.failures.items():
        yield f"{algorithm} has no results on {problem}: {why}"
    if terms.centred:
        yield (
            "Every problem here has its optimum at the centre of its box, which flatters "
            "algorithms that are pulled there. Add shift = 1 (any seed) to each problem's entry to "
            "move it, and see jaxswarm audit."
        )


def _about(study: Grid, terms: Terms) -> Iterator[str]:
    results = list(study.results.values())
    budgets = " or ".join(f"{n:,}" for n in sorted({result.max_evals for result in results}))
    yield (
        f"Algorithms: {len(study.algorithms)}. Problems: {len(study.problems)}. "
        f"Seeds: {terms.runs}. Analyses per run: {budgets or '-'}."
    )
    machines = [(r.dtype, r.device, ", ".join(map(" ".join, r.versions.items()))) for r in results]
    yield from ("{} on {}, with {}.".format(*machine) for machine in dict.fromkeys(machines))


def _overview(study: Grid, terms: Terms, friedman: Friedman | None, folder: Path) -> Section:
    caption = (
        "Over all problems and seeds, with 11 targets per problem that fall geometrically from the "
        "typical first feasible value to the value that counts as success."
    )
    images = [write_figure(folder, "runtime", charts.runtime_distribution(study, terms), caption)]
    if friedman is not None:
        caption = "A bar joins algorithms that Nemenyi's test cannot tell apart at the 5% level."
        figure = charts.critical_difference(friedman)
        images.append(write_figure(folder, "critical-difference", figure, caption))
    return Section("Overview", images=images)


def _problem(study: Grid, problem: str, table: Table | None, pictures: Pictures) -> Section:
    name, result = study_tables.winner(row_of(study, problem))
    best = result.best
    kind = (
        "Best design"
        if best.feasible
        else f"No feasible design. The closest (violation {best.violation:.3g})"
    )
    labels = [f"{each} = " for each in result.names] if result.names else [""] * len(best.x)
    design = ", ".join(
        label + show(x, 10) for label, x in zip(labels, best.x.tolist(), strict=True)
    )
    found = (
        f"{kind}: {show(best.fun, 10)} {result.unit}".rstrip()
        + f", by {name} with seed {best.seed}, at"
    )
    tables = [] if table is None else [table]
    return Section(problem, [f"{found} {design}."], tables, list(pictures(problem, best.x)))
