"""A study's problems and seeds under a competition's protocol.

What only shortens or narrows the competition is allowed, and its tables say so. What would make it
another experiment is refused.
"""

from collections.abc import Iterator
from numbers import Real
from typing import Any

from jaxswarm.errors import InputError, whole_number
from jaxswarm.files.names import normalise
from jaxswarm.results.protocols import FLOOR, Protocol
from jaxswarm.runner.job import read_seeds
from jaxswarm.runner.library import find_factory, list_problems
from jaxswarm.study.entries import ProblemEntry, is_list, listed, read_problems, tables
from jaxswarm.study.rules import Rules

_KEYS = "name", "label", "dim", "max_evals"


def under_protocol(
    protocol: Protocol, problems: Any, seeds: Any, max_evals: Any
) -> tuple[list[ProblemEntry], list[int]]:
    """The entries, each with its budget and rules, and the seeds. None means as in the protocol."""
    given = list(tables("problems", protocol.name if problems is None else problems, protocol.name))
    instances = [table.pop("instance", None) for table in given] if protocol.by_instance else []
    entries = [
        _ruled(protocol, entry, max_evals) for table in given for entry in _read(protocol, table)
    ]
    kinds = [(entry.problem.name, entry.problem.dim) for entry in entries]
    for name, dim in kinds:
        if kinds.count((name, dim)) > 1:
            raise InputError(f"problems holds {name} in {dim} dimensions twice; remove one")
    return entries, _seeds(protocol, seeds, instances)


def check_settings(protocol: Protocol, tolerance: bool, floor: Any, diagnostics: bool) -> None:
    """`tolerance` is whether one was given."""
    if tolerance or floor not in (None, FLOOR):
        key = "tolerance" if tolerance else "floor"
        raise _refusal(protocol, f"counts errors below {FLOOR:g} as none", f"remove {key}")
    if diagnostics and protocol.by_instance:
        raise _refusal(protocol, "gives each run another landscape", "remove diagnostics")


def _read(protocol: Protocol, table: dict[str, Any]) -> Iterator[ProblemEntry]:
    name, own = table["name"], [protocol.name, *list_problems(protocol.name)]
    if isinstance(name, str) and normalise(name).startswith(normalise(f"{protocol.name}-f")):
        find_factory(name)  # which knows why a number is missing
    if not (isinstance(name, str) and normalise(name) in map(normalise, own)):
        rule = f"takes only its own functions by name, {own[1]} to {own[-1]}"
        raise _refusal(protocol, rule, f"remove {name!r} from problems")
    for key in table:
        if key not in _KEYS:
            keys = ", ".join(_KEYS + ("instance",) * protocol.by_instance)
            rule = f"fixes the functions, so an entry takes only {keys}"
            raise _refusal(protocol, rule, f"remove {key} from {name}")
    dims = table.get("dim", list(protocol.budgets))
    dims = [whole_number("dim", dim, 1) for dim in _several("dim", dims)]
    for dim in dims:
        if dim not in protocol.budgets and not protocol.by_instance:
            rule = f"has the dimensions {', '.join(map(str, protocol.budgets))}"
            raise _refusal(protocol, rule, f"remove dim {dim}")
    return read_problems(**table | {"dim": dims})


def _ruled(protocol: Protocol, entry: ProblemEntry, max_evals: Any) -> ProblemEntry:
    dim = entry.problem.dim
    budget = entry.budget(protocol.budget(dim) if max_evals is None else max_evals)
    budget = whole_number("max_evals", budget, 1)
    counts = protocol.counts(dim, budget)
    rules = Rules(protocol.name, counts, protocol.targets, protocol.by_instance)
    return entry._replace(max_evals=budget, success=rules.goal(entry.problem), rules=rules)


def _seeds(protocol: Protocol, seeds: Any, instances: list[Any]) -> list[int]:
    if any(each is not None for each in instances):
        lists = [None if each is None else _several("instance", each) for each in instances]
        if seeds is not None or any(each != lists[0] for each in lists):
            rule = "runs the same instances of every function, one per seed"
            raise _refusal(protocol, rule, "list them once, as seeds, and remove instance")
        seeds = [whole_number("instance", each, 1) for each in lists[0] or ()]
    if seeds is None:
        return list(protocol.seeds)
    numbers = read_seeds(seeds).tolist()
    if not protocol.by_instance:
        return numbers
    if isinstance(seeds, Real) or getattr(seeds, "ndim", None) == 0:  # a count
        if len(numbers) > len(protocol.seeds):
            rule = f"has {len(protocol.seeds)} instances, one per seed"
            raise _refusal(protocol, rule, "for more, give seeds as a list of their numbers")
        return list(protocol.seeds[: len(numbers)])
    if 0 in numbers:
        raise _refusal(protocol, "runs seed i on instance i, from 1", "remove the seed 0")
    return numbers


def _several(key: str, value: Any) -> list[Any]:
    return listed(key, value) if is_list(value) else [value]


def _refusal(protocol: Protocol, rule: str, fix: str) -> InputError:
    return InputError(f"the {protocol.title} protocol {rule}; {fix}, or drop the protocol")
