"""Which of a folder's stored runs belong to the experiment that is asked for now."""

import dataclasses
import json
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

from jaxswarm.errors import InputError, notify
from jaxswarm.files.archive import DamagedError
from jaxswarm.results.grid import Cell
from jaxswarm.results.result import Result
from jaxswarm.results.storage import encode
from jaxswarm.runner.evidence import algorithm_changes, black_box_changes, rechecks, witness_among
from jaxswarm.runner.noise import lacks_estimate, with_estimate
from jaxswarm.store.folder import Shard, Store
from jaxswarm.store.identity import differences, traces_compare
from jaxswarm.store.revisions import changes_since
from jaxswarm.study.families import Layout
from jaxswarm.study.payloads import submit
from jaxswarm.study.plan import StudyPlan
from jaxswarm.study.workers import WorkerDiedError


class Stock:
    """Takes stock of a store. Shards of another experiment are refused, or if `replace` set aside.

    Attributes:
        found: the results of each cell that may be used.
        witnesses: by a black box's label, a stored design that it has just confirmed.
    """

    def __init__(
        self,
        store: Store,
        plan: StudyPlan,
        identities: dict[Cell, Any],
        executor: Executor | None,
        replace: bool,
    ) -> None:
        with suppress(DamagedError):
            store.read_index()  # refuses the folder of a later release
        self._plan, self._executor = plan, executor
        self._verdicts: dict[Any, list[str]] = {}
        self._sound: dict[Cell, list[Shard]] = {}
        self.witnesses: dict[str, Any] = {}
        stale = []
        for cell, identity in identities.items():
            stale += self._sort(cell, store.shards(cell, tidy=True), identity, replace)
        if stale and not replace:
            (problem, algorithm), others = stale[0][1], len({cell for _, cell, _ in stale}) - 1
            raise InputError(
                f"{store.folder} holds runs of {algorithm} on {problem}"
                + f" (and of {others} more cell{'s' * (others > 1)})" * bool(others)
                + f" that differ in {', '.join(stale[0][2])}; use another folder or label, or "
                "--replace-changed (replace_changed=True) to set them aside and run them again"
            )
        for path, *_ in stale:
            store.set_aside(path)
        self.found = {
            cell: [self._with_estimate(store, cell, shard) for shard in shards]
            for cell, shards in self._sound.items()
        }

    def _with_estimate(self, store: Store, cell: Cell, shard: Shard) -> Result:
        """Noisy runs lack one after Ctrl-C, or if an earlier release stored them."""
        problem = self._plan.jobs[cell].problem
        if not lacks_estimate(problem, shard.result):
            return shard.result
        result = with_estimate(problem, shard.result)
        store.add(cell, result.seeds.tolist(), encode(result, shard.identity))
        return result

    def _sort(self, cell: Cell, shards: list[Shard], identity: Any, replace: bool) -> list[Any]:
        """Keep the shards that may be used. Gives the others, each with what differs."""
        changes = [self._changes(cell, shard, identity) for shard in shards]
        revised = [
            changes_since(p.identity.get("revisions", {}), identity["revisions"]) for p in shards
        ]
        seeds = {seed for shard in shards for seed in shard.result.seeds.tolist()}
        # The runs of an earlier revision may be shown, but not added to.
        whole = seeds >= set(self._plan.seeds) and len({*map(tuple, revised)}) == 1
        if whole and revised[0] and not (replace or any(changes)):
            why = ", ".join(revised[0])
            notify(f"the stored runs of {cell[1]} on {cell[0]} differ from new ones in {why}")
        else:
            changes = [a + b for a, b in zip(changes, revised, strict=True)]
        verdicts = list(zip(shards, changes, strict=True))
        self._sound[cell] = [shard for shard, changed in verdicts if not changed]
        return [(shard.path, cell, changed) for shard, changed in verdicts if changed]

    def _changes(self, cell: Cell, shard: Shard, identity: dict[str, Any]) -> list[str]:
        job, old, result = self._plan.jobs[cell], shard.identity, shard.result
        if changed := differences(old, identity):
            return changed
        if rechecks(job.problem):
            return self._recheck(cell[0], job, old.get("witness"), result)
        if (
            traces_compare(old, identity, "algorithm")
            or old.get("revisions", {}) != identity["revisions"]
        ):
            return []
        kind = cell[1], json.dumps(old.get("algorithm's trace"))
        if kind not in self._verdicts:
            history = result.history
            self._verdicts[kind] = algorithm_changes(
                dataclasses.replace(job, seeds=result.seeds),
                history.nfev,
                history.fun,
                Layout(self._plan.rules(cell[0])).rows,
            )
        return self._verdicts[kind]

    def _recheck(self, label: str, job: Any, stored: Any, result: Result) -> list[str]:
        """One call for all the shards that share a witness, made where the black box runs."""
        kind = label, json.dumps(stored)
        if kind not in self._verdicts and (witness := stored or witness_among(result)):
            arguments = job.problem, witness, result.dtype
            if self._executor is None:
                self._verdicts[kind] = black_box_changes(*arguments)
            else:
                future = submit(self._executor, label, black_box_changes, *arguments)
                try:
                    self._verdicts[kind] = future.result()
                except WorkerDiedError as error:
                    raise InputError(
                        f"{label} was called once to check its stored runs, and {error}; mend it, "
                        "or give the problem recheck=False. No runs are lost"
                    ) from None
            if stored and not self._verdicts[kind]:
                self.witnesses.setdefault(label, stored)
        return self._verdicts.get(kind, [])
