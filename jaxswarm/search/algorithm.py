"""`Algorithm`: the base class of every algorithm, and the registry of their names."""

import functools
import importlib
import pkgutil
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any, ClassVar, Self

from jax import Array
from jax.typing import ArrayLike
from pydantic import Field

from jaxswarm.errors import InputError
from jaxswarm.files.names import Registry
from jaxswarm.problem.definition import Problem
from jaxswarm.search.defaults import DEFAULT_BUDGET
from jaxswarm.search.parameters import Parameters, Positive
from jaxswarm.search.points import Handling
from jaxswarm.search.search import Search
from jaxswarm.search.stepping import State, init_run, read_settings, step_run

_ALGORITHMS = Registry[type["Algorithm"]]("algorithm")


class Algorithm(Parameters):
    """An algorithm with its parameters. Subclass it and write `init` and `step`.

    >>> import jaxswarm as js
    >>> class RandomSearch(js.Algorithm):
    ...     def init(self, search, key):
    ...         return search.evaluate(search.sample(key, self.pop_size))
    ...     def step(self, search, swarm, key):
    ...         return self.init(search, key)
    >>> js.solve("sphere", RandomSearch(), max_evals=100).nfev.tolist()
    [100]

    Annotated class attributes are parameters. Floats are traced, so a new value compiles nothing;
    all else is static. `class Mine(js.Algorithm, name="mine")` also registers the name.

    Args:
        pop_size: the number of agents.
        constraint_handling: how points are compared during the search. "feasibility": feasible
            ones by objective, ahead of infeasible ones by total violation. "penalty": by
            objective + penalty * (sum of squared violations). "death": infeasible ones are all
            equally bad. The result is the best feasible design whichever is chosen.
        penalty: the coefficient for "penalty". By default 1e9 times the mean |objective| of the
            first population.
    """

    name: ClassVar[str]
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}  # parameter tables by paper
    methods: ClassVar[tuple[str, ...]] = ()  # of an algorithm that chooses among several
    pop_size: Annotated[int, Field(ge=1)] = 30
    constraint_handling: Handling = "feasibility"
    penalty: Positive | None = None

    def __init_subclass__(cls, name: str | None = None) -> None:
        super().__init_subclass__()
        cls.name = name or cls.__name__
        if name is not None:
            if not cls.__module__.startswith("jaxswarm."):
                _registry()  # the built-in ones come first, so that the user's name stands
            _ALGORITHMS.add(name, cls)

    @classmethod
    def preset(cls, paper: str, **changes: Any) -> Self:
        """The algorithm with the parameters that a paper ran it with; by name, "pso:guo2020"."""
        return cls(**{**Registry(f"preset of {cls.name}", cls.presets).get(paper), **changes})

    def population(self, dim: int) -> int:
        """The size of the first population on a problem of this dimension."""
        return self.pop_size

    def init(self, search: Search, key: Array) -> Any:
        """Evaluate the first population, and return what `step` needs as a pytree of arrays."""
        raise InputError(f"{type(self).__name__} must define init(self, search, key)")

    def step(self, search: Search, state: Any, key: Array, /) -> Any:
        """Do one iteration, and return a state of the same structure, shapes and dtypes."""
        raise InputError(f"{type(self).__name__} must define step(self, search, state, key)")

    def bind(
        self,
        problem: Problem,
        max_evals: int = DEFAULT_BUDGET,
        *,
        target: float | None = None,
        x0: ArrayLike | None = None,
    ) -> tuple[Callable[[Array], State], Callable[[State, Array], State]]:
        """The pure functions `init(key) -> state` and `step(state, key) -> state`.

        They work under your own `jit`, `vmap` and `scan`, and like any JAX function they follow
        JAX's precision: float32 unless 64-bit mode is on. Once `state.done`, `step` changes
        nothing. The arguments are those of `solve`.

        >>> import jax, jaxswarm as js
        >>> init, step = js.GOA().bind(js.get_problem("sphere"), max_evals=300)
        >>> keys = jax.random.split(jax.random.key(0), 20)
        >>> state, _ = jax.lax.scan(lambda s, k: (step(s, k), None), init(keys[0]), keys[1:])
        >>> int(state.nfev), bool(state.done)
        (300, True)
        """
        settings = read_settings(self, problem, max_evals, target, x0)
        return partial(init_run, problem, self, settings), partial(step_run, problem)


@functools.cache
def _registry() -> Registry[type[Algorithm]]:
    """Loading the package's public algorithms registers them."""
    package = importlib.import_module("jaxswarm.algorithms")
    for module in pkgutil.iter_modules(package.__path__):
        importlib.import_module(f"{package.__name__}.{module.name}")
    importlib.import_module("jaxswarm.auto.auto")
    return _ALGORITHMS


def list_algorithms() -> list[str]:
    """The names that `solve` and the command line know."""
    return sorted(_registry().names())


def find_algorithm(name: str) -> type[Algorithm]:
    """The class registered under a name, which ignores case, `-` and `_`."""
    return _registry().get(name)


def as_algorithm(algorithm: "str | Algorithm | type[Algorithm]") -> Algorithm:
    """An algorithm from itself, or with default parameters from its class or name[:preset]."""
    if isinstance(algorithm, Algorithm):
        return algorithm
    if isinstance(algorithm, type) and issubclass(algorithm, Algorithm):
        return algorithm()
    if isinstance(algorithm, str) and ":" in algorithm:
        name, _, paper = algorithm.partition(":")
        return find_algorithm(name).preset(paper)
    return find_algorithm(algorithm)()
