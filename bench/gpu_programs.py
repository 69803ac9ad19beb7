"""jaxswarm's programs and its peers', compiled for a T4 in float64."""

from typing import Any

import baselines
import jax
import jax.numpy as jnp
import t4

import jaxswarm as js
from jaxswarm.backend.devices import Devices
from jaxswarm.backend.paths import compiling_for
from jaxswarm.runner.batch import Batch
from jaxswarm.runner.job import read_job
from jaxswarm.runner.library import as_algorithm
from jaxswarm.search.run import ACCELERATOR_BLOCK

SEEDS, AGENTS, DIM, ITERATIONS = 30, 30, 30, 500
BUDGET = AGENTS * ITERATIONS


def runner(problem: str, algorithm: str, seeds: int = SEEDS) -> t4.Cost:
    """The loop that `solve` runs. Of `auto`, the most that any expected phase takes."""
    with compiling_for("gpu"):
        batch = Batch([read_job(problem, algorithm, seeds, BUDGET, dtype="float64")])
    costs, seeds = [], batch.plan(None).size if seeds == 1 else seeds
    with batch.context():
        for phase in batch.phases:
            loop = batch.program.lower_loop(_t4(), seeds, phase, ACCELERATOR_BLOCK)
            costs.append(t4.cost(loop.compile(), ACCELERATOR_BLOCK))
    return t4.Cost(*map(max, zip(*costs, strict=True)))


def single(problem: str, algorithm: str) -> t4.Cost:
    """The same for one seed, laid out as the runner would."""
    return runner(problem, algorithm, 1)


def bind(problem: str, algorithm: str) -> t4.Cost:
    """A user's own scan over the bound step, which has to find out the platform for itself."""
    init, step = as_algorithm(algorithm).bind(js.get_problem(problem), BUDGET)

    def run(key: jax.Array) -> Any:
        keys = jax.random.split(key, ITERATIONS - 1)
        return jax.lax.scan(lambda state, key: (step(state, key), None), init(key), keys)[0].best

    return _over_seeds(jax.jit(jax.vmap(run)))


def peer(problem: str, algorithm: str) -> t4.Cost:
    """Plain JAX for GOA, and else evosax, both on the sphere."""
    assert problem == "sphere"
    if algorithm == "goa":
        return _over_seeds(baselines.broadcast_goa(AGENTS, ITERATIONS, DIM))
    agents = as_algorithm(algorithm).population(DIM)
    with jax.enable_x64(True):
        return _over_seeds(baselines.evosax(algorithm, agents, ITERATIONS, DIM))


def analyse(problem: str, algorithm: str = "") -> t4.Cost:
    """`Truss.analyse` of one population per seed, under a user's own `jit`."""
    truss = js.get_problem(problem)
    with jax.enable_x64(True):
        designs = _t4().rows(jax.ShapeDtypeStruct((truss.dim,), jnp.float64), SEEDS * AGENTS)
        return t4.cost(jax.jit(truss.analyse).lower(designs).compile(), None)


def _over_seeds(runs: Any) -> t4.Cost:
    """A jitted function of the seeds' keys, which scans over all iterations but the first."""
    keys = _t4().rows(jax.eval_shape(jax.random.key, 0), SEEDS)
    with jax.enable_x64(True):
        return t4.cost(runs.lower(keys).compile(), ITERATIONS - 1)


def _t4() -> Devices:
    return Devices((t4.device(),))
