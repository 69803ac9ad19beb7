"""Reading a study's lists of problems and algorithms, each entry under a label."""

import dataclasses
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxswarm.errors import InputError, finite_number, notify
from jaxswarm.files.names import normalise
from jaxswarm.problem.definition import Problem
from jaxswarm.runner.library import find_factory, list_problems, list_suites
from jaxswarm.runner.userfiles import find_algorithm, find_problem
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.store.identity import chosen_parameters
from jaxswarm.study.rules import Rules

_TYPICAL = "typical"  # in place of a budget: the problem's own
# A list of these gives a problem for each. A list for `shift` might be meant as a vector.
_SEVERAL = "dim", "instance"


class ProblemEntry(NamedTuple):
    label: str
    problem: Problem
    max_evals: int | str | None
    success: float | None
    x0: Any
    options: Mapping[str, str]  # in words
    rules: Rules | None = None

    def budget(self, of_study: Any) -> Any:
        asked = of_study if self.max_evals is None else self.max_evals
        if not (isinstance(asked, str) and normalise(asked) == _TYPICAL):
            return asked
        if self.problem.internals.budget is None:
            raise InputError(f"{self.label} has no {_TYPICAL} budget; give its entry a max_evals")
        return self.problem.internals.budget

    def centred(self) -> bool:
        """Whether the optimum is known to lie at the origin or the middle of the box."""
        best, box = self.problem.best_known_x, self.problem.internals.space.init_bounds
        if best is None:
            return False
        near = 0.025 * np.ptp(box, axis=1)
        return bool((abs(best) <= near).all() or (abs(best - box.mean(axis=1)) <= near).all())


class AlgorithmEntry(NamedTuple):
    label: str
    algorithm: Algorithm
    polish: bool


def tables(kind: str, given: Any, name: str | None = None) -> Iterator[dict[str, Any]]:
    """Each entry as a table with a `name`, by default this one. A mapping's keys are labels."""
    if given is None:
        raise InputError(f"{kind} is missing; add it")
    if isinstance(given, str | os.PathLike) or not isinstance(given, Iterable):
        given = [given]
    labelled = given.items() if isinstance(given, Mapping) else ((None, each) for each in given)
    for label, each in labelled:
        fields = dict(each) if isinstance(each, Mapping) else {"name": each}
        if "name" not in fields and name is None:
            raise InputError(f"an entry of {kind} has no name: {fields}; add one")
        yield {"name": name, **fields} | ({} if label is None else {"label": label})


def read_problems(
    name: Any,
    label: Any = None,
    max_evals: Any = None,
    success: Any = None,
    x0: Any = None,
    **options: Any,
) -> Iterator[ProblemEntry]:
    """The problems of one table: a suite's members, in each dimension and instance listed."""
    success = None if success is None else finite_number("success", success)
    lists = {key: listed(key, options[key]) for key in _SEVERAL if is_list(options.get(key))}
    suite = isinstance(name, str) and normalise(name) in list_suites()
    seen: set[str] = set()
    for values in itertools.product(*lists.values()):
        chosen = options | dict(zip(lists, values, strict=True))
        for member, own in _members(name, chosen, seen) if suite else [(name, chosen)]:
            problem, stem = _problem(member, own)
            if label is None:
                text = _label(stem, own)
            else:
                short = "-" + member.removeprefix(f"{normalise(name)}-") if suite else ""
                text = _label(f"{label}{short}", {key: own[key] for key in lists if key in own})
            shown = _shown(own or problem.internals.options)
            yield ProblemEntry(text, problem, max_evals, success, x0, shown)


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1


def listed(key: str, given: Any) -> list[Any]:
    values = given.tolist() if hasattr(given, "tolist") else list(given)
    if not values:
        raise InputError(f"{key} is an empty list; give at least one number")
    for value in values:
        if values.count(value) > 1:
            raise InputError(f"{key} lists {value!r} twice; remove one")
    return values


def _members(suite: str, options: dict[str, Any], seen: set[str]) -> Iterator[Any]:
    """Each with its options. One that has a single dimension keeps it, and comes only once."""
    members, dim = list_problems(suite), options.get("dim")
    lacking = [m for m in members if isinstance(dim, int) and dim not in (_dims(m) or [dim])]
    lacking *= len(lacking) < len(members)  # if none has it, the first says what is wrong
    fixed = [member for member in lacking if len(_dims(member)) == 1]
    if left_out := [member for member in lacking if member not in fixed]:
        notify(f"left out, for there is no dim {dim} of: {', '.join(left_out)}")
    if new := [member for member in fixed if member not in seen]:
        notify(f"run in the only dimension that they have: {', '.join(new)}")
    for member in members:
        if member not in left_out and member not in seen:
            yield member, {k: v for k, v in options.items() if k != "dim" or member not in new}
        if len(_dims(member)) == 1:
            seen.add(member)


def _dims(member: str) -> Any:
    """Those that a test function has; nothing for any other problem."""
    return getattr(getattr(find_factory(member), "__self__", None), "dims", ())


def _problem(name: Any, options: dict[str, Any]) -> tuple[Problem, str]:
    """The problem, and the stem of its label."""
    if isinstance(name, str | os.PathLike):
        problem = find_problem(word := os.fspath(name), **options)
        return problem, word.rpartition(".py:")[2] if ".py:" in word else problem.name
    if isinstance(name, Problem) and not options:
        return name, name.name
    raise InputError(f"a problem must be a name, with any options, or a Problem; not {name!r}")


def read_algorithm(
    name: Any, label: Any = None, polish: Any = False, **changes: Any
) -> AlgorithmEntry:
    if not isinstance(polish, bool):
        raise InputError(f"polish must be true or false, not {polish!r}")
    algorithm = dataclasses.replace(find_algorithm(name), **changes)
    stem = algorithm.name
    if isinstance(name, Algorithm):
        changes = chosen_parameters(algorithm)
    elif isinstance(name, str) and ":" in name:
        stem = name.rpartition(".py:")[2]
    text = _label(stem + "+polish" * polish, changes) if label is None else str(label)
    return AlgorithmEntry(text, algorithm, polish)


def _label(stem: str, options: Mapping[str, Any]) -> str:
    shown = ", ".join(f"{k}={v}" for k, v in _shown(options).items())
    return stem + f" ({shown})" * bool(shown)


def _shown(options: Mapping[str, Any]) -> dict[str, str]:
    shown = {k: "custom" if callable(v) or np.size(v) > 4 else v for k, v in options.items()}
    return {k: v.name if isinstance(v, Path) else f"{v}" for k, v in sorted(shown.items())}


def check_labels(kind: str, labels: list[str]) -> None:
    if not labels:
        raise InputError(f"{kind} is empty; list at least one")
    for label in labels:
        if not label.strip():
            raise InputError(f"a label in {kind} is empty; give it some text or drop it")
        if labels.count(label) > 1:
            raise InputError(f"two {kind} have the label {label!r}; give each a label of its own")
