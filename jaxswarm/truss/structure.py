"""A checked truss, and the functions that it supplies to compiled code."""

import hashlib
from functools import partial
from typing import Any

import numpy as np
from jax import Array
from jax.tree_util import Partial

from jaxswarm.backend.batching import cache_batch, map_batches
from jaxswarm.backend.compiler import bounded_jit
from jaxswarm.backend.paths import compiling_for, known_platform
from jaxswarm.errors import InputError
from jaxswarm.problem.functions import Functions, Keyed
from jaxswarm.problem.sources import Source
from jaxswarm.truss.analysis import Analyser, Analysis, Method
from jaxswarm.truss.constraints import Constraints
from jaxswarm.truss.model.geometry import Geometry
from jaxswarm.truss.model.schema import Model


def model_data(model: Model) -> dict[str, Any]:
    return model.model_dump(exclude={"name", "benchmark", "units"}, exclude_defaults=True)


class Structure(Source):
    """Its arrays stay in the program, where XLA folds them; that is known by `model_data`."""

    analysed_again = True

    def __init__(self, geometry: Geometry, method: Method) -> None:
        limits = geometry.model.limits
        self.geometry = geometry
        self.analyser = Analyser(geometry, method, bool(limits.floors or limits.ceilings))
        self.constraints = Constraints(self.analyser)
        self.check_masses(self.constraints.modes)
        self._key = hashlib.sha256(repr((model_data(geometry.model), method)).encode()).hexdigest()

    def functions(self, dtype: np.dtype[Any]) -> Functions:
        modes = self.constraints.modes
        cached, held = self.analyser.sizes(modes)
        return Functions(
            Partial(Keyed((self._key, "weight"), self._weight)),
            Partial(Keyed((self._key, "limits"), self._limits)),
            takes_key=False,
            counts=(self.constraints.count, 0),
            objective_size=len(self.geometry.ends),
            constraints_size=cached,
            sparing=True,
            work=self.analyser.work(modes),
            accelerator_size=held,
        )

    def inequalities(self, x: Array) -> Array:
        """Of one design."""
        return _compiled(Keyed(self._key, self.constraints), known_platform(), x)

    def analyse(self, modes: int, stability: bool, x: Array, platform: str | None) -> Analysis:
        """Of designs (n, variables)."""
        return _compiled(
            Keyed((self._key, modes, stability), partial(self._analyse, modes, stability)),
            platform,
            x,
        )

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

    def _limits(self, x: Array) -> tuple[Array, Array]:
        return self.inequalities(x), x[:0]

    def _analyse(self, modes: int, stability: bool, x: Array) -> Analysis:
        def one(x: Array) -> Analysis:
            found = self.analyser.analyse(x, modes)
            if not stability:
                return found
            factors = self.constraints.buckling.factors(self.geometry.bars(x), found.forces, 1)
            return found._replace(critical_factors=factors[:, 0])

        return map_batches(one, cache_batch(*self.analyser.sizes(modes)), x)


@partial(bounded_jit, static=(0, 1))
def _compiled(function: Keyed, platform: str | None, x: Array) -> Any:
    with compiling_for(platform):
        return function(x)
