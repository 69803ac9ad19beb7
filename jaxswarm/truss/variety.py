"""Counting the different sections in a design."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.precision import constant
from jaxswarm.errors import InputError
from jaxswarm.truss.model.groups import Sizing


def section_numbers(groups: Sequence[Sizing]) -> dict[int, list[int]]:
    """By the `id` of each catalogue, a number per section, which is the same in all catalogues."""
    numbers: dict[str, int] = {}
    return {
        key: [numbers.setdefault(repr(section), len(numbers)) for section in sections]
        for key, sections in {id(group.sections): group.sections for group in groups}.items()
    }


class Variety:
    """A section that several catalogues list counts once. Groups of a fixed area do not count."""

    def __init__(self, sized: Sequence[Sizing]) -> None:
        numbers = section_numbers(sized)
        users: dict[int, list[int]] = {}  # the groups of each catalogue
        for index, group in enumerate(sized):
            if not group.sections:
                raise InputError(
                    f"max_sections counts stock sections, but group {group.name} has no "
                    "catalogue; give it one, or a fixed area"
                )
            users.setdefault(id(group.sections), []).append(index)
        self._catalogues = []
        for key, groups in users.items():
            sections = sized[groups[0]].sections
            areas = np.array([section.area for section in sections])
            own = np.array(numbers[key], np.int32)
            borders = (areas[1:] + areas[:-1]) / 2
            self._catalogues.append((np.array(groups, np.int32), borders, own))
        self._numbers = np.arange(len(set[int]().union(*numbers.values())), dtype=np.int32)

    def __call__(self, x: Array) -> Array:
        """The count for one design. An area between two sections stands for the nearer."""
        used = jnp.zeros(len(self._numbers), bool)
        for groups, borders, numbers in self._catalogues:
            places = (x[groups, None] > constant(borders, x)[None]).sum(axis=1, dtype=jnp.int32)
            used |= (jnp.asarray(numbers)[places, None] == self._numbers[None]).any(axis=0)
        return used.sum(dtype=x.dtype)
