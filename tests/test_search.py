"""What `Search` and `Algorithm` offer to an algorithm's author and to the runner."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import RandomSearch, assert_same_result, bowl, trajectory
from jax import lax

import jaxswarm as js
from jaxswarm.auto.polish import polished
from jaxswarm.runner.library import as_algorithm

BOUNDS = [(-4, 4)] * 2
BOWL = js.Problem(bowl, BOUNDS)
CONSTRAINED = js.Problem(bowl, BOUNDS, constraints=lambda x: x[0])
MOVES = np.random.default_rng(0).normal(scale=0.4, size=(7, 2))


class Climber(js.Algorithm):
    """Tries each of `MOVES` from the best point as it then is."""

    pop_size: int = 1

    def init(self, search, key):
        search.evaluate(search.sample(key, 1))
        return self.step(search, None, key)

    def step(self, search, costs, key):
        def move(turns, shift):
            return turns + 1, search.evaluate((search.leader.x + shift)[None]).cost[0]

        return search.scan(move, 0, jnp.asarray(MOVES, search.dtype))[1]


def climb(budget):
    """The same in plain Python: every point tried, and the best."""
    tried = [best := np.array([-2.0, -1.0])]
    while len(tried) < budget:
        tried.append(best + MOVES[(len(tried) - 1) % len(MOVES)])
        best = min(best, tried[-1], key=bowl)
    return tried, best


def test_each_turn_of_scan_sees_the_last_and_the_budget_ends_between_turns(float64):
    tried, best = climb(19)
    first, steps = trajectory(Climber(), BOWL, 19, x0=[-2, -1])
    costs = np.concatenate([first.inner, *(state.inner for _, state in steps)])
    np.testing.assert_allclose(costs, [*map(bowl, tried[1:]), *[np.inf] * 3])
    last = steps[-1][1]
    np.testing.assert_allclose(last.best.x, best)
    assert (last.nfev, last.best.found_at) == (19, 1 + np.argmin([bowl(x) for x in tried]))


def test_scan_asks_for_one_design_at_a_time():
    search, asked = js.Optimizer(BOUNDS, Climber(), max_evals=12, x0=[-2, -1]), []
    while not search.done:
        (x,) = search.ask()
        asked.append(x)
        search.tell([bowl(x)])
    np.testing.assert_allclose(asked, climb(12)[0])


def test_nested_scans_count_every_turn_draw_fresh_noise_and_stop():
    class Repeat(js.Algorithm):
        def init(self, search, key):
            def inner(carry, _):
                search.stop(search.nfev == 4)
                return carry, search.evaluate(jnp.zeros((1, 2))).cost

            return search.scan(lambda c, _: search.scan(inner, c, length=3), None, length=2)[1]

    noisy = js.Problem(lambda x, key: x.sum() + jax.random.normal(key), BOUNDS, noisy=True)
    state = jax.jit(Repeat().bind(noisy)[0])(jax.random.key(0))
    assert (state.nfev, state.done, len(np.unique(state.inner))) == (6, True, 6)
    assert state.best.fun == state.inner.min()


def test_x0_is_refused_if_only_a_turn_of_scan_samples():
    class Late(js.Algorithm):
        def init(self, search, key):
            return search.scan(lambda c, _: (c, search.sample(key, 1)), None, length=2)[1]

    with pytest.raises(js.InputError, match="cannot use x0"):
        Late().bind(BOWL, x0=[1, 1])[0](jax.random.key(0))


TRANSFORMATIONS = {
    "fori_loop": lambda f, x: lax.fori_loop(0, 2, lambda _, x: f(x), x),
    "while_loop": lambda f, x: lax.while_loop(lambda x: x.sum() > 99, f, x),
    "scan": lambda f, x: lax.scan(lambda x, _: (f(x), None), x, length=2)[0],
    "cond": lambda f, x: lax.cond(x.sum() > 0, f, lambda x: x, x),
    "vmap": lambda f, x: jax.vmap(f)(x[:, None])[:, 0],
    "jit": lambda f, x: jax.jit(f)(x),
    "checkpoint": lambda f, x: jax.checkpoint(f)(x),
}
CALLS = {
    "evaluate": lambda search, x: search.evaluate(x).x,
    "screen": lambda search, x: search.screen(x).x,
    "stop": lambda search, x: (search.stop(x.sum() > 0), x)[1],
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("name", TRANSFORMATIONS)
def test_evaluating_inside_a_jax_transformation_is_refused(name, call):
    class Inside(RandomSearch):
        def step(self, search, swarm, key):
            return search.evaluate(TRANSFORMATIONS[name](lambda x: CALLS[call](search, x), swarm.x))

    with pytest.raises(js.InputError, match=r"use search\.scan"):
        js.solve(CONSTRAINED, Inside(), max_evals=30)


def test_a_raw_loop_is_refused_within_scan_and_without_jit():
    class Inside(js.Algorithm):
        def init(self, search, key):
            def turn(x, _):
                return lax.fori_loop(0, 2, lambda _, x: search.evaluate(x).x, x), None

            return search.scan(turn, search.sample(key, 1), length=2)[0]

    with pytest.raises(js.InputError, match=r"use search\.scan"):
        Inside().bind(BOWL)[0](jax.random.key(0))


def test_sampling_and_reading_work_inside_jax_transformations():
    class Reader(RandomSearch):
        def step(self, search, swarm, key):
            def read(x):
                return x + 0 * (search.leader.x[None] + search.sample(key, 1))

            x = search.sample(key, self.pop_size)
            for transformation in TRANSFORMATIONS.values():
                x = transformation(read, x)
            return search.evaluate(x)

    box = js.Problem(bowl, BOUNDS, black_box=True)
    assert_same_result(*(js.solve(box, a, max_evals=50) for a in (Reader(), RandomSearch())))


class Shrinking(RandomSearch):
    def step(self, search, swarm, key):
        left = 1 - search.nfev.astype(search.dtype) / search.max_evals.astype(search.dtype)
        return search.evaluate(left * search.sample(key, self.pop_size))


class Planned(RandomSearch):
    """Reads the budget in `init` alone."""

    def init(self, search, key):
        return super().init(search, key), 0.1 ** (1 / search.max_evals.astype(search.dtype))

    def step(self, search, state, key):
        return search.evaluate(state[1] * state[0].x), state[1]


@pytest.mark.parametrize(
    "algorithm",
    [
        *("de", "pso", "goa", "lshade", "cmaes", "sa", "fhgwja"),
        js.SA(cooling=0.9),
        js.GOA(c=lambda t: 0.9 ** t.astype(float)),
        js.FHGWJA(schedule="budget"),
        RandomSearch(),
        Shrinking(),
        Planned(),
    ],
    ids=lambda algorithm: getattr(algorithm, "name", algorithm),
)
def test_an_algorithm_has_a_schedule_if_another_budget_changes_its_first_steps(algorithm):
    algorithm = as_algorithm(algorithm)
    short, long = (trajectory(algorithm, BOWL, n, steps=3)[1][-1][1].inner for n in (400, 40_000))
    differs = not jax.tree.all(jax.tree.map(np.array_equal, short, long))
    model = BOWL.internals.model(np.dtype("float32"))
    assert algorithm.has_schedule(model) == polished(algorithm).has_schedule(model) == differs


def test_auto_has_no_schedule_and_asking_calls_no_black_box():
    calls = []
    model = js.Problem(calls.append, BOUNDS, black_box=True).internals.model(np.dtype("float64"))
    assert [a.has_schedule(model) for a in (js.Auto(), js.PSO())] == [False, True]
    assert calls == []


def test_only_fruit_flies_and_users_algorithms_read_the_sign_of_the_bounds():
    algorithms = js.DE(), js.Auto(), js.FOA(), js.CMFOA(), RandomSearch()
    expected = [False, False, True, True, True]
    assert [a.reads_sign for a in algorithms] == expected
    assert [polished(a).reads_sign for a in algorithms] == expected
