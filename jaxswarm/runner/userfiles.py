"""Problems and algorithms by a word: a built-in name, a truss file or `file.py:name`."""

import functools
import importlib.util
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from jaxswarm.errors import InputError, describe, suggest
from jaxswarm.problem.definition import Problem
from jaxswarm.runner.library import get_problem
from jaxswarm.search.algorithm import Algorithm, as_algorithm

_FOLDERS: set[Path] = set()


def find_problem(word: str, **options: Any) -> Problem:
    if not names_code(word):
        return get_problem(word, **options)
    for option in options:
        raise InputError(f"{option} applies to built-in problems only; set it in the file")
    problem = _load(word)
    if not isinstance(problem, Problem):
        raise InputError(f"{word} is a {type(problem).__name__}; it must be a js.Problem")
    return problem


def find_algorithm(word: Any) -> Algorithm:
    if not (isinstance(word, str) and names_code(word)):
        return as_algorithm(word)
    found = _load(word)
    if not issubclass(found if isinstance(found, type) else type(found), Algorithm):
        raise InputError(f"{word} must be a subclass of js.Algorithm, or an instance of one")
    return as_algorithm(found)


def user_modules() -> list[ModuleType]:
    """The files that have been run, and the modules that they imported from beside them."""
    files = {
        name: vars(m).get("__file__")
        for name, m in list(sys.modules.items())
        if isinstance(m, ModuleType)
    }
    homes = {
        n: Path(f).parent.parent if f.endswith("__init__.py") else Path(f).parent
        for n, f in files.items()
        if f
    }
    return [
        sys.modules[n]
        for n, home in homes.items()
        if home in _FOLDERS and "." not in n and n != "jaxswarm"
    ]


def names_code(word: str) -> bool:
    return word.endswith(".py") or ".py:" in word


def _load(word: str) -> Any:
    """The object that `file.py:name` names."""
    if word.endswith(".py"):
        raise InputError(f"say which object of the file to use, as in {word}:name")
    file, _, name = word.rpartition(":")
    module = _import_file(Path(file).expanduser().resolve())
    if not hasattr(module, name):
        public = [known for known in vars(module) if not known.startswith("_")]
        raise InputError(f"{file} defines no {name!r}; {suggest(name, public)}")
    return getattr(module, name)


@functools.cache
def _import_file(path: Path) -> ModuleType:
    """Run a user's file once. Like a script, it can import the modules beside it."""
    spec = importlib.util.spec_from_file_location(f"_user_file_{len(sys.modules)}", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"there is no file {path}; check the path")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.parent))
    _FOLDERS.add(path.parent)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
        cause = str(error) if isinstance(error, InputError) else describe(error)
        raise InputError(f"{path.name}{''.join(lines[-1:])}: {cause}") from error
    return module
