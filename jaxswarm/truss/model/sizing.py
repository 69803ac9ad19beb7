"""The description of materials, sections and groups. docs/trusses.md explains each field."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    NonNegativeFloat,
    PlainSerializer,
    PositiveFloat,
    Tag,
    model_validator,
)

from jaxswarm.files.schema import Lowered, Table, Text, plain_key
from jaxswarm.truss.model.fields import Label


def _section(value: Any) -> Any:
    return value if isinstance(value, Mapping) else {"area": value}


def _unless_false(value: Any) -> Any:
    """TOML has no null, so a group writes false to do without what it would inherit."""
    return None if value is False else value


def _by_axis(value: Any) -> Any:
    """One value for both of a section's axes, a pair (major, minor), or a table of them."""
    if isinstance(value, Mapping):
        named = {plain_key(axis): entry for axis, entry in value.items()}
        if not named or named.keys() - set(SECTION_AXES):
            raise ValueError("a section's axes are named major and minor")
        return tuple(map(named.get, SECTION_AXES))
    if not isinstance(value, list | tuple):
        return (_unless_false(value),) * 2
    if len(value) != 2:
        raise ValueError("give one value, or two: for the major axis, then the minor")
    return value


def _one_if_equal(pair: tuple[Any, Any]) -> Any:
    return pair[0] if pair[0] == pair[1] else pair


T = TypeVar("T")
SECTION_AXES = "major", "minor"
ByAxis = Annotated[
    tuple[T | None, T | None], BeforeValidator(_by_axis), PlainSerializer(_one_if_equal)
]
Droppable = Annotated[T | None, BeforeValidator(_unless_false)]
Curve = Annotated[Literal["a0", "a", "b", "c", "d"], Lowered]
Rule = Literal["euler", "aisc-asd-1989", "aisc-360-lrfd", "aisc-360-asd", "en-1993"]
Range = tuple[PositiveFloat, PositiveFloat]


class Stresses(Table):
    """Limits on the size of a stress."""

    tension: PositiveFloat | None = None
    compression: PositiveFloat | None = None


class Material(Stresses):
    modulus: PositiveFloat
    density: PositiveFloat  # the objective is the sum of density * area * length
    mass_density: NonNegativeFloat | None = None  # in units consistent with the modulus
    yield_stress: PositiveFloat | None = None  # for a design code's buckling rule
    expansion: float | None = None  # the strain per degree, for load cases with a temperature


class Section(Table):
    area: PositiveFloat
    name: Text = ""
    inertia: PositiveFloat | None = None  # the least second moment of area
    major_inertia: PositiveFloat | None = None  # about the strong axis; by default the least
    # The walls, for local buckling. A table may give their sizes, their ratios, or both.
    shape: Annotated[Literal["round", "box", "i"] | None, Lowered] = None
    depth: PositiveFloat | None = None  # overall; the diameter of a round tube
    width: PositiveFloat | None = None  # overall; of an I section's flanges
    thickness: PositiveFloat | None = None  # of a tube's wall or an I section's web
    flange_thickness: PositiveFloat | None = None
    root_radius: NonNegativeFloat | None = None  # of an I section's fillets
    web_ratio: PositiveFloat | None = None  # flat depth over thickness; D / t of a round tube
    flange_ratio: PositiveFloat | None = None  # a box's flat width over thickness, or bf / 2 tf

    @model_validator(mode="after")
    def _axes_in_order(self) -> Self:
        if self.inertia and self.major_inertia and self.major_inertia < self.inertia:
            raise ValueError(
                "inertia is the least of the section, but major_inertia is less; swap them"
            )
        return self


Catalogue = Annotated[list[Annotated[Section, BeforeValidator(_section)]], Field(min_length=1)]


class Buckling(Table):
    """Compression is limited by the slenderness, length_factor * length / r, with r^2 = I / A.

    A table may be incomplete. `groups.buckling_of` gives all that applies to a group.
    """

    inertia_factor: Droppable[PositiveFloat] = None  # I / A^2; by default I is the catalogue's
    length_factor: ByAxis[PositiveFloat] = (1.0, 1.0)
    safety: PositiveFloat = 1.0  # divides what the rule allows
    rule: Annotated[Rule, Lowered] = "euler"
    curve: ByAxis[Curve] = (None, None)  # of en-1993
    gyration: Droppable[tuple[PositiveFloat, NonNegativeFloat]] = None  # a and b of r = a A^b
    slenderness: Droppable[PositiveFloat] = None  # the most allowed
    tension_slenderness: Droppable[PositiveFloat] = None  # the same where no case compresses
    length: ByAxis[PositiveFloat] = (None, None)  # between restraints; by default the member's
    exempt: list[Label] = []  # members that cannot buckle

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if self.inertia_factor and self.gyration:
            raise ValueError("inertia_factor and gyration both give the section's shape; keep one")
        return self

    @property
    def tabled(self) -> bool:
        """Whether I is the catalogue's."""
        return not (self.inertia_factor or self.gyration)

    @property
    def coded(self) -> bool:
        """Whether the rule is a design code's, which also limits a stocky member's stress."""
        return self.rule != "euler"

    def inheriting(self, common: Self) -> Self:
        """With what this table does not state taken from `common`, if it can go with the rest."""
        own = {key: getattr(self, key) for key in self.model_fields_set | {"exempt"}}
        for key in ("length_factor", "length", "curve"):
            if any(own.get(key, ())):
                pairs = zip(own[key], getattr(common, key), strict=True)
                own[key] = tuple(stated or inherited for stated, inherited in pairs)
        if own.keys() & {"inertia_factor", "gyration"}:
            own |= {"inertia_factor": self.inertia_factor, "gyration": self.gyration}
        if own.get("rule", common.rule) != "en-1993":
            own["curve"] = self.curve
        eased = common.tension_slenderness or 0
        if "slenderness" in own and not (self.slenderness and self.slenderness <= eased):
            own["tension_slenderness"] = self.tension_slenderness
        return common.model_copy(update=own)


# Errors name the fault in the table, and do not add that the table is not false.
BucklingOrFalse = Annotated[
    Annotated[Buckling, Tag("[table]")] | Annotated[Literal[False], Tag("[false]")],
    Discriminator(lambda value: "[false]" if value is False else "[table]"),
]


class Group(Stresses):
    """Members that share one area: a design variable, unless `area` fixes it."""

    name: Label | None = None
    members: list[Label] = []
    area: PositiveFloat | None = None
    area_bounds: Range | None = None
    catalogue: Catalogue | None = None
    material: Label | None = None
    buckling: BucklingOrFalse | None = None  # false exempts its members
