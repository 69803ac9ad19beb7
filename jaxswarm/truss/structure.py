"""A checked truss, and the functions that it supplies to compiled code."""

import hashlib
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from jaxswarm.backend.batching import cache_batch, map_batches
from jaxswarm.backend.compiler import bounded_jit
from jaxswarm.backend.jaxprs import shapes_of
from jaxswarm.backend.lifting import Code
from jaxswarm.backend.paths import compiling_for, known_platform
from jaxswarm.backend.precision import choose_dtype, precision
from jaxswarm.errors import InputError
from jaxswarm.problem.confirm import differs
from jaxswarm.problem.designs import Work
from jaxswarm.problem.functions import Functions, Keyed
from jaxswarm.problem.outputs import as_vector
from jaxswarm.problem.sources import Source, slack_for
from jaxswarm.problem.space import Floats
from jaxswarm.problem.tracing import trace_constraints
from jaxswarm.truss.analysis import Analyser, Analysis, Method
from jaxswarm.truss.constraints import Constraints
from jaxswarm.truss.model.geometry import Geometry
from jaxswarm.truss.model.schema import Model

# The parts of a model whose numbers reach compiled code as data, and that no derivative rule reads
_DATA = {"load_cases", "combinations", "self_weight", "limits", "material", "materials"}
_DATA |= {"groups", "catalogue", "area_bounds"}


def model_data(model: Model) -> dict[str, Any]:
    return model.model_dump(exclude={"name", "benchmark", "units"}, exclude_defaults=True)


class Structure(Source):
    """Its floats are arguments of the programs, so other loads, limits or moduli compile nothing.

    Args:
        own: the user's own constraints on the response, if any.
    """

    analysed_again = True

    def __init__(self, geometry: Geometry, method: Method, own: Any = None) -> None:
        limits = geometry.model.limits
        self.geometry, self._own = geometry, own
        self.recheck, self.routes = own is not None, ("compiled",)
        self.analyser = Analyser(geometry, method, bool(limits.floors or limits.ceilings))
        self.constraints = Constraints(self.analyser)
        self.check_masses(self.constraints.modes)
        fixed = geometry.model.model_dump(exclude=_DATA | {"name", "benchmark", "units"})
        by_member = geometry.section, geometry.mass_density, geometry.density
        text = repr((fixed, [array.tolist() for array in by_member], method))
        self._key = hashlib.sha256(text.encode()).hexdigest()
        self._weight_key = tuple(group.area for group in geometry.groups if group.area)
        self._traced: dict[Hashable, Partial] = {}

    def __getstate__(self) -> dict[str, Any]:
        """Another process traces the functions for itself."""
        return vars(self) | {"_traced": {}}

    def lifted(self, name: Hashable, function: Callable[..., Any], *arguments: Any) -> Partial:
        """A function of this truss, traced once and parted from its arrays of floats.

        A single float stays in the code, unless it comes from `datum`.
        """
        platform, shapes = known_platform(), shapes_of(arguments)
        leaves, structure = jax.tree.flatten(shapes)
        key = name, platform, structure, *leaves, jax.dtypes.canonicalize_dtype(float)
        if key not in self._traced:
            with compiling_for(platform):
                trace = jax.make_jaxpr(lambda *a: function(*a), return_shape=True)(*shapes)
            self._traced[key] = Code(*trace, scalars=False, known_as=self._key).take_data()
        return self._traced[key]

    def functions(self, dtype: np.dtype[Any]) -> Functions:
        with precision(dtype):
            x = jax.ShapeDtypeStruct((len(self.geometry.bounds),), dtype)
            constraints, count = self._with_own(x)
        modes, stability = self.constraints.modes, self.constraints.limits_stability
        cached, held = self._sizes(modes, stability)
        return Functions(
            Partial(Keyed((self._key, self._weight_key), self._weight)),
            constraints,
            takes_key=False,
            counts=(count, 0),
            objective_size=len(self.geometry.ends),
            constraints_size=cached,
            sparing=True,
            work=self.work(modes, stability),
            accelerator_size=held,
        )

    def differing(self, x: Floats, found: Floats, dtype: str, typical: Floats) -> Any:
        """The user's own constraints, called plainly on the response."""
        with precision(exact := choose_dtype(None)):
            limits = self.lifted("response", self.constraints.with_response, x.astype(exact))
            g, response = jax.device_get(_compiled(limits, None, x.astype(exact)))
            own = as_vector("constraints", self._own(response), np.float64, np)
        plain = np.array([found[0], np.max([0, *g, *own])])
        return plain if differs(found, plain, dtype, slack_for(typical, dtype)) else None

    def limit_names(self) -> list[str]:
        names = self.constraints.names()
        count = self.functions(choose_dtype(None)).counts[0] - len(names) if self._own else 0
        return names + [f"your constraints[{i}]" for i in range(count)]

    def inequalities(self, x: Array) -> Array:
        """Of one design."""
        return _compiled(self._with_own(x := jnp.asarray(x))[0], known_platform(), x)[0]

    def analyse(self, modes: int, stability: bool, x: Array, platform: str | None) -> Analysis:
        """Of designs (n, variables)."""
        analyse = partial(self.constraints.respond, modes=modes, stability=stability)
        with compiling_for(platform):
            one = self.lifted(
                (modes, stability), analyse, jax.ShapeDtypeStruct(x.shape[1:], x.dtype)
            )
        size = cache_batch(*self._sizes(modes, stability))
        return _compiled(Partial(Keyed(size, partial(_in_batches, size)), one), platform, x)

    def work(self, modes: int, stability: bool) -> Work:
        """Of a CPU."""
        work = self.analyser.work(modes)
        return "matrices" if stability and work == "loops" else work

    def check_masses(self, modes: int) -> None:
        for group in self.geometry.groups if modes else ():
            if group.material.mass_density is None:
                raise InputError(
                    f"frequencies need a mass_density in the material of group {group.name}; "
                    "in SI units it equals the density"
                )

    def shown_modes(self) -> int:
        """How many modes to report unasked: the limited ones, or three if they come cheap."""
        geometry = self.geometry
        known = all(group.material.mass_density is not None for group in geometry.groups)
        heavy = geometry.mass_density.any() or geometry.masses.any()
        extra = min(3, geometry.dofs) if known and heavy and geometry.dofs <= 3000 else 0
        return max(self.constraints.modes, extra)

    def _weight(self, x: Array, key: None) -> Array:
        return self.geometry.weight(x)

    def _sizes(self, modes: int, stability: bool) -> tuple[int, int]:
        cached, held = self.analyser.sizes(modes)
        more = self.constraints.buckling.numbers() if stability else 0
        return max(cached, more), held + more

    def _with_own(self, x: Any) -> tuple[Partial, int]:
        """All the constraints, and their number. The user's are traced again each time."""
        if self._own is None:
            return self.lifted(
                "limits", lambda x: (self.constraints(x), x[:0]), x
            ), self.constraints.count
        limits: Any = self.lifted("response", self.constraints.with_response, x)
        own: Any = trace_constraints(self._own, limits.func.shapes[1], x.dtype)
        return Partial(_joined, limits, own), self.constraints.count + own.func.shapes.size


def _joined(limits: Partial, own: Partial, x: Array) -> tuple[Array, Array]:
    g, response = limits(x)
    return jnp.concatenate([g, jnp.where(response.singular, jnp.inf, own(response))]), x[:0]


def _in_batches(size: Any, one: Partial, x: Array) -> Any:
    return map_batches(one, size, x)


@partial(bounded_jit, static=(1,))
def _compiled(function: Partial, platform: str | None, x: Array) -> Any:
    with compiling_for(platform):
        return function(x)
