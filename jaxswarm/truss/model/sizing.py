"""The description of materials, sections and groups. docs/trusses.md explains each field."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    model_validator,
)

from jaxswarm.files.schema import Lowered, Table, Text
from jaxswarm.truss.model.fields import Label


def _section(value: Any) -> Any:
    return value if isinstance(value, Mapping) else {"area": value}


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


Catalogue = Annotated[list[Annotated[Section, BeforeValidator(_section)]], Field(min_length=1)]


class Buckling(Table):
    """Compression is limited by the slenderness, length_factor L / r, with r^2 = I / A."""

    inertia_factor: PositiveFloat | None = None  # I / A^2; by default I is the catalogue's
    length_factor: PositiveFloat = 1.0
    safety: PositiveFloat = 1.0  # divides what the rule allows
    rule: Annotated[Rule, Lowered] = "euler"
    curve: Annotated[Literal["a0", "a", "b", "c", "d"] | None, Lowered] = None  # of en-1993
    gyration: tuple[PositiveFloat, NonNegativeFloat] | None = None  # a and b of r = a A^b
    slenderness: PositiveFloat | None = None  # the most allowed
    tension_slenderness: PositiveFloat | None = None  # the same where no case compresses

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.inertia_factor and self.gyration:
            raise ValueError("inertia_factor and gyration both give the section's shape; keep one")
        if self.rule == "en-1993" and not self.curve:
            raise ValueError("en-1993 needs the section's curve: a0, a, b, c or d")
        if self.curve and self.rule != "en-1993":
            raise ValueError('curve needs rule = "en-1993"')
        if self.tension_slenderness and self.tension_slenderness < (self.slenderness or math.inf):
            raise ValueError("tension_slenderness eases slenderness; give that too, and no larger")
        return self

    @property
    def tabled(self) -> bool:
        """Whether I is the catalogue's."""
        return not (self.inertia_factor or self.gyration)


class Group(Stresses):
    """Members that share one area: a design variable, unless `area` fixes it."""

    name: Label | None = None
    members: list[Label] = []
    area: PositiveFloat | None = None
    area_bounds: Range | None = None
    catalogue: Catalogue | None = None
    material: Label | None = None
    buckling: Buckling | None = None
