"""Every algorithm on shifted functions and design problems, with its audit, for docs/choosing.md.

    python bench/choose.py [ALGORITHM ...]

The runs are kept in bench/.studies/, so it can be stopped and started. With names it runs only
those, and leaves the docs alone.
"""

import sys
from pathlib import Path

import numpy as np
from documents import replace_block

import jaxswarm as js
from jaxswarm.report.markup import markdown
from jaxswarm.report.tables import Table
from jaxswarm.results.statistics import median_ranks

OUT = Path(__file__).parent / ".studies"
ALGORITHMS = {name: name for name in js.list_algorithms()} | {"cmfoa-paper": js.CMFOA(mode="paper")}
AUDITED = {"sphere": "shifted sphere", "Rastrigin": "rotated rastrigin"}
DESIGNS = ("pressure-vessel", "car-side-impact", "truss200", "truss52")
OTHERS = {"Rosenbrock": {"name": "rosenbrock", "shift": 1}, **{name: name for name in DESIGNS}}


def measure(name: str) -> tuple[js.Audit, dict[str, js.Result]]:
    audit = js.audit(ALGORITHMS[name], out=OUT / "audit" / name)
    study = js.run_study(OTHERS, [ALGORITHMS[name]], out=OUT / "choose" / name, report=False)
    (name,) = study.algorithms
    results = {label: audit.study[problem, name] for label, problem in AUDITED.items()}
    print(audit.verdict, flush=True)
    return audit, results | {label: study[label, name] for label in OTHERS}


def cell(result: js.Result) -> str:
    """The median run's error, or on a design problem its excess over the best known value."""
    gap = np.median(np.where(result.feasible, result.fun, np.inf)) - result.best_known
    if np.isinf(gap):
        return "infeasible"
    value = 100 * gap / result.best_known if result.best_known else gap
    floor = 0.001 if result.best_known else 1e-8
    return ("0" if value < floor else f"{float(f'{value:.2g}'):g}") + "%" * bool(result.best_known)


def main() -> None:
    found = {name: measure(name) for name in sys.argv[1:] or ALGORITHMS}
    if sys.argv[1:]:
        return
    labels = [*AUDITED, *OTHERS]
    ranks = np.mean([median_ranks([own[p] for _, own in found.values()]) for p in labels], axis=0)
    rows = [
        [name, f"{rank:.1f}", *(cell(own[label]) for label in labels), audit.bias]
        for rank, (name, (audit, own)) in sorted(zip(ranks, found.items(), strict=True))
    ]
    table = markdown(Table("", ["Algorithm", "Mean rank", *labels, "Audit"], rows))
    replace_block("choosing.md", "table", table.partition("\n\n")[2])
    found["hgoa"][0].plot(OUT.parents[1] / "docs" / "images" / "audit-hgoa.png")


if __name__ == "__main__":
    main()
