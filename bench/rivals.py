"""CMA-ES against pycma and DE against SciPy, on ten CEC2005 functions at D = 10.

    python bench/rivals.py

Both sides get 10,000 evaluations of the same compiled function and like settings. p is from a
one-sided rank-sum test that jaxswarm is worse, before and after Holm's correction.
"""

from peers import restart_among_peers

if __name__ == "__main__":
    restart_among_peers()

import cma
import jax
import numpy as np
from scipy.optimize import differential_evolution
from scipy.stats import mannwhitneyu

import jaxswarm as js
from jaxswarm.results.statistics import holm

FUNCTIONS, DIM, BUDGET, SEEDS, SOLVED = (1, 2, 3, 5, 6, 8, 9, 10, 12, 13), 10, 10_000, 15, 1e-8


def pycma(fun, problem: js.Problem, seed: int) -> float:
    """IPOP restarts, each from the best of a uniform population at first and then anywhere."""
    random, (low, high) = np.random.default_rng(seed), problem.bounds[0]
    size = 4 + int(3 * np.log(DIM))
    first = random.uniform(low, high, (size, DIM))
    start, best, left = first[fun(first).argmin()], fun(first).min(), BUDGET - size
    while left > 0 and best > problem.best_known + SOLVED:
        options = {"bounds": [low, high], "popsize": size, "seed": random.integers(1, 2**31)}
        search = cma.CMAEvolutionStrategy(start, 0.3 * (high - low), {**options, "verbose": -9})
        while left > 0 and best > problem.best_known + SOLVED and not search.stop():
            x = search.ask()
            values = fun(np.array(x))
            search.tell(x, values.tolist())
            best, left = min(best, values[:left].min()), left - size
        start, size = random.uniform(low, high, DIM), 2 * size
    return best


def scipy_de(fun, problem: js.Problem, seed: int) -> float:
    like = {"strategy": "rand1bin", "mutation": 0.5, "recombination": 0.9, "popsize": 5}
    plain = {"init": "random", "polish": False, "updating": "deferred", "tol": 0}
    return differential_evolution(
        lambda x: fun(x.T),
        problem.bounds,
        maxiter=BUDGET // 50 - 1,
        vectorized=True,
        rng=seed,
        **like,
        **plain,
    ).fun


def compare(algorithm: js.Algorithm, peer) -> None:
    rows = []
    for number in FUNCTIONS:
        problem = js.get_problem(f"cec2005-f{number}", dim=DIM)
        compiled = jax.jit(jax.vmap(problem.objective))
        ours = js.solve(problem, algorithm, seeds=SEEDS, max_evals=BUDGET).fun
        theirs = [peer(lambda x, f=compiled: np.asarray(f(x)), problem, s) for s in range(SEEDS)]
        errors = np.maximum(np.array([ours, theirs]) - problem.best_known, SOLVED)
        p = mannwhitneyu(*errors, alternative="greater").pvalue if np.ptp(errors) else 1
        rows.append((number, *np.median(errors, axis=1), p))
    print(f"\n| | {algorithm.name} | {peer.__name__} | p | Holm |\n|---|---|---|---|---|")
    for row, corrected in zip(rows, holm([row[-1] for row in rows]), strict=True):
        print("| F{} | {:.3g} | {:.3g} | {:.2g} | {:.2g} |".format(*row, corrected), flush=True)


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    compare(js.CMAES(), pycma)
    compare(js.DE(pop_size=50), scipy_de)
