"""`Optimizer`: one run that asks you for its values.

It is `solve` on a black box that knows only what it has been told. An iteration is tried, and
dropped when it meets designs without values; those are what is asked. So all that there is to keep
is the state before that iteration, and the values told since.
"""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial, wraps
from pathlib import Path
from typing import Any, ParamSpec

import numpy as np
from jax.typing import ArrayLike, DTypeLike

from jaxswarm.backend.memory import explaining_out_of_memory
from jaxswarm.errors import InputError, notify, warn, whole_number
from jaxswarm.files.archive import Arrays, DamagedError, pack, plain_value, unpack
from jaxswarm.files.text import write_file
from jaxswarm.problem.blackbox import CONSTRAINTS, Call
from jaxswarm.problem.definition import Problem
from jaxswarm.problem.space import Floats
from jaxswarm.results.result import Result
from jaxswarm.runner.answers import read_answers
from jaxswarm.runner.batch import Batch
from jaxswarm.runner.job import LARGEST_SEED, AlgorithmLike, read_job
from jaxswarm.runner.library import algorithm_class
from jaxswarm.runner.userfiles import find_algorithm
from jaxswarm.search.defaults import DEFAULT_BUDGET
from jaxswarm.store.identity import differences, identify_run
from jaxswarm.store.revisions import changes_since
from jaxswarm.store.snapshots import fits, resume, snapshot

_VERSION = 1
P = ParamSpec("P")


class _Unknown(BaseException):
    """Holds the designs whose values have not been told."""


def _unknown(x: Floats) -> None:
    raise _Unknown(x)


def _warning_by_position(tell: Callable[P, None]) -> Callable[P, None]:
    """Only a wrapper can see how an argument was passed. An error comes before the warning."""

    @wraps(tell)
    def checked(*arguments: P.args, **named: P.kwargs) -> None:
        if any(each is not None for each in arguments[2:]):
            Optimizer._read(*arguments, **named)  # type: ignore[arg-type]  # noqa: SLF001
            warn(
                "tell reads its first argument as the objective's values and its second as "
                "constraints; it does not take the designs, as pycma's does. Write tell(values), "
                "or tell(values, constraints=g)"
            )
        tell(*arguments, **named)

    return checked


class Optimizer:
    """One run whose designs you evaluate yourself, in a laboratory or a job queue.

    >>> import jaxswarm as js
    >>> search = js.Optimizer([(-5, 5)] * 2, "de", seed=5, max_evals=1500)
    >>> while not search.done:
    ...     x = search.ask()
    ...     search.tell(((x - 1) ** 2).sum(axis=1))
    >>> search.result().best.x.round(2)
    array([1., 1.])

    It gives the same result as `solve` on the same black box and seed. The arguments are those of
    `solve` and of `Problem`.
    """

    def __init__(
        self,
        bounds: Any,
        algorithm: AlgorithmLike = "auto",
        *,
        seed: int = 0,
        max_evals: int = DEFAULT_BUDGET,
        target: float | None = None,
        x0: ArrayLike | None = None,
        polish: bool = False,
        patience: int | None = None,
        dtype: DTypeLike | None = None,
        integers: Iterable[int | str] = (),
        choices: Mapping[Any, Any] | None = None,
        init_bounds: Any = None,
        maximize: bool = False,
        tolerance: float = 1e-9,
        equality_tolerance: float = 1e-6,
        name: str = "problem",
        names: Iterable[str] | None = None,
        unit: str = "",
    ) -> None:
        facts: dict[str, Any] = {"maximize": maximize, "name": name, "unit": unit}
        facts |= {"tolerance": tolerance, "equality_tolerance": equality_tolerance}
        given: dict[str, Any] = {"integers": integers, "choices": choices, "names": names}
        problem = Problem(
            _unknown, bounds, init_bounds=init_bounds, black_box=True, **given, **facts
        )
        space = problem.internals.space
        self._variables: dict[str, Any] = {
            **{fact: getattr(problem, fact) for fact in (*facts, "names")},
            **{
                part: getattr(space, part)
                for part in ("bounds", "init_bounds", "integers", "choices")
            },
        }
        options: dict[str, Any] = {
            "target": target,
            "x0": x0,
            "polish": polish,
            "patience": patience,
        }
        seed = whole_number("seed", seed, 0, LARGEST_SEED)
        self._job = job = read_job(problem, algorithm, [seed], max_evals, dtype=dtype, **options)
        self._settings = {
            **{"seed": seed, "max_evals": job.settings.max_evals, "dtype": job.dtype.name},
            **{"polish": job.polish, "patience": job.patience},
            "target": None if target is None else float(target),
            "x0": None if x0 is None else np.array(x0, float),
        }
        self._counts: dict[str, int] | None = (
            None  # of each kind of constraint, from the first `tell`
        )
        self._told: list[Call] = []
        self._wanted: Floats | None = None
        self._asked = False
        self._open()

    def __repr__(self) -> str:
        return f"<Optimizer of {self._job.label}>"

    @property
    def done(self) -> bool:
        """Whether the run has stopped."""
        return self._next() is None

    def ask(self) -> Floats:
        """The designs (n, dim) to evaluate next, in your units; the same ones until you `tell`."""
        if (wanted := self._next()) is None:
            raise InputError("the run is done, so there is nothing to ask; read result()")
        self._asked = True
        return wanted.copy()

    @_warning_by_position
    def tell(self, values: ArrayLike, constraints: Any = None, equalities: Any = None) -> None:
        """Give the results of the designs last asked for, in their order.

        Args:
            values: (n,) objective values. None or NaN is a failed evaluation.
            constraints: (n, m), satisfied where <= 0. Give them by name, every time or never.
            equalities: (n, k), satisfied where == 0; likewise.
        """
        told, counts = self._read(values, constraints, equalities)
        self._told += told
        first, self._counts, self._wanted, self._asked = self._counts is None, counts, None, False
        if first and counts:
            self._open()

    def result(self) -> Result:
        """The run so far, with every value told. Until it is done its status is "running"."""
        self._next()
        if not self._chunk.started:
            raise InputError("there is no result yet; ask, and tell the values first")
        return self._batch.results(running=True)[0]

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write all that `load_optimizer` needs to one .npz file, at any point."""
        write_file(Path(file).expanduser(), self._encode())

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle or a copy holds what `save` writes, and the algorithm."""
        return _decode, (self._encode(), self._job.algorithm)

    def _encode(self) -> bytes:
        asked = self._wanted if self._asked else None
        self._next()
        header = {
            "arguments": plain_value(self._variables | self._settings),
            "identity": identify_run(self._job),
            "counts": self._counts,
            "told": [call.plain() for call in self._told],
            "asked": plain_value(asked),
        }
        runs = self._chunk.runs
        state = self._stored if runs is None else snapshot(runs) | {"rows": np.zeros(1, int)}
        return pack("optimizer", _VERSION, header, state)

    def _read(self, values: Any, constraints: Any = None, equalities: Any = None) -> Any:
        """Check the arguments of `tell`. Gives them as calls, and the counts of constraints."""
        if not self._asked or self._wanted is None:
            raise InputError("tell gives the values of designs from ask; call ask first")
        given = dict(zip(CONSTRAINTS, (constraints, equalities), strict=True))
        rows, counts = read_answers(self._wanted, values, given, self._counts)
        return [
            Call("objective", 0, *told) for told in zip(self._wanted, rows, strict=True)
        ], counts

    @explaining_out_of_memory()
    def _open(self, stored: Arrays | None = None, revised: bool = False) -> None:
        joint: dict[str, Any] = dict.fromkeys(self._counts or (), True)
        problem = Problem(_unknown, black_box=True, vectorized=True, **self._variables, **joint)
        self._job, self._stored = replace(self._job, problem=problem), stored or {}
        self._batch = batch = Batch([self._job])
        (self._chunk,) = batch.chunks(batch.plan(None), ahead=False)
        if stored:
            if changed := revised or not fits(stored, batch.program.layout):
                name = self._job.algorithm.name
                notify(f"{name} has changed since it was saved; it carries on from its designs")
            loops = self._chunk.loops
            carry_on = partial(resume, loops.start, batch.rows.shared, stored, changed)
            self._chunk.begin = lambda own: loops.put(carry_on(own))

    def _restore(self, path: str, header: Any, told: list[Call], stored: Arrays) -> None:
        old = header["identity"]
        self._counts, self._told = header["counts"], told
        self._open()
        now = identify_run(self._job)
        if changed := differences(old, now):
            raise InputError(f"{path} is of another run, which differs in {', '.join(changed)}")
        self._open(stored, bool(changes_since(old["revisions"], now["revisions"])))
        if header["asked"] is not None:
            self._next()
            self._wanted, self._asked = np.array(header["asked"]), True

    def _next(self) -> Floats | None:
        """Go as far as the values told allow. Gives the designs that are then wanted, if any."""
        chunk, box = self._chunk, self._batch.black_box
        assert box is not None
        while self._wanted is None and not chunk.done:
            box.recall(self._told)
            try:
                with self._batch.context(), explaining_out_of_memory():
                    chunk.advance(1)
                self._told = box.unused()
            except _Unknown as unknown:
                if not self._already_told(unknown.args[0], box.unused()):
                    self._wanted = unknown.args[0]
        return self._wanted

    def _already_told(self, x: Floats, unused: list[Call]) -> bool:
        """Another machine may round the same designs differently. If so, take its digits."""
        ids = {id(call) for call in unused}
        places = [i for i, call in enumerate(self._told) if id(call) in ids][: len(x)]
        near = np.finfo(self._job.dtype).eps ** 0.6 * np.ptp(self._variables["init_bounds"], axis=1)
        if len(places) < len(x) or (abs(x - [self._told[i].x for i in places]) > near).any():
            return False
        for place, design in zip(places, x, strict=True):
            self._told[place] = self._told[place]._replace(x=design)
        return True


def load_optimizer(
    file: str | os.PathLike[str], algorithm: AlgorithmLike | None = None
) -> Optimizer:
    """The run that `Optimizer.save` wrote, where it stood.

    Args:
        algorithm: only if it was your own, or had a function as a parameter: a file holds no code.
    """
    return _decode(Path(file).expanduser(), algorithm)


def _decode(source: Path | bytes, algorithm: AlgorithmLike | None) -> Optimizer:
    header, stored = unpack(source, "optimizer", _VERSION)
    path = str(source) if isinstance(source, Path) else "the pickled Optimizer"
    try:
        old, arguments = header["identity"], header["arguments"]
        arguments["choices"] = {int(i): values for i, values in arguments["choices"].items()}
        told = [Call(*call) for call in header["told"]]
    except (KeyError, TypeError, ValueError, AttributeError):
        raise DamagedError(f"{path} is damaged; use an earlier copy") from None
    search = Optimizer(algorithm=_saved_algorithm(path, old, algorithm), **arguments)
    search._restore(path, header, told, stored)  # noqa: SLF001  the class's own module
    return search


def _saved_algorithm(path: str, identity: Mapping[str, Any], given: AlgorithmLike | None) -> Any:
    if given is not None:
        return find_algorithm(given)
    try:
        return algorithm_class(identity["algorithm"])(**identity["parameters"])
    except InputError as error:
        raise InputError(
            f"{path} holds no code, and its algorithm {identity['algorithm']} cannot be made by "
            "name; pass it, as in load_optimizer(file, algorithm)"
        ) from error
