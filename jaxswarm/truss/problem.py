"""`Truss`: a truss's least weight as a `Problem`."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jax.typing import ArrayLike, DTypeLike

from jaxswarm.backend.precision import choose_dtype
from jaxswarm.errors import InputError, whole_number
from jaxswarm.files.documents import read_versioned
from jaxswarm.files.schema import plain_key, validate
from jaxswarm.problem.definition import BuiltIn
from jaxswarm.problem.designs import over_rows, read_rows
from jaxswarm.problem.space import Floats
from jaxswarm.truss.analysis import Analysis, Method
from jaxswarm.truss.coverage import coverage
from jaxswarm.truss.limits.doubts import warn_of_doubts
from jaxswarm.truss.model.checks import check_model
from jaxswarm.truss.model.geometry import Geometry
from jaxswarm.truss.model.groups import with_inherited
from jaxswarm.truss.model.mechanisms import check_stability
from jaxswarm.truss.model.plausibility import check_plausibility
from jaxswarm.truss.model.schema import Model
from jaxswarm.truss.model.sectors import expand
from jaxswarm.truss.sizing.resizing import warm_start
from jaxswarm.truss.structure import Structure, model_data
from jaxswarm.truss.tables.identity import without_idle_walls
from jaxswarm.truss.tables.reading import tables_beside, with_tables

if TYPE_CHECKING:
    from jaxswarm.files.figures import Picture

_FILE_VERSION = 3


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
            frequency is limited and there are under 1,000 members, with fewer redundants than
            degrees of freedom.
        constraints: your own, as a function of one design's response, written with `jax.numpy`. It
            gets what `analyse` gives, and returns values that are satisfied where <= 0.
        **model: the keys of a truss file, which docs/trusses.md lists.
    """

    def __init__(
        self,
        *,
        method: Method = "auto",
        constraints: Callable[[Analysis], Any] | None = None,
        **model: Any,
    ) -> None:
        if not (constraints is None or callable(constraints)):
            raise InputError(
                "constraints must be a Python function of the response; see limits too"
            )
        model, columns, known_as = with_tables(model)
        spec = _read(model)
        check_model(spec)
        geometry = Geometry(spec)
        if not len(geometry.bounds):
            raise InputError("every area is fixed and there is no shape variable; free one of them")
        check_stability(geometry)
        check_plausibility(geometry)
        self._structure = structure = Structure(geometry, method, constraints)
        warn_of_doubts(geometry)
        if constraints is not None:
            structure.functions(choose_dtype(None))  # refuses what JAX cannot trace
        stored = without_idle_walls(_read(known_as) if known_as else spec, geometry.groups)
        super().__init__(
            geometry.weight,
            geometry.bounds,
            constraints=structure.inequalities,
            choices={
                i: [s.area for s in g.sections] for i, g in enumerate(geometry.sized) if g.sections
            },
            name=spec.name,
            names=_variable_names(geometry),
            unit=spec.units.weight,
            draw=self._draw,
            internals={
                "source": structure,
                "limit_names": structure.limit_names,
                "coverage": partial(coverage, geometry, constraints is not None),
                "data": model_data(stored),
                "budget": spec.benchmark.budget,
                "columns": columns,
                "warm_start": warm_start(structure),
            },
            **spec.benchmark.model_dump(exclude={"budget"}),
        )

    @classmethod
    def from_file(
        cls,
        file: str | os.PathLike[str],
        method: Method = "auto",
        constraints: Callable[[Analysis], Any] | None = None,
    ) -> "Truss":
        """The truss in a TOML or JSON file. CSV tables that it names are found beside it."""
        path = Path(file).expanduser()
        fields = read_versioned(path, _FILE_VERSION)
        if "name" not in map(plain_key, fields):
            fields["name"] = path.stem
        try:
            return cls(
                **{
                    "method": method,
                    "constraints": constraints,
                    **tables_beside(fields, path.parent),
                }
            )
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None

    @property
    def method(self) -> str:
        """How the static response is found: "force" or "stiffness"."""
        return self._structure.analyser.method

    def analyse(
        self,
        x: ArrayLike,
        *,
        modes: int | None = None,
        stability: bool = False,
        dtype: DTypeLike | None = None,
    ) -> Analysis:
        """The static response and natural modes of designs (..., variables).

        Works under `jax.jit`, `jax.vmap` and `jax.grad`, then in the caller's precision.

        Args:
            x: the designs.
            modes: how many of the lowest modes to find; by default the limited ones.
            stability: also find the `critical_factors` of the whole structure's linear buckling.
            dtype: "float64" (the default where the device has it) or "float32".
        """
        structure = self._structure
        if modes is None:
            modes = structure.constraints.modes
        modes = whole_number("modes", modes, 0, structure.geometry.dofs)
        structure.check_masses(modes)
        analyse = partial(structure.analyse, modes, bool(stability))
        return over_rows(analyse, *read_rows(x, self.dim, dtype), structure.work(modes, stability))

    def _draw(self, figure: "Picture", x: Floats, labels: bool = False) -> None:
        from jaxswarm.truss.picture import TrussPicture

        modes = self._structure.constraints.modes or self._structure.shown_modes()
        analysis, geometry = self.analyse(x, modes=modes, stability=True), self._structure.geometry
        TrussPicture(geometry, x, analysis).draw(figure, self.internals.coverage(), labels)


def _read(fields: dict[str, Any]) -> Model:
    return expand(with_inherited(validate(Model, fields)))


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def _variable_names(geometry: Geometry) -> list[str]:
    units = geometry.model.units
    areas = [f"A{g.name}" if g.name.isdecimal() else g.name for g in geometry.sized]
    shapes = [shape.label for shape in geometry.model.shapes]
    if len(set(areas + shapes)) < len(areas + shapes):
        twice = next(name for name in areas + shapes if (areas + shapes).count(name) > 1)
        raise InputError(f"two variables are named {twice}; rename a group or shape")
    return [
        *(with_unit(a, units.area) for a in areas),
        *(with_unit(s, units.length) for s in shapes),
    ]
