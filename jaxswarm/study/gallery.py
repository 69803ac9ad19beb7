"""The pictures in a study's report that need a problem itself, and not only its results.

The process that runs the study draws them. Their names hold a digest of the design that they show
and of the problem's facts, and a later report uses them again for just as long as they are true.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxswarm.errors import InputError, notify
from jaxswarm.files.archive import digest
from jaxswarm.files.labels import file_name
from jaxswarm.report.diagnostics import animate, plot_diagnostics
from jaxswarm.report.page import Image, write_figure
from jaxswarm.results.grid import Facts, Grid, row_of
from jaxswarm.results.record import Floats
from jaxswarm.results.result import Result
from jaxswarm.runner.batch import Batch
from jaxswarm.study.plan import StudyPlan


class Gallery(NamedTuple):
    study: Grid
    folder: Path  # of the report
    home: Path | None  # of the study, where an earlier report may have left pictures
    plan: StudyPlan | None
    diagnostics: bool

    def images(self, label: str, x: Floats, facts: Facts | None) -> Iterator[Image]:
        shown = [] if facts is None else [facts.name, facts.names, facts.unit, facts.best_known]
        yield from self._design(label, x, [*shown, *(facts.coverage if facts else ())])
        for algorithm, result in row_of(self.study, label).items() if self.diagnostics else ():
            yield from self._one_run(label, algorithm, result, shown)

    def _design(self, label: str, x: Floats, facts: list[Any]) -> Iterator[Image]:
        """The best design, of a problem that has a picture of its own, such as a truss."""
        name = f"design-{file_name(label)}-{digest(x.tolist() + facts)[:8]}"
        caption = "The best design."
        if self.plan is not None and not (self.folder / "figures" / f"{name}.png").exists():
            problem = self.plan.jobs[label, self.study.algorithms[0]].problem
            if problem.internals.draw is not None:
                write_figure(self.folder, name, problem.plot(x), caption)
        yield from self._kept(f"{name}.png", caption)

    def _one_run(
        self, label: str, algorithm: str, result: Result, facts: list[Any]
    ) -> Iterator[Image]:
        """The first seed on a problem with two variables, run again and filmed."""
        run = digest([result.x[0].tolist(), result.history.fun[0].tolist(), *facts])[:8]
        name = f"{file_name(label)}-{file_name(algorithm)}-{run}"
        caption, film = f"One run of {algorithm}.", self.folder / "figures" / f"swarm-{name}.gif"
        job = self.plan.jobs[label, algorithm] if self.plan else None
        if job and job.problem.dim == 2 and not job.problem.black_box and not film.exists():
            first = replace(job, seeds=np.array(result.seeds[:1]))
            try:
                (filmed,) = Batch([first], positions=True).run(lambda _: None)
            except InputError as error:
                notify(f"no diagnostics of {algorithm}: {error}")
                return
            figure = plot_diagnostics(job.problem, filmed)
            write_figure(self.folder, f"diagnostics-{name}", figure, caption)
            animate(job.problem, filmed, film)
        yield from self._kept(f"diagnostics-{name}.png", caption)
        yield from self._kept(film.name, caption)

    def _kept(self, name: str, caption: str) -> Iterator[Image]:
        for folder in filter(None, (self.folder, self.home)):
            if (path := folder / "figures" / name).exists():
                yield Image(caption, path.read_bytes(), path.suffix[1:])
                return
