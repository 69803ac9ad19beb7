"""`auto` on every design problem, beside SciPy's SLSQP restarted on the same compiled model.

    python bench/auto.py [--first-seed N] [PROBLEM ...]

A run succeeds, and stops, at a feasible design within the tolerance of the best known value. SLSQP
gets exact Jacobians and restarts from uniform points until it succeeds too, however many analyses
that takes. Its time is scaled to 30 seeds from those that end within half a minute.
"""

import argparse
import time

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize

import jaxswarm as js

SEEDS, PATIENCE = 30, 30.0
SMALL = ("three-bar", "cantilever", "pressure-vessel", "muskingum", "car-side-impact")
TRUSSES = ("truss10", "truss10-frequency", "truss25", "truss37", "truss72")
DISCRETE = ("truss52", "truss25-discrete")
BUDGETS = {
    "truss200": 3356,
    **dict.fromkeys(TRUSSES, 5000),
    **dict.fromkeys(DISCRETE, 20_000),
    **dict.fromkeys(SMALL, 1300),
    **dict.fromkeys(("muskingum25", "dam", "path7", "path10"), 5000),
}


def restarted_slsqp(problem: js.Problem, target: float) -> float:
    """Seconds for 30 successes. Variables and the objective are scaled, as SLSQP needs."""
    low, width = problem.bounds[:, 0], np.ptp(problem.bounds, axis=1)
    at_best = problem.evaluate(problem.best_known_x)
    split = 1 + len(at_best.constraints)

    def values(u: jax.Array) -> jax.Array:
        e = problem.evaluate(low + width * u)
        return jnp.concatenate([e.fun[None] / abs(target), -e.constraints, e.equalities])

    def remembered(function):
        compiled, last = jax.jit(function).lower(low).compile(), {}

        def call(u: np.ndarray) -> np.ndarray:
            if (key := u.tobytes()) not in last:
                last.clear()
                last[key] = np.array(compiled(u))
            return last[key]

        return call

    f, df = remembered(values), remembered(jax.jacfwd(values))
    parts = [("ineq", slice(1, split)), ("eq", slice(split, None))]
    constraints = [
        {"type": kind, "fun": lambda u, r=rows: f(u)[r], "jac": lambda u, r=rows: df(u)[r]}
        for kind, rows in parts
        if len(f(0 * low + 0.5)[rows])
    ]

    def succeeds(u: np.ndarray) -> bool:
        v = f(u)
        met = (v[1:split] >= -problem.tolerance).all()
        return (
            met
            and (abs(v[split:]) <= problem.equality_tolerance).all()
            and v[0] * abs(target) <= target
        )

    def stop_at_success(intermediate_result) -> None:
        if succeeds(intermediate_result.x):
            raise StopIteration

    random, began, successes = np.random.default_rng(0), time.perf_counter(), 0
    while successes < SEEDS and time.perf_counter() - began < PATIENCE:
        start, box = random.random(problem.dim), np.tile([0.0, 1.0], (problem.dim, 1))
        for i, catalogue in problem.internals.space.choices.items():
            start[i] = box[i] = (random.choice(catalogue) - low[i]) / width[i]
        end = minimize(
            lambda u: f(u)[0],
            start,
            jac=lambda u: df(u)[0],
            method="SLSQP",
            bounds=box,
            constraints=constraints,
            callback=stop_at_success,
            options={"maxiter": 300, "ftol": 1e-10},
        )
        successes += succeeds(end.x)
    return (time.perf_counter() - began) * SEEDS / successes if successes else np.inf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=BUDGETS)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    seeds = range(arguments.first_seed, arguments.first_seed + SEEDS)
    print("| Problem | Budget | Successes | Analyses | Jacobians | Seconds | Compile | SLSQP |")
    print("|---" * 8 + "|")
    for name in arguments.problems:
        problem = js.get_problem(name)
        target = problem.best_known * (1 + (1e-3 if name.startswith("path") else 1e-5))
        result = js.solve(problem, seeds=seeds, max_evals=BUDGETS[name], target=target)
        peer = "" if name in DISCRETE else f"{restarted_slsqp(problem, target):.3g}"
        print(
            f"| {name} | {BUDGETS[name]:,} | {(result.status == 'target').sum()} "
            f"| {np.median(result.nfev):,.0f} | {np.median(result.njev):,.0f} "
            f"| {result.seconds:.3g} | {result.compile_seconds:.0f} | {peer} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
