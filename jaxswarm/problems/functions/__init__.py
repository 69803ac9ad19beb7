"""Test functions, and the suites that number them as each paper does."""

from collections.abc import Callable
from dataclasses import replace

from jaxswarm.problem.definition import Problem

from .catalogue import CLASSICAL
from .cec2005 import CEC2005
from .composite import COMPOSITES
from .suites import MEMBERS, RANGES

_FUNCTIONS = {function.name: function for function in (*CLASSICAL, *COMPOSITES, *CEC2005)}


def _member(label: str, name: str) -> Callable[..., Problem]:
    function = _FUNCTIONS[name]
    notes = f"This is {name}. {function.notes}".rstrip()
    return replace(function, name=label, span=RANGES.get(label, function.span), notes=notes).problem


FACTORIES = {name: function.problem for name, function in _FUNCTIONS.items()}
SUITES = {
    suite: {f"{suite}-f{i}": _member(f"{suite}-f{i}", name) for i, name in enumerate(names, 1)}
    for suite, names in MEMBERS.items()
}
SUITES["cec2005"] = {function.name: FACTORIES[function.name] for function in CEC2005}
