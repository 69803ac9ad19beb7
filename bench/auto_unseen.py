"""`auto` beside its peers on problems of other kinds than its own, for docs/choosing.md.

    python bench/auto_unseen.py [catalogues] [cec2006] [bbob] [large]

`auto` was tuned on BBOB's instances 11 to 16 at D = 10, on CEC2006 with seeds 10 to 12, and on the
trusses with seeds from 100. None of those runs is made here, but these runs of g2 and g10 each
showed a fault that was then mended.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from peers import restart_among_peers

if __name__ == "__main__":
    restart_among_peers()

import cma
import cocoex
import numpy as np
from documents import replace_block
from pymoo.algorithms.soo.nonconvex.isres import ISRES
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import jaxswarm as js

Rows = Iterator[list[str]]
CATALOGUES = {
    **dict.fromkeys(("truss10-discrete", "truss25-discrete"), 5000),
    **dict.fromkeys(("truss200-discrete", "tower47-discrete"), 10_000),
    **dict.fromkeys(("truss18-shape", "truss25-shape"), 10_000),
    "truss52": 15_000,
}
TARGETS = 10 ** np.linspace(2, -8, 51)
GROUPS = {"1-5": (1, 5), "6-9": (6, 9), "10-14": (10, 14), "15-19": (15, 19), "20-24": (20, 24)}


def catalogues() -> Rows:
    yield ["Truss", "Analyses", "`auto`, median", "`auto`, worst", "`lshade`, median"]
    for name, budget in CATALOGUES.items():
        problem = js.get_problem(name)
        runs = [js.solve(problem, a, seeds=10, max_evals=budget) for a in ("auto", "lshade")]
        ours, peer = (np.where(r.feasible, r.fun / problem.best_known - 1, np.inf) for r in runs)
        excess = np.round([np.median(ours), ours.max(), np.median(peer)], 5) + 0
        yield [name, f"{budget:,}", *(f"{e:.3%}" for e in excess)]


def _solved(peer: Any, x: Any) -> bool:
    """By the competition's rule, from pymoo's own values."""
    if x is None:
        return False
    f, g, h = peer.evaluate(x, return_values_of=["F", "G", "H"])
    feasible = (g <= 1e-8).all() and (abs(h) <= 1e-4 + 1e-8).all()
    return bool(feasible and f[0] - np.min(peer.pareto_front()) <= 1e-4)


def _as_black_box(peer: Any) -> js.Problem:
    def part(name: str) -> Callable[[np.ndarray], np.ndarray]:
        return lambda x: peer.evaluate(x, return_values_of=[name])

    return js.Problem(
        lambda x: part("F")(x)[:, 0],
        np.column_stack([peer.xl, peer.xu]),
        constraints=part("G") if peer.n_ieq_constr else None,
        equalities=part("H") if peer.n_eq_constr else None,
        tolerance=0,
        equality_tolerance=1e-4,
        black_box=True,
        vectorized=True,
    )


def cec2006() -> Rows:
    ours, theirs = {}, {}
    for name in (f"g{number}" for number in range(1, 25)):
        peer = get_problem(name)
        found = js.solve(_as_black_box(peer), seeds=3, max_evals=50_000)
        ours[name] = sum(_solved(peer, x) for x in found.x)
        runs = (minimize(peer, ISRES(), ("n_eval", 50_000), seed=seed) for seed in range(3))
        theirs[name] = sum(_solved(peer, run.X) for run in runs)
        print(name, ours[name], theirs[name], file=sys.stderr)
    yield ["Solver", "Solved, of 72", "Runs missed"]
    for label, own in (("`auto`", ours), ("pymoo's ISRES", theirs)):
        missed = ", ".join(f"{name}: {3 - n}" for name, n in own.items() if n < 3)
        yield [label, str(sum(own.values())), missed]


def _by_auto(function: Any, dim: int, seed: int, goal: float) -> float:
    problem = js.Problem(lambda x: function(x), [(-5, 5)] * dim, black_box=True)
    return js.solve(problem, seeds=[seed], max_evals=2000 * dim, target=goal).best.fun


def _by_pycma(function: Any, dim: int, seed: int, goal: float) -> float:
    values: list[float] = []

    def logged(x: np.ndarray) -> float:
        values.append(function(x))
        return values[-1]

    random = np.random.default_rng(seed)
    options = {"maxfevals": 2000 * dim, "ftarget": goal, "verbose": -9, "seed": seed}
    cma.fmin2(logged, lambda: random.uniform(-4, 4, dim), 2, options, restarts=9, bipop=True)
    return min(values[: 2000 * dim])


def bbob() -> Rows:
    yield ["D", "Solver", "All", *(f"f{group}" for group in GROUPS)]
    for dim in (5, 10, 20):
        for label, solver in (("`auto`", _by_auto), ("pycma's BIPOP", _by_pycma)):
            shares = np.zeros((24, 3))
            for row, column in np.ndindex(shares.shape):
                function = cocoex.BareProblem("bbob", row + 1, dim, column + 1)
                least = function.best_value()
                error = solver(function, dim, column + 1, least + 0.9e-8) - least
                shares[row, column] = (error <= TARGETS).mean()
            means = [shares.mean(), *(shares[a - 1 : b].mean() for a, b in GROUPS.values())]
            yield [str(dim), label, *(f"{mean:.3f}" for mean in means)]


def large() -> Rows:
    def bowl(x: np.ndarray) -> np.ndarray:
        return ((x - 1) ** 2).sum(axis=1)

    yield ["Solver", "Value", "Seconds, with compiling"]
    problem = js.Problem(bowl, [(-5, 5)] * 2000, black_box=True, vectorized=True)
    js.solve(problem, "random", max_evals=100)  # so that neither pays for the imports
    for name in ("auto", "de"):
        began = time.perf_counter()
        value = js.solve(problem, name, max_evals=3000).best.fun
        yield [f"`{name}`", f"{value:,.0f}", f"{time.perf_counter() - began:.1f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tables = {table.__name__: table for table in (catalogues, cec2006, bbob, large)}
    for name in sys.argv[1:] or tables:
        lines: list[str] = []
        for cells in tables[name]():
            print(line := f"| {' | '.join(cells)} |", flush=True)
            lines += [line] if lines else [line, "|---" * len(cells) + "|"]
        replace_block("choosing.md", name, "\n".join(lines))
