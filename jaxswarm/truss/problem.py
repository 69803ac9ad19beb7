"""`Truss`: a truss's least weight as a `Problem`."""

import os
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax
from jax import Array
from jax.typing import ArrayLike, DTypeLike

from jaxswarm.backend.batching import Work, map_batches, over_designs
from jaxswarm.errors import InputError, whole_number
from jaxswarm.files.documents import read_versioned
from jaxswarm.files.schema import plain_key, validate
from jaxswarm.problem.definition import BuiltIn
from jaxswarm.problem.space import Floats
from jaxswarm.truss.analysis import Analyser, Analysis, Method
from jaxswarm.truss.checks import check_model
from jaxswarm.truss.frame import Frame
from jaxswarm.truss.limits import Constraints
from jaxswarm.truss.model import Model
from jaxswarm.truss.stability import check_stability
from jaxswarm.truss.tables import with_tables

if TYPE_CHECKING:
    from jaxswarm.files.figures import Picture

_FILE_VERSION = 1


class Truss(BuiltIn):
    """A 2-D or 3-D pin-jointed truss. As a `Problem`, it asks for the least weight within limits.

    A design holds the area of each group that is not fixed, then the shape variables. Nodes and
    members count from 1 unless they are named, and any consistent units will do.

    >>> import jaxswarm as js
    >>> bracket = js.Truss(
    ...     nodes=[(0, 0), (0, 3), (4, 0)],
    ...     members=[(1, 3), (2, 3)],
    ...     supports={1: "xy", 2: "xy"},
    ...     load_cases=[{3: (0, -30e3)}],
    ...     material={"modulus": 210e9, "density": 7850},
    ...     area_bounds=(1e-5, 1e-2),
    ...     limits={"tension": 250e6, "compression": 100e6},
    ... )
    >>> bracket.analyse([4e-4, 2e-4]).forces.round()
    array([[-40000.,  50000.]])

    Args:
        method: "force", "stiffness", or "auto": the force method if the geometry is fixed, no
            frequency is limited and there are fewer redundants than degrees of freedom.
        **model: the keys of a truss file, which docs/trusses.md lists.
    """

    def __init__(self, *, method: Method = "auto", **model: Any) -> None:
        spec = validate(Model, with_tables(model, Path()))
        check_model(spec)
        self._frame = frame = Frame(spec)
        if not len(frame.bounds):
            raise InputError("every area is fixed and there is no shape variable; free one of them")
        check_stability(frame)
        vibrates = bool(spec.limits.frequency_min or spec.limits.frequency_max)
        self._analyser = Analyser(frame, method, vibrates)
        self._constraints = Constraints(self._analyser)
        self._check_masses(self._constraints.modes)
        super().__init__(
            frame.weight,
            frame.bounds,
            constraints=jax.jit(self._constraints),
            choices={
                i: [s.area for s in g.sections] for i, g in enumerate(frame.sized) if g.sections
            },
            name=spec.name,
            names=_variable_names(frame),
            unit=spec.units.weight,
            **spec.benchmark.model_dump(),
        )

    @classmethod
    def from_file(cls, file: str | os.PathLike[str], method: Method = "auto") -> "Truss":
        """The truss in a TOML or JSON file. CSV tables that it names are found beside it."""
        path = Path(file).expanduser()
        fields = read_versioned(path, _FILE_VERSION)
        if "name" not in map(plain_key, fields):
            fields["name"] = path.stem
        try:
            return cls(**{"method": method, **with_tables(fields, path.parent)})
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None

    @property
    def method(self) -> str:
        """How the static response is found: "force" or "stiffness"."""
        return self._analyser.method

    def analyse(
        self, x: ArrayLike, *, modes: int | None = None, dtype: DTypeLike | None = None
    ) -> Analysis:
        """The static response and natural modes of designs (..., variables).

        Works under `jax.jit`, `jax.vmap` and `jax.grad`, then in the caller's precision.

        Args:
            x: the designs.
            modes: how many of the lowest modes to find; by default the limited ones.
            dtype: "float64" (the default where the device has it) or "float32".
        """
        if modes is None:
            modes = self._constraints.modes
        modes = whole_number("modes", modes, 0, self._frame.dofs)
        self._check_masses(modes)
        return over_designs(
            partial(self._analyse_compiled, modes=modes), x, self.dim, dtype, self._work(modes)
        )

    def _check_masses(self, modes: int) -> None:
        for group in self._frame.groups if modes else ():
            if group.material.mass_density is None:
                raise InputError(
                    f"frequencies need a mass_density in the material of group {group.name}; "
                    "in SI units it equals the density"
                )

    def _shown_modes(self) -> int:
        """How many modes to report unasked: the limited ones, or three if they come cheap."""
        frame = self._frame
        known = all(group.material.mass_density is not None for group in frame.groups)
        heavy = frame.mass_density.any() or frame.masses.any()
        extra = min(3, frame.dofs) if known and heavy and frame.dofs <= 3000 else 0
        return max(self._constraints.modes, extra)

    def _data(self) -> Any:
        return self._frame.model.model_dump(
            exclude={"name", "benchmark", "units"}, exclude_defaults=True
        )

    def _work(self, modes: int = 0) -> Work:
        return "loops" if self._analyser.band(modes or self._constraints.modes) else "lapack"

    def _batch_size(self) -> int:
        return self._analyser.batch_size(self._constraints.modes)

    def _limit_names(self) -> Sequence[str]:
        return self._constraints.names()

    def _draw(self, figure: "Picture", x: Floats) -> None:
        from jaxswarm.truss.picture import draw_truss

        modes = self._constraints.modes or self._shown_modes()
        draw_truss(figure, self._frame, x, self.analyse(x, modes=modes))

    @cached_property
    def _analyse_compiled(self) -> Callable[..., Analysis]:
        def analyse(x: Array, modes: int) -> Analysis:
            one = partial(self._analyser.analyse, modes=modes)
            return map_batches(one, self._analyser.batch_size(modes), x)

        return jax.jit(analyse, static_argnames="modes")


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def _variable_names(frame: Frame) -> list[str]:
    units = frame.model.units
    areas = [f"A{g.name}" if g.name.isdecimal() else g.name for g in frame.sized]
    shapes = [shape.name or f"{shape.axis}{shape.nodes[0]}" for shape in frame.model.shapes]
    if len(set(areas + shapes)) < len(areas + shapes):
        twice = next(name for name in areas + shapes if (areas + shapes).count(name) > 1)
        raise InputError(f"two variables are named {twice}; rename a group or shape")
    return [
        *(with_unit(a, units.area) for a in areas),
        *(with_unit(s, units.length) for s in shapes),
    ]
