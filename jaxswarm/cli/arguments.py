"""From the words of a command line to problems and algorithms."""

import contextlib
import dataclasses
import json
from collections.abc import Sequence
from typing import Any

from jaxswarm.errors import InputError, suggest
from jaxswarm.files.names import normalise
from jaxswarm.problem.definition import Problem
from jaxswarm.runner.userfiles import find_algorithm, find_problem
from jaxswarm.search.algorithm import Algorithm


def read_problem(word: str, settings: Sequence[str] | None, **flags: Any) -> Problem:
    """A built-in problem or truss file with `NAME=VALUE` options and flags, or `file.py:name`."""
    options = {name: value for name, value in flags.items() if value is not None}
    for setting in settings or ():
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--option {setting} needs a value, as in --option noise=false")
        options[name.strip().replace("-", "_")] = _value(value.strip())
    return find_problem(word, **options)


def _value(text: str) -> Any:
    """A number, a truth value or a list of numbers such as 1,2; anything else stays text."""
    for candidate in (text.lower(), f"[{text.replace('(', '[').replace(')', ']')}]"):
        with contextlib.suppress(ValueError):
            return json.loads(candidate)
    return text


def read_algorithms(words: Sequence[str], settings: Sequence[str]) -> list[Algorithm]:
    """Algorithms by name or `file.py:name`, with `[ALGORITHM.]PARAMETER=VALUE` settings."""
    algorithms = [find_algorithm(word) for word in words or ["auto"]]
    changes: list[dict[str, Any]] = [{} for _ in algorithms]
    # A setting for one algorithm overrides a general one, whichever comes first.
    for setting in sorted(settings, key=lambda text: "." in text.partition("=")[0]):
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set {setting} needs a value, as in --set pop_size=50")
        owner, _, name = name.strip().rpartition(".")
        name = name.replace("-", "_")
        for index in _takers(algorithms, owner, name):
            changes[index][name] = value.strip()
    return [dataclasses.replace(a, **change) for a, change in zip(algorithms, changes, strict=True)]


def _takers(algorithms: Sequence[Algorithm], owner: str, name: str) -> list[int]:
    """The positions of the algorithms that a setting applies to."""
    chosen = {i: a for i, a in enumerate(algorithms) if normalise(owner) in ("", normalise(a.name))}
    if not chosen:
        hint = suggest(owner, [a.name for a in algorithms])
        raise InputError(f"--set names {owner!r}, which no -a chose; {hint}")
    fields = {i: [field.name for field in dataclasses.fields(a)] for i, a in chosen.items()}
    if takers := [i for i in chosen if name in fields[i]]:
        return takers
    names = " or ".join(a.name for a in chosen.values())
    hint = suggest(name, [known for own in fields.values() for known in own])
    raise InputError(f"{name!r} is no parameter of {names}; {hint}")
