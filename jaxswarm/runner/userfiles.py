"""Problems and algorithms by a word: a built-in name, a truss file or `file.py:name`."""

import importlib
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any

from jaxswarm.backend.usercode import is_users
from jaxswarm.errors import InputError, describe, suggest
from jaxswarm.files.archive import digest
from jaxswarm.problem.definition import Problem
from jaxswarm.runner.library import as_algorithm, get_problem
from jaxswarm.search.algorithm import Algorithm

_READ: ContextVar[dict[Path, ModuleType] | None] = ContextVar("read", default=None)
# By the folder of such a file, the modules beside it that the session had imported on its own
_SESSIONS: dict[Path, dict[str, ModuleType]] = {}


@contextmanager
def one_reading() -> Iterator[None]:
    """A file is run anew for each word that names it, but inside this block only once."""
    token = _READ.set({} if (outer := _READ.get()) is None else outer)
    try:
        yield
    finally:
        _READ.reset(token)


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


def names_code(word: str) -> bool:
    return word.endswith(".py") or ".py:" in word


def _load(word: str) -> Any:
    """The object that `file.py:name` names."""
    if word.endswith(".py"):
        raise InputError(f"say which object of the file to use, as in {word}:name")
    file, _, name = word.rpartition(":")
    path, read = Path(file).expanduser().resolve(), _READ.get()
    read = {} if read is None else read
    if path not in read:
        read[path] = _run_file(path, {known.parent for known in read})
    module = read[path]
    if not hasattr(module, name):
        public = [known for known in vars(module) if not known.startswith("_")]
        raise InputError(f"{file} defines no {name!r}; {suggest(name, public)}")
    return getattr(module, name)


def _run_file(path: Path, fresh: set[Path]) -> ModuleType:
    """Run a user's file as it is now. Like a script, it can import the modules beside it.

    Those are read anew too, unless their folder is among the `fresh`.
    """
    if not path.is_file():
        raise InputError(f"there is no file {path}; check the path")
    folder = path.parent
    sessions = _SESSIONS.setdefault(folder, _beside(folder))
    for other in _SESSIONS:
        for name, old in _beside(other).items():
            if folder not in fresh if other == folder else old is not _SESSIONS[other].get(name):
                _forget(name)
    module = ModuleType(f"_user_file_{digest(str(path))}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    cached = sys.dont_write_bytecode
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True
    importlib.invalidate_caches()
    try:
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
        cause = str(error) if isinstance(error, InputError) else describe(error)
        raise InputError(f"{path.name}{''.join(lines[-1:])}: {cause}") from error
    finally:
        sys.dont_write_bytecode = cached
        sys.path.remove(str(folder))
        if str(folder) not in sys.path:  # for imports inside its functions
            sys.path.append(str(folder))
        sys.modules.update(sessions)
    return module


def _beside(folder: Path) -> dict[str, ModuleType]:
    """The user's modules that were imported from a folder."""

    def is_there(name: str, module: Any) -> bool:
        file = getattr(module, "__dict__", {}).get("__file__")
        if not (isinstance(file, str) and file.endswith(".py") and is_users(name)):
            return False
        place, found = folder.joinpath(*name.split(".")), Path(file).resolve()
        return found in (place.with_suffix(".py"), place / "__init__.py")

    return {
        name: m for name, m in list(sys.modules.items()) if name != "__main__" and is_there(name, m)
    }


def _forget(name: str) -> None:
    """Python would trust bytecode whose source kept its size and its second, so that goes too."""
    known = vars(sys.modules.pop(name))
    with suppress(OSError, KeyError, TypeError):
        bytecode = Path(known["__cached__"])
        if bytecode.stat().st_mtime_ns <= Path(known["__file__"]).stat().st_mtime_ns:
            bytecode.unlink()
