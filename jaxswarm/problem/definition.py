"""`Problem`: an objective, its variables and its constraints."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike, DTypeLike

from jaxswarm.backend.batching import Work, map_batches, over_designs
from jaxswarm.errors import InputError, finite_number, float_array, whole_number
from jaxswarm.problem.blackbox import BlackBox
from jaxswarm.problem.excess import Excess, measure_excess
from jaxswarm.problem.outputs import as_scalar, as_vector
from jaxswarm.problem.space import Floats, Space
from jaxswarm.problem.tracing import check_traces

if TYPE_CHECKING:
    from jaxswarm.files.figures import Picture


class Evaluation(NamedTuple):
    """The values of designs of shape (..., dim)."""

    fun: Any  # (...) the objective
    violation: Any  # (...) largest excess over a constraint: 0 if none, inf if one is NaN
    feasible: Any  # (...) finite, inside bounds and catalogues, and within the tolerances
    constraints: Any  # (..., inequalities)
    equalities: Any  # (..., equalities)


class Problem:
    """An optimisation problem. It cannot be changed, since compiled programs are kept for it.

    >>> import jaxswarm as js
    >>> problem = js.Problem(
    ...     lambda x: x[0] ** 2 + x[1] ** 2,
    ...     bounds=[(-5, 5), (-5, 5)],
    ...     constraints=lambda x: [1 - x[0] - x[1]],
    ... )
    >>> problem.evaluate([[1, 2], [0.25, 0.25]]).violation
    array([0. , 0.5])

    Args:
        objective: x of shape (dim,) -> scalar, written with `jax.numpy`.
        bounds: one (low, high) pair per variable. A bound may be infinite only with `init_bounds`.
        constraints: x -> vector, satisfied where <= 0.
        equalities: x -> vector, satisfied where == 0.
        integers: indices of the whole-number variables.
        choices: the allowed values of catalogue variables, by index.
        maximize: look for the largest objective.
        noisy: the objective is called as `objective(x, key)`, with a fresh key each time.
        black_box: the functions are plain Python that JAX cannot trace. They receive NumPy
            designs, and only those that count.
        vectorized: a black box takes (n, dim) and returns a row per design.
        executor: a `concurrent.futures` executor on which a black box is called.
        on_error: what an exception in a black box does. "raise": it reaches you, with the point.
            "fail": that point counts as a failed evaluation.
        init_bounds: the box in which the first population is drawn; by default the bounds.
        tolerance: how far above 0 an inequality of a feasible design may be.
        equality_tolerance: how far from 0 an equality of a feasible design may be.
        name: shown in results.
        names: the variables' names, shown in results and pictures.
        unit: the objective's unit, shown in results.
        best_known: the best feasible objective known. Results report their gap to it; no
            algorithm reads it.
        best_known_x: a design that reaches `best_known`. No algorithm reads it.
        source: where the problem comes from.
        notes: what else a reader should know, such as how it departs from its source.
    """

    def __init__(
        self,
        objective: Callable[..., Any],
        bounds: Any,
        *,
        constraints: Callable[[Any], Any] | None = None,
        equalities: Callable[[Any], Any] | None = None,
        integers: Iterable[int] = (),
        choices: Mapping[int, Any] | None = None,
        maximize: bool = False,
        noisy: bool = False,
        black_box: bool = False,
        vectorized: bool = False,
        executor: Executor | None = None,
        on_error: Literal["raise", "fail"] = "raise",
        init_bounds: Any = None,
        tolerance: float = 1e-9,
        equality_tolerance: float = 1e-6,
        name: str | None = None,
        names: Iterable[str] | None = None,
        unit: str = "",
        best_known: float | None = None,
        best_known_x: ArrayLike | None = None,
        source: str = "",
        notes: str = "",
    ) -> None:
        self.objective = objective
        self.constraints = constraints
        self.equalities = equalities
        self.maximize = bool(maximize)
        self.noisy = bool(noisy)
        self.black_box = bool(black_box)
        self._caller = BlackBox(bool(vectorized), executor, on_error)
        if not black_box and (vectorized or executor is not None or on_error != "raise"):
            raise InputError("vectorized, executor and on_error are for black_box=True; add that")
        self.tolerance = finite_number("tolerance", tolerance, 0)
        self.equality_tolerance = finite_number("equality_tolerance", equality_tolerance, 0)
        own_name = getattr(objective, "__name__", "")
        self.name = str(name or (own_name if own_name.isidentifier() else "problem"))
        self.unit = str(unit)
        self.best_known = None if best_known is None else finite_number("best_known", best_known)
        self._space = Space(bounds, init_bounds, integers, choices)
        self.names = None if names is None else _read_names(names, self.dim)
        self.best_known_x = (
            None if best_known_x is None else self._design("best_known_x", best_known_x)
        )
        self.source, self.notes = str(source), str(notes)
        self._check_functions()

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.__dict__:
            raise AttributeError(f"a Problem cannot be changed; make a new one with this {name}")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, dim={self.dim})"

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self._space.dim

    @property
    def bounds(self) -> Floats:
        """(dim, 2): the lower and upper bound of each variable."""
        return self._space.bounds

    @property
    def constrained(self) -> bool:
        """Whether there are constraints besides the bounds."""
        return self.constraints is not None or self.equalities is not None

    def evaluate(
        self, x: ArrayLike, *, key: Array | int = 0, dtype: DTypeLike | None = None
    ) -> Evaluation:
        """Evaluate designs of shape (..., dim) as given, in the user's units.

        Works under `jax.jit`, `jax.vmap` and `jax.grad`, then in the caller's precision.

        Args:
            x: the designs.
            key: a JAX key or a seed, for a noisy objective.
            dtype: "float64" (the default where the device has it) or "float32".
        """
        if self.black_box:
            return over_designs(self._evaluate_on_host, x, self.dim, dtype)
        if not isinstance(key, Array):
            key = whole_number("key", key, 0)
        evaluate = partial(self._evaluate_compiled, key=key)
        return over_designs(evaluate, x, self.dim, dtype, self._work())

    def plot(self, x: ArrayLike, file: str | os.PathLike[str] | None = None) -> "Picture":
        """A picture of one design, as a matplotlib figure; also saved to `file` if one is given."""
        from jaxswarm.files.figures import Picture, plain

        design, figure = self._design("x", x), Picture()
        value = self.evaluate(design)
        self._draw(figure, design)
        verdict = "" if value.feasible else " (infeasible)"
        figure.suptitle(plain(f"{self.name}: {value.fun:.8g} {self.unit}".rstrip() + verdict))
        if file is not None:
            figure.save(file)
        return figure

    def _draw(self, figure: "Picture", x: Floats) -> None:
        from jaxswarm.problem.picture import draw_design

        draw_design(self, figure, x)

    def _design(self, name: str, x: Any) -> Floats:
        """One design, which cannot be changed."""
        design = float_array(name, x, f"a list of {self.dim} numbers")
        if design.shape != (self.dim,):
            given = f"{design.size} values" if design.ndim < 2 else f"shape {design.shape}"
            raise InputError(f"{name} has {given}, but {self.name} has {self.dim} variables")
        if not np.isfinite(design).all():
            raise InputError(f"{name} holds NaN or infinity; give {self.dim} finite numbers")
        design.flags.writeable = False
        return design

    def _variable_names(self) -> tuple[str, ...]:
        return self.names or tuple(f"x[{i}]" for i in range(self.dim))

    def _limit_names(self) -> Sequence[str]:
        """The names of the inequalities and then the equalities, if they have any."""
        return ()

    def _data(self) -> Any:
        """What the problem was built from, where its values at a few points might not tell."""
        return None

    def _work(self) -> Work:
        return "light"

    def _batch_size(self) -> int | None:
        """How many designs to analyse at a time; None, for cheap constraints, is all of them."""
        return None

    def _fun(self, x: Array, key: Any = None) -> Array:
        """The objective of one design."""
        return as_scalar(self.objective(x, key) if self.noisy else self.objective(x), x.dtype, jnp)

    def _vector(self, role: str, x: Array) -> Array:
        """The "constraints" or "equalities" of one design, flat."""
        function = getattr(self, role)
        return as_vector(role, [] if function is None else function(x), x.dtype, jnp)

    def _vectors(self, x: Array) -> tuple[Array, Array]:
        return self._vector("constraints", x), self._vector("equalities", x)

    def _host_objective(self, x: Floats) -> Floats:
        """Of a black box, for designs (n, dim)."""
        return self._caller.objective(self.objective, x)

    def _host_vectors(self, x: Floats) -> tuple[Floats, Floats]:
        g = self._caller.vectors("constraints", self.constraints, x)
        return g, self._caller.vectors("equalities", self.equalities, x)

    def _satisfied(self, excess: Excess) -> Any:
        return (excess.inequality <= self.tolerance) & (excess.equality <= self.equality_tolerance)

    def _evaluation(self, x: Any, fun: Any, g: Any, h: Any, xp: Any) -> Evaluation:
        excess = measure_excess(g, h, xp)
        allowed = self._space.allows(x, xp).all(axis=1)
        feasible = self._satisfied(excess) & xp.isfinite(fun) & allowed
        return Evaluation(fun, excess.largest(xp), feasible, g, h)

    @cached_property
    def _evaluate_compiled(self) -> Callable[..., Evaluation]:
        def evaluate(x: Array, key: Array) -> Evaluation:
            is_seed = key.ndim == 0 and jnp.issubdtype(key.dtype, jnp.integer)
            keys = jax.random.split(jax.random.key(key) if is_seed else key, len(x))
            g, h = map_batches(self._vectors, self._batch_size(), x)
            return self._evaluation(x, jax.vmap(self._fun)(x, keys), g, h, jnp)

        return jax.jit(evaluate)

    def _evaluate_on_host(self, x: Any) -> Evaluation:
        return self._evaluation(x, self._host_objective(x), *self._host_vectors(x), np)

    def _check_functions(self) -> None:
        if self.noisy and self.black_box:
            raise InputError("a black box draws its own noise and takes no key; drop noisy=True")
        calls: dict[str, Callable[[Array], Array]] = {
            "objective": lambda x: self._fun(x, jax.random.key(0)),
            "constraints": partial(self._vector, "constraints"),
            "equalities": partial(self._vector, "equalities"),
        }
        for role, call in calls.items():
            fn = getattr(self, role)
            if not callable(fn) and (fn is not None or role == "objective"):
                raise InputError(f"{role} must be one function of x, not a {type(fn).__name__}")
            if not self.black_box:
                check_traces(role, call, self.dim)


class BuiltIn(Problem):
    """A problem whose functions are the project's own, and need no check.

    Args:
        limits: the names of the inequalities and then the equalities, which are all relative.
    """

    def __init__(self, *arguments: Any, limits: Sequence[str] = (), **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._limits = limits

    def _limit_names(self) -> Sequence[str]:
        return self._limits

    def _check_functions(self) -> None:
        pass


def _read_names(names: Iterable[str], dim: int) -> tuple[str, ...]:
    listed = tuple(map(str, names)) if isinstance(names, Iterable) else ()
    if isinstance(names, str) or len(listed) != dim or len(set(listed)) != dim:
        raise InputError(f"names must be a list of {dim} different names, one per variable")
    return listed
