"""`Algorithm`: the base class of every algorithm."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from pydantic import Field

from jaxswarm.backend.conversions import trace_users
from jaxswarm.backend.paths import compiling_for
from jaxswarm.backend.precision import precision
from jaxswarm.errors import InputError
from jaxswarm.files.names import Registry
from jaxswarm.problem.definition import Problem
from jaxswarm.problem.model import Model
from jaxswarm.search.defaults import DEFAULT_BUDGET
from jaxswarm.search.parameters import Parameters, Positive
from jaxswarm.search.points import Handling
from jaxswarm.search.search import BUDGET_READS, Search
from jaxswarm.search.stepping import Settings, State, init_run, read_settings, step_run

NAMED: dict[str, type["Algorithm"]] = {}  # by their class's module and registered name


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
            NAMED.pop(place := f"{cls.__module__}:{name}", None)  # the latest comes last
            NAMED[place] = cls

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

    @property
    def reads_sign(self) -> bool:
        """Whether it may read `search.signed`, as any user's algorithm may.

        Bounds of another sign then compile another program.
        """
        return not type(self).__module__.startswith("jaxswarm.")

    @property
    def takes_warm_start(self) -> bool:
        """Whether its runs begin with the problem's own warm start, if there is one."""
        return False

    def has_schedule(self, model: Model) -> bool:
        """Whether its moves depend on the share of the budget that is spent.

        By default, that is whether `init` or `step` reads `search.max_evals` when it is traced.
        """

        def trace() -> None:
            key = jax.random.key(0, impl="threefry2x32")
            step_run(model, init_run(model, self, Settings(1, 0.0, None), key), key)

        reads: list[bool] = []
        with precision(model.tolerances.dtype), compiling_for("cpu"):
            token = BUDGET_READS.set(reads)
            try:
                trace_users(trace)
            finally:
                BUDGET_READS.reset(token)
        return bool(reads)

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

        def model() -> Model:
            return problem.internals.model(np.dtype(jnp.result_type(float)))

        def init(key: Array) -> State:
            return init_run(model(), self, settings, key)

        def step(state: State, key: Array) -> State:
            return step_run(model(), state, key)

        return init, step


class Phased(Algorithm):
    """An algorithm that does each step in one of several phases, which can be compiled apart."""

    def phase(self, state: Any) -> Array:
        """The number of the phase in which the next step from this state lies."""
        raise NotImplementedError

    def expected_phases(self, model: Model, budget: int) -> tuple[int, ...]:
        """Those that a run is all but sure to reach, in order."""
        raise NotImplementedError
