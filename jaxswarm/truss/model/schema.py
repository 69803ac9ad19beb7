"""The description of a truss, as its author writes it. docs/trusses.md explains each field."""

from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    Tag,
    model_validator,
)

from jaxswarm.files.schema import Lowered, Table, Text, plain_key
from jaxswarm.truss.model.fields import Axes, Axis, Label, Labels, as_rows, by_label, by_node
from jaxswarm.truss.model.sizing import Buckling, Catalogue, Group, Material, Range, Stresses


def _load_case(value: Any) -> Any:
    """Forces may stand beside the case's other keys."""
    if not isinstance(value, Mapping) or "forces" in map(plain_key, value):
        return value
    own = {key: entry for key, entry in value.items() if _is_own(plain_key(key), entry)}
    return own | {"forces": {key: entry for key, entry in value.items() if key not in own}}


def _is_own(key: str, entry: Any) -> bool:
    """A node may be named "temperature" or "settlements". Its force is a vector; they are not."""
    no_vector = isinstance(entry, Mapping | Real | str | None)
    return key == "name" or (key in ("temperature", "settlements") and no_vector)


def _sectors(value: Any) -> Any:
    return value if value is None or isinstance(value, Mapping) else {"count": value}


Frequencies = Annotated[dict[PositiveInt, PositiveFloat], BeforeValidator(by_label)]
Vectors = Annotated[dict[str, list[float]], BeforeValidator(by_node)]
Normals = Annotated[list[list[float]], Field(min_length=1), BeforeValidator(as_rows)]
Temperature = Annotated[
    Annotated[float, Tag("[all]")]
    | Annotated[dict[str, float], BeforeValidator(by_node), Tag("[each]")],
    Discriminator(lambda value: "[each]" if isinstance(value, Mapping) else "[all]"),
]


class Units(Table):
    """Labels for the output. Only tables that state other units are converted."""

    length: str = ""
    area: str = ""
    force: str = ""
    stress: str = ""
    weight: str = ""
    frequency: str = ""


class Shape(Table):
    """A design variable that sets a coordinate or the radius of some nodes, or moves them."""

    name: Label | None = None
    nodes: Labels
    axis: Annotated[Literal["x", "y", "z", "radius"] | None, Lowered] = None
    bounds: tuple[float, float]
    mirror: list[Label] = []  # nodes that get 2 * about - value
    about: float | None = None  # by default halfway between the first node and the first mirror
    around: Axis | None = None  # a radius is from the line along this axis, by default z,
    centre: list[float] | None = None  # through this point, by default the origin
    # The movement per unit of the variable: one for all nodes, or one each.
    direction: Annotated[list[list[float]], BeforeValidator(as_rows)] = []

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.axis is None) == (not self.direction):
            raise ValueError("give either an axis or a direction")
        if self.axis in (None, "radius") and (self.mirror or self.about is not None):
            raise ValueError("mirror and about need the axis x, y or z; list the nodes in nodes")
        if self.axis != "radius" and (self.around or self.centre):
            raise ValueError('around and centre need axis = "radius"')
        if len(self.direction) not in (0, 1, len(self.nodes)):
            raise ValueError(f"give one direction, or one for each of the {len(self.nodes)} nodes")
        if self.direction and not any(map(any, self.direction)):
            raise ValueError("the direction is zero, so nothing would move")
        return self

    @property
    def label(self) -> str:
        return self.name or f"{(self.axis or 'd')[0]}{self.nodes[0]}"

    @property
    def directions(self) -> list[list[float]]:
        """Of each node."""
        return self.direction * len(self.nodes) if len(self.direction) == 1 else self.direction


class Sectors(Table):
    """The model describes one of `count` equal sectors round an axis."""

    count: Annotated[int, Field(ge=2)]
    axis: Axis = "z"
    centre: list[float] | None = None  # a point of the axis; by default the origin
    cylindrical: bool = False  # nodes are radius, angle in degrees and height, from the centre


class LoadCase(Table):
    name: Text = ""
    forces: Vectors
    settlements: Vectors = {}  # how far the ground moves under a node's supports
    temperature: Temperature | None = None  # its rise: in all members, or by member or group


class Combination(Table):
    """A sum of load cases, each by its name or number, and perhaps of "self_weight"."""

    name: Text = ""
    factors: Annotated[dict[str, float], Field(min_length=1), BeforeValidator(by_node)]
    check: Annotated[Literal["strength", "service"], Lowered] = "strength"


class Limits(Stresses):
    displacement: PositiveFloat | None = None  # per component
    displacement_nodes: Labels | None = None  # by default all
    displacement_axes: Axes | None = None  # by default all
    buckling: Buckling | None = None
    frequency_min: Frequencies = {}  # by mode, in cycles per unit of time
    frequency_max: Frequencies = {}
    frequency: Frequencies = {}  # held at these values
    frequency_tolerance: Annotated[float, Field(gt=0, lt=1)] = 1e-4  # relative, either way
    stability: PositiveFloat | None = None  # the least linear critical load factor
    max_sections: PositiveInt | None = None  # the most different sections in a design

    @property
    def floors(self) -> dict[int, float]:
        """The lowest frequency allowed, by mode."""
        share = 1 - self.frequency_tolerance
        return self.frequency_min | {mode: f * share for mode, f in self.frequency.items()}

    @property
    def ceilings(self) -> dict[int, float]:
        share = 1 + self.frequency_tolerance
        return self.frequency_max | {mode: f * share for mode, f in self.frequency.items()}


class Benchmark(Table):
    source: str = ""
    notes: str = ""
    best_known: float | None = None
    best_known_x: list[float] | None = None
    budget: PositiveInt | None = None  # the analyses that a paper typically allows a run


Member = Annotated[list[Label], Field(min_length=2, max_length=3)]  # two nodes, and maybe a group


class Model(Table):
    """A whole truss."""

    name: Text = "truss"
    units: Units = Units()
    sectors: Annotated[Sectors | None, BeforeValidator(_sectors)] = None
    nodes: Annotated[dict[str, list[float]], Field(min_length=2), BeforeValidator(by_label)]
    members: Annotated[dict[str, Member], Field(min_length=1), BeforeValidator(by_label)]
    supports: Annotated[dict[str, Axes], BeforeValidator(by_node)] = {}
    rollers: Annotated[dict[str, Normals], BeforeValidator(by_node)] = {}  # of sliding surfaces
    springs: Annotated[dict[str, list[NonNegativeFloat]], BeforeValidator(by_node)] = {}  # by axis
    material: Material | None = None  # of the groups that name none
    materials: Annotated[dict[str, Material], BeforeValidator(by_node)] = {}
    groups: list[Group] = []
    area_bounds: Range | None = None
    catalogue: Catalogue | None = None
    shapes: list[Shape] = []
    load_cases: list[Annotated[LoadCase, BeforeValidator(_load_case)]] = []
    combinations: list[Combination] = []
    self_weight: list[float] | None = None  # the force on one unit of weight
    masses: Annotated[dict[str, NonNegativeFloat], BeforeValidator(by_node)] = {}
    mass_matrix: Annotated[Literal["consistent", "lumped"], Lowered] = "consistent"
    limits: Limits = Limits()
    benchmark: Benchmark = Benchmark()

    @property
    def dim(self) -> int:
        return len(next(iter(self.nodes.values())))

    @property
    def ungrouped(self) -> bool:
        """Whether no group is listed or named, so that each member is its own."""
        return not self.groups and all(len(entry) == 2 for entry in self.members.values())
