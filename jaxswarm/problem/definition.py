"""`Problem`: an objective, its variables and its constraints."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from jax import Array
from jax.typing import ArrayLike, DTypeLike

from jaxswarm.backend.callbacks import in_slot
from jaxswarm.errors import InputError, finite_number, whole_number
from jaxswarm.problem.blackbox import BlackBox
from jaxswarm.problem.caller import Caller
from jaxswarm.problem.designs import over_rows, read_rows
from jaxswarm.problem.functions import Functions
from jaxswarm.problem.habits import read_variables
from jaxswarm.problem.internals import Internals
from jaxswarm.problem.model import Evaluation, Slot, evaluate_model
from jaxswarm.problem.sources import BlackBoxSource, BuiltInSource, Source, UsersSource
from jaxswarm.problem.space import Floats, Space
from jaxswarm.problem.tracing import ROLES, Statement

if TYPE_CHECKING:
    from jaxswarm.files.figures import Picture


class Problem:
    """An optimisation problem. Its functions, and the data that they read, are taken as they are
    at each call; all else about it is fixed.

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
        bounds: one (low, high) pair per variable, a dict from names to pairs, or SciPy's `Bounds`.
            A bound may be infinite only with `init_bounds`.
        constraints: x -> vector, satisfied where <= 0. True says that the objective's function
            returns (objective, constraints), as one simulation usually does.
        equalities: x -> vector, satisfied where == 0. True says that it returns them last.
        integers: the indices or names of the whole-number variables.
        choices: the allowed values of catalogue variables, by index or name.
        maximize: look for the largest objective.
        noisy: the objective is random. It is called as `objective(x, key)` with a fresh key each
            time; a black box gets no key and draws its own noise. A result then holds a fresh
            estimate of each design's mean value.
        black_box: the functions are plain Python that JAX cannot trace. They receive NumPy
            designs, and only those that count.
        vectorized: a black box takes (n, dim) and returns a row per design.
        executor: a `concurrent.futures` executor on which a black box is called.
        on_error: what an exception in a black box does. "raise": it reaches you, with the point.
            "fail": that point counts as a failed evaluation, and so does one that returns None.
        recheck: allow one more plain call, to confirm the answer of a search that was compiled,
            vectorized, in workers or in float32, and to see that a black box is still the same
            before its stored runs are used again. Turn it off for a costly simulator.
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
        constraints: Callable[[Any], Any] | Literal[True] | None = None,
        equalities: Callable[[Any], Any] | Literal[True] | None = None,
        integers: Iterable[int | str] = (),
        choices: Mapping[Any, Any] | None = None,
        maximize: bool = False,
        noisy: bool = False,
        black_box: bool = False,
        vectorized: bool = False,
        executor: Executor | None = None,
        on_error: Literal["raise", "fail"] = "raise",
        recheck: bool = True,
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
        functions = dict(zip(ROLES, (objective, constraints, equalities), strict=True))
        caller = BlackBox(functions, Caller(bool(vectorized), executor, on_error))
        if not black_box and (vectorized or executor is not None or on_error != "raise"):
            raise InputError("vectorized, executor and on_error are for black_box=True; add that")
        self.tolerance = finite_number("tolerance", tolerance, 0)
        self.equality_tolerance = finite_number("equality_tolerance", equality_tolerance, 0)
        own_name = getattr(objective, "__name__", "")
        self.name = str(name or (own_name if own_name.isidentifier() else "problem"))
        self.unit = str(unit)
        self.best_known = None if best_known is None else finite_number("best_known", best_known)
        space, self.names = read_variables(bounds, init_bounds, integers, choices, names)
        self.source, self.notes = str(source), str(notes)
        if noisy and not black_box and any(fn is True for fn in functions.values()):
            raise InputError("a noisy objective cannot return the constraints too; give them apart")
        for role, fn in functions.items():
            if not callable(fn) and (not (fn is None or fn is True) or role == "objective"):
                raise InputError(f"{role} must be one function of x, not a {type(fn).__name__}")
        statement = Statement(functions, space.dim, self.noisy)
        facts = {
            "tolerances": (self.tolerance, self.equality_tolerance),
            "noisy": np.True_ if noisy else None,
            "maximize": self.maximize,
            "has_inequalities": constraints is not None,
            "has_equalities": equalities is not None,
            "built_in": isinstance(self, BuiltIn),
        }
        recheck = bool(recheck)
        origin = (
            BlackBoxSource(caller, recheck)
            if black_box
            else self._origin(statement, space, recheck)
        )
        self.internals = Internals(space, origin, facts, self.name, self.names)
        read = self.internals.read_design
        self.best_known_x = None if best_known_x is None else read("best_known_x", best_known_x)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.__dict__:
            raise AttributeError(f"a Problem cannot be changed; make a new one with this {name}")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, dim={self.dim})"

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self.internals.space.dim

    @property
    def bounds(self) -> Floats:
        """(dim, 2): the lower and upper bound of each variable."""
        return self.internals.space.bounds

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
        rows, shape = read_rows(x, self.dim, dtype)
        model = self.internals.model(rows.dtype, verdict=True)
        if isinstance(model.functions, Slot):
            box = in_slot(model.functions.number)

            def on_host(x: Floats, platform: str | None) -> Evaluation:
                fun, (g, h) = box.objective(x), box.constraints(x)
                return model.judge(x, fun, g, h, np)

            return over_rows(on_host, rows, shape)
        assert isinstance(model.functions, Functions)
        key = key if isinstance(key, Array) else whole_number("key", key, 0)
        return over_rows(partial(evaluate_model, model, key), rows, shape, model.functions.work)

    def plot(
        self, x: ArrayLike, file: str | os.PathLike[str] | None = None, *, labels: bool = False
    ) -> "Picture":
        """A picture of one design, as a matplotlib figure; also saved to `file` if one is given.

        Args:
            x: the design.
            file: a name that ends in .png, .pdf, .svg or .jpg.
            labels: name every member and node of a truss. Other pictures stay as they are.
        """
        from jaxswarm.files.figures import Picture, plain
        from jaxswarm.problem.picture import draw_design

        design, figure = self.internals.read_design("x", x), Picture()
        value = self.evaluate(design)
        draw = self.internals.draw or partial(draw_design, self.internals, self.evaluate)
        options = {"labels": labels} if "labels" in inspect.signature(draw).parameters else {}
        draw(figure, design, **options)
        verdict = "" if value.feasible else " (infeasible)"
        figure.suptitle(plain(f"{self.name}: {value.fun:.8g} {self.unit}".rstrip() + verdict))
        if file is not None:
            figure.save(file)
        return figure

    def _origin(self, statement: Statement, space: Space, recheck: bool) -> Source:
        return UsersSource(statement, space, recheck)


class BuiltIn(Problem):
    """A problem whose functions are the project's own, and need no check.

    Args:
        limits: the names of the inequalities and then the equalities, which are all relative.
        draw: draws a design into a figure.
        internals: other fields of `Internals` to replace.
    """

    def __init__(
        self,
        *arguments: Any,
        limits: Sequence[str] = (),
        draw: Callable[[Any, Floats], None] | None = None,
        internals: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> None:
        super().__init__(*arguments, **options)
        own = {"limit_names": partial(tuple, limits), "draw": draw, **(internals or {})}
        vars(self)["internals"] = replace(self.internals, **own)

    def _origin(self, statement: Statement, space: Space, recheck: bool) -> Source:
        return BuiltInSource(statement)
