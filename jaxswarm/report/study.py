"""The report of a study: its finding, a paper's tables and methods, and a part per problem."""

import re
import textwrap
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from jaxswarm.errors import InputError
from jaxswarm.files.labels import file_name
from jaxswarm.files.text import write_file
from jaxswarm.problem.coverage import coverage_lines
from jaxswarm.report import charts, study_tables
from jaxswarm.report.comparison import comparisons
from jaxswarm.report.competition import competition_tables, write_exports
from jaxswarm.report.digits import Quantity, listing, quantities
from jaxswarm.report.finding import finding
from jaxswarm.report.finding_chart import draw_finding
from jaxswarm.report.methods import Methods, methods, ties
from jaxswarm.report.page import Image, Section, write_figure, write_page, write_tables
from jaxswarm.report.standings import standings
from jaxswarm.report.tables import Table, show
from jaxswarm.results.grid import Facts, Grid, Terms, floor_of, row_of
from jaxswarm.results.record import Floats
from jaxswarm.results.statistics import Friedman, median_ranks
from jaxswarm.results.text import counted

# The pictures that need a problem itself, from its label, its best design and its facts
Pictures = Callable[[str, Floats, Facts | None], Iterable[Image]]

_OPEN = 3  # with more problems, their parts start folded
_STAMP = "% Written by jaxswarm, which replaces this file with each report.\n"
# Files that a report of the same study, with other problems or algorithms, may have left
_OPTIONAL = re.compile(
    r"(ranks|wins|wilcoxon|nemenyi|critical-difference|score|(errors|ert)-\d+d"
    r"|(comparison|convergence|box)-.*[0-9a-f]{8})"
    r"\.(csv|md|tex|png|pdf)"
)


def write_report(study: Grid, terms: Terms, folder: Path, pictures: Pictures) -> Path:
    head = Section("", lead=finding(study, terms), warnings=list(warnings(study, terms)))
    if not study.results:
        return write_page(folder, terms.title, [head])
    friedman = None
    with suppress(InputError):
        friedman = study.friedman()
    shown = quantities(study, terms)
    tables = study_tables.StudyTables(study, terms, shown, friedman)
    main, further = competition_tables(study, terms) | tables.main(), tables.further()
    compared = comparisons(study, terms)
    files = main | {f"comparison-{file_name(p)}": table for p, table in compared.items()} | further
    write_tables(folder, files | {"designs": study_tables.best_designs(study)})
    write_file(folder / "tables" / "runs.csv", study_tables.all_runs(study).csv())
    charted = [f"{kind}-{file_name(p)}" for p in shown for kind in ("convergence", "box")]
    _remove_stale(folder, {*files, *charted, *["critical-difference"] * (friedman is not None)})

    order = standings(study, terms)
    picture = write_figure(folder, "finding", *draw_finding(study, terms, order))
    where = "The folder tables has each table as LaTeX, Markdown and CSV."
    idle = _idle(friedman)
    problems = [
        _problem(
            study,
            problem,
            quantity,
            [tables.of_problem(problem), *filter(None, [compared.get(problem)])],
            _images(study, terms, problem, folder, pictures),
            terms.facts.get(problem),
        )._replace(open=len(shown) <= _OPEN)
        for problem, quantity in shown.items()
    ]
    sections = [
        head._replace(images=[picture], paragraphs=[_about(study, terms)]),
        Section(
            "Tables",
            [" ".join([where, *write_exports(study, terms, folder)])],
            [table for name, table in main.items() if name not in idle],
            folds=[
                Section(t.title, tables=[t._replace(title="")])
                for name, t in further.items()
                if name not in idle
            ],
        ),
        _overview(study, terms, friedman, folder),
        Section("Problems", [tables.legend()], folds=problems),
        _methods(methods(study, terms, order.friedman), terms, folder),
    ]
    return write_page(folder, terms.title, sections)


def conclusion(study: Grid, terms: Terms) -> str:
    """For a terminal: the finding, and then a competition's score or else the means."""
    parts = [textwrap.fill(finding(study, terms), 100, break_on_hyphens=False)]
    if score := competition_tables(study, terms).get("score"):
        parts.append(f"{score.text()}\n{textwrap.fill(score.note, 100)}")
    elif study.results:
        tables = study_tables.StudyTables(study, terms, quantities(study, terms))
        parts.append(f"{tables.means().text()}\n{textwrap.fill(tables.marks(), 100)}".rstrip())
    return "\n\n".join(parts)


def warnings(study: Grid, terms: Terms) -> Iterator[str]:
    cells: dict[tuple[str, str], list[str]] = {}
    for (problem, algorithm), why in study.failures.items():
        cells.setdefault((algorithm, why), []).append(problem)
    for (algorithm, why), problems in cells.items():
        yield f"{algorithm} has no results on {listing(problems)}: {why}"
    if terms.centred:
        yield (
            "Every problem here has its optimum at the centre of its box, which flatters "
            "algorithms that are pulled there. Add shift = 1 (any seed) to each problem's entry to "
            "move it, and see jaxswarm audit."
        )


def _about(study: Grid, terms: Terms) -> str:
    budgets = sorted({result.max_evals for result in study.results.values()})
    span = f"{budgets[0]:,} to " * (len(budgets) > 1) + counted(budgets[-1], "evaluation")
    return (
        f"{counted(len(study.algorithms), 'algorithm')} on "
        f"{counted(len(study.problems), 'problem')}, with {counted(terms.runs, 'run')} each of up "
        f"to {span}. {ties(study, terms)}"
    )


def _idle(friedman: Friedman | None) -> list[str]:
    """What is written to files, but left off the page.

    On one problem, ranks would only blur what the tests of its runs say. Two algorithms have the
    sign test, which Nemenyi's approximation may contradict.
    """
    problems, algorithms = (0, 0) if friedman is None else friedman.ranks.shape
    post_hoc = ["nemenyi", "critical-difference"]
    return ["ranks", *post_hoc] if problems < 2 else post_hoc if algorithms == 2 else []


def _remove_stale(folder: Path, current: Collection[str]) -> None:
    for path in [*folder.glob("tables/*"), *folder.glob("figures/*")]:
        if _OPTIONAL.fullmatch(path.name) and path.stem not in current:
            with suppress(OSError):
                path.unlink()


def _overview(study: Grid, terms: Terms, friedman: Friedman | None, folder: Path) -> Section:
    caption = (
        "Over all problems and seeds, with 11 targets per problem that fall geometrically from the "
        "typical first feasible value to the value that counts as success."
    )
    images = [write_figure(folder, "runtime", charts.runtime_distribution(study, terms), caption)]
    if friedman is not None:
        caption = "A bar joins algorithms that Nemenyi's test cannot tell apart at the 5% level."
        figure = charts.critical_difference(friedman)
        image = write_figure(folder, "critical-difference", figure, f"{caption} {friedman.caveat}")
        images += [image] * ("critical-difference" not in _idle(friedman))
    return Section("Figures", ["The folder figures has every chart as PDF and PNG."], images=images)


def _images(
    study: Grid, terms: Terms, problem: str, folder: Path, pictures: Pictures
) -> list[Image]:
    floor, best = floor_of(study, terms, problem), study_tables.winner(row_of(study, problem))[1]
    drawn = {
        "convergence": charts.convergence(study, problem, floor),
        "box": charts.boxes(study, problem, floor),
    }
    return [
        *(write_figure(folder, f"{kind}-{file_name(problem)}", *d) for kind, d in drawn.items()),
        *pictures(problem, best.best.x, terms.facts.get(problem)),
    ]


def _problem(
    study: Grid,
    problem: str,
    quantity: Quantity,
    tables: list[Table],
    images: list[Image],
    facts: Facts | None,
) -> Section:
    results = row_of(study, problem)
    name, result = study_tables.winner(results)
    best = result.best
    kind = (
        "Best design"
        if best.feasible
        else f"No feasible design. The closest (violation {best.violation:.3g})"
    )
    equals = [
        other
        for other, each in results.items()
        if other != name and best.feasible and each.best.feasible
        if quantity.floor.ties(each.best.fun, best.fun)
    ]
    labels = [f"{each} = " for each in result.names] if result.names else [""] * len(best.x)
    design = ", ".join(
        label + show(x, 10) for label, x in zip(labels, best.x.tolist(), strict=True)
    )
    found = (
        f"{kind}: {show(best.fun, 10)} {result.unit}".rstrip()
        + f", by {name} with seed {best.seed}"
        + f", and equalled by {listing(equals)}" * bool(equals)
    )
    ranks = median_ranks(list(results.values()), quantity.floor)
    first = [a for a, rank in zip(results, ranks, strict=True) if rank == ranks.min()]
    gist = (
        f"first by the median: {listing(first, most=4)}"
        if len(first) < len(ranks)
        else "the medians tie"
    )
    gist = "no feasible run" if not best.feasible else gist * (len(ranks) > 1)
    variables = Section("The best design's variables", [f"{design}."])
    verdict = [f"{found}.", *coverage_lines(facts.coverage if facts else ())]
    return Section(problem, verdict, tables, images, gist=gist, folds=[variables])


def _methods(text: Methods, terms: Terms, folder: Path) -> Section:
    folds = []
    for name, content in (("methods.tex", text.latex()), ("references.bib", text.bibtex())):
        path = folder / name
        if path.is_file() and not path.read_bytes().startswith(_STAMP[:21].encode()):
            path = folder / f"jaxswarm-{name}"  # the folder is that of the user's own paper
        write_file(path, _STAMP + content)
        folds.append(Section(path.name, listing=content))
    old = "This study was stored without the origin of its algorithms and problems, so none is "
    old += "cited. Run it again, which keeps its runs."
    return Section("Methods", [text.text()], warnings=[old] * (terms.built_in is None), folds=folds)
