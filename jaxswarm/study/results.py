"""`Study`: a grid of results, put together from its shards, that can write its report."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from jaxswarm.errors import InputError, notify
from jaxswarm.results import scores
from jaxswarm.results.grid import Cell, Facts, Grid, Terms
from jaxswarm.results.protocols import find_protocol
from jaxswarm.results.result import Result, gather
from jaxswarm.store.folder import Index, Store
from jaxswarm.store.identity import is_noisy
from jaxswarm.study.plan import StudyPlan


class Study(Grid):
    """What `run_study` and `load_study` return. `study["sphere", "de"]` is a `Result`.

    Attributes:
        problems, algorithms: their labels.
        results: by (problem, algorithm), for the cells that have all their seeds.
        failures: by (problem, algorithm), why the other cells have not.
    """

    def __init__(
        self,
        index: Index,
        found: Mapping[Cell, Sequence[Result]],
        folder: Path | None,
        plan: StudyPlan | None = None,
    ) -> None:
        self._index, self._folder = index, folder
        self._plan = plan  # known only to the process that ran the study
        super().__init__(terms_of(index), {}, {})
        messages = {(problem, algorithm): why for problem, algorithm, why in index.failures}
        for cell, every in found.items():
            # An estimate of a noisy objective must not stand beside a luckiest draw.
            shards = [shard for shard in every if shard.estimate] or every
            rows = {s: i for i, s in enumerate(s for shard in shards for s in shard.seeds.tolist())}
            if missing := sum(seed not in rows for seed in index.seeds):
                unfinished = f"{missing} of its runs are missing; run the study again"
                self.failures[cell] = messages.get(cell, unfinished)
            else:
                result = gather(shards, [rows[seed] for seed in index.seeds])
                self.results[cell] = _as_now(result, self._terms.facts.get(cell[0]))

    def __repr__(self) -> str:
        return (
            f"<Study of {len(self.algorithms)} algorithms on {len(self.problems)} problems, "
            f"{len(self._index.seeds)} seeds, {len(self.failures)} cells failed>"
        )

    def score(self) -> pd.DataFrame:
        """Under a protocol, a row per algorithm, the best first: its `score` and its parts."""
        if self._terms.protocol is None:
            raise InputError("only a competition has a score; give the study a protocol")
        return scores.score(find_protocol(self._terms.protocol), *scores.contests(self))

    def report(self, out: str | os.PathLike[str] | None = None) -> Path:
        """Write the report, by default into the study's folder. Gives the path of its page."""
        from jaxswarm.report.study import write_report
        from jaxswarm.study.gallery import Gallery

        folder = self._folder if out is None else Path(out).expanduser()
        if folder is None:
            raise InputError(
                "this study has no folder; say where to write, as in report('results')"
            )
        gallery = Gallery(self, folder, self._folder, self._plan, self._index.diagnostics)
        return write_report(self, self._terms, folder, gallery.images)


def _as_now(result: Result, facts: Facts | None) -> Result:
    if facts is None:
        return result
    return dataclasses.replace(
        result, problem=facts.name, names=facts.names, unit=facts.unit, best_known=facts.best_known
    )


def terms_of(index: Index) -> Terms:
    return Terms(
        title=index.title,
        success={note.label: note.success for note in index.problems},
        algorithms=index.algorithms,
        runs=len(index.seeds),
        reference=index.reference,
        tolerance=index.tolerance,
        centred=all(note.centred for note in index.problems),
        designs={note.label: note.best_known_x for note in index.problems},
        floor=index.floor,
        protocol=index.protocol,
        seeds=index.seeds,
        facts={note.label: note.facts for note in index.problems if note.facts},
        built_in=index.built_in,
    )


def load_study(folder: str | os.PathLike[str]) -> Study:
    """The study in a folder, finished or not. Nothing is run, and no user's file is needed."""
    store = Store(Path(folder).expanduser())
    index = store.read_index()
    cells = [(note.label, algorithm) for note in index.problems for algorithm in index.algorithms]
    stored = {cell: store.shards(cell) for cell in cells}
    for note in index.problems:
        own = [shard for algorithm in index.algorithms for shard in stored[note.label, algorithm]]
        built_in = note.facts and note.facts.built_in
        if not built_in and any(is_noisy(p.identity) and not p.result.estimate for p in own):
            notify(
                f"{note.label} is noisy, and some of its stored values are luckiest draws; run the "
                "study again, which keeps the runs and adds fresh estimates"
            )
    found = {cell: [shard.result for shard in shards] for cell, shards in stored.items()}
    return Study(index, found, store.folder)
