"""Resizing: each group takes its lightest passing section, and the truss is analysed again.

docs/algorithms.md describes the steps.
"""

from functools import partial
from itertools import chain, cycle

import numpy as np

from jaxswarm.backend.lapack import one_blas_thread
from jaxswarm.problem.space import Floats
from jaxswarm.problem.warm import Log, WarmStart
from jaxswarm.truss.model.geometry import Geometry
from jaxswarm.truss.model.schema import Benchmark
from jaxswarm.truss.sizing.choice import Approximation, lightest
from jaxswarm.truss.sizing.options import Options
from jaxswarm.truss.sizing.response import ROUNDING, Response, Responses
from jaxswarm.truss.sizing.subsets import Mask, Subsets
from jaxswarm.truss.structure import Structure

_MANY_GROUPS = 100  # of continuous areas, from which SQP alone is slow
_STARTS = 0.5, 1.0, 0.0, 0.25, 0.75  # shares of the way up each group's range
_ROUNDS, _BRIEF, _MENDING = 30, 6, 12  # from a start, from near a good design, and of growing only
_SLACK = 1e-6  # that continuous areas leave, so that they still pass once rounded to float32
_EQUAL = 2e-6  # areas that differ by a smaller share stiffen a truss alike
_FUTILE = 5, 30  # trials in a row that find nothing better, without a feasible design and with one
_MOST_ANALYSES, _MOST_WORK = 1000, 600_000  # the latter in analyses times members


def warm_start(structure: Structure) -> WarmStart | None:
    """None where a general search does as well, and for a benchmark, which is there to test one."""
    model, groups = structure.geometry.model, structure.geometry.sized
    stock = any(group.sections for group in groups)
    if model.benchmark != Benchmark() or not groups or not (stock or len(groups) > _MANY_GROUPS):
        return None
    return WarmStart("resizing", partial(_run, structure))


def _run(structure: Structure, given: Floats, log: Log) -> None:
    with one_blas_thread:
        _Resizing(structure, log).run(given)


class _Resizing:
    def __init__(self, structure: Structure, log: Log) -> None:
        geometry = structure.geometry
        self._options = Options(geometry.sized)
        self._responses = Responses(structure, self._options, log)
        self._groups = len(geometry.sized)
        self._subsets = Subsets(self._options.kinds, geometry.model.limits.max_sections)
        self._shapes, self._drawn = geometry.bounds[self._groups :], _as_drawn(geometry)
        self._stock: Mask | bool = True  # the options that a trial may use
        self._effort = int(np.clip(_MOST_WORK // len(geometry.ends), 200, _MOST_ANALYSES))
        self._random = np.random.default_rng(0)
        self._seen: set[tuple[int, bool]] = set()  # designs, and whether sensitivities were used
        self._governing = np.zeros(0, np.intp)  # the overall constraints that last had a price

    def run(self, given: Floats) -> None:
        """Resize from each start, then vary the best design until that stops paying."""
        responses = self._responses
        own = [responses.analyse(x) for x in given]
        shapes = cycle([self._drawn, self._shapes.mean(axis=1)])
        uniform = (np.append(self._options.uniform(share), next(shapes)) for share in _STARTS)
        for at in chain(own, map(responses.analyse, uniform)):
            settled = self._settle(at, _ROUNDS, overall=False)
            if not settled.feasible and (self._spent < 0.4 or not responses.best.feasible):
                self._improve(at if settled.overall.max(initial=0) > 0 else settled, _ROUNDS)
        self._move_nodes()
        futile = 0
        while futile < _FUTILE[responses.best.feasible] and self._spent < 1:
            before = responses.best
            self._undersize(before)
            if self._subsets.most:
                self._restock(responses.best)
            best = responses.best
            paid = best.weight < 0.9998 * before.weight and best.feasible
            futile = 0 if paid or best.rank[0] < 0.99 * before.rank[0] else futile + 1

    @property
    def _spent(self) -> float:
        """The share of the analyses that a truss of this size is worth."""
        return self._responses.count / self._effort

    def _improve(self, at: Response, rounds: int) -> None:
        """Let a design settle. If it still fails, its sections may only grow until it passes."""
        at = self._settle(at, rounds, overall=True)
        for turn in range(_MENDING):
            if at.feasible or np.isinf(at.violation) or self._hopeless(at):
                return
            margin = 1e-5 * 2.5**turn
            allowed = self._passing(at, 1 - margin * self._options.continuous, at.areas)
            x = self._resized(at, allowed, overall=True, margin=margin)
            if (x == at.x).all():
                return
            at = self._responses.analyse(x)

    def _hopeless(self, at: Response) -> bool:
        return self._responses.best.feasible and at.weight >= self._responses.best.weight

    def _settle(self, at: Response, rounds: int, overall: bool) -> Response:
        """Resize until a design repeats. Without `overall`, only the members' own limits count."""
        for turn in range(rounds):
            if np.isinf(at.violation):
                break
            reach = 1 + 2 * 0.8 ** (turn + _ROUNDS - rounds) if overall else np.inf
            x = self._resized(at, self._passing(at, 1), overall, reach)
            if self._is_still(at, x) or not self._is_new(x, overall):
                break
            at = self._responses.analyse(x)
        return at

    def _undersize(self, best: Response) -> None:
        """Give some groups too light a section. They shed load to others, and may then pass."""
        share, excess = self._random.uniform(0.05, 1) ** 2, self._random.uniform(0.05, 0.6)
        chosen = self._random.random(self._groups) < max(share, 1.5 / self._groups)
        at, limits = best, excess * chosen * self._random.random(self._groups)
        for fading in (1, 0.6, 0.3):
            if np.isinf(at.violation):
                return
            x = self._resized(at, self._passing(at, 1 + fading * limits), overall=True, reach=1.5)
            if not self._is_new(x, overall=True):
                break
            at = self._responses.analyse(x)
        if at is not best:
            self._improve(at, _BRIEF)

    def _restock(self, best: Response) -> None:
        """Under `max_sections`, replace some of the sections in use by their near neighbours."""
        kinds = self._options.kinds
        used = np.unique(kinds[best.options == best.areas[:, None]])
        moved = self._random.permutation(len(used)) < self._random.integers(1, 3)
        stock = np.isin(kinds, used + moved * self._random.choice([-3, -2, -1, 1, 2, 3], len(used)))
        self._stock = stock | ~stock.any(axis=1, keepdims=True)
        self._improve(best, _BRIEF)
        self._stock = True

    def _move_nodes(self) -> None:
        """A compass search on the shape variables, which resizes the truss for each trial."""
        responses, (low, high) = self._responses, self._shapes.T
        steps = (high - low) / 4
        while (np.abs(steps) > (high - low) / 200).any() and self._spent < 0.8:
            for i in np.flatnonzero(steps):
                before = responses.best
                for _ in range(2):
                    x = before.x.copy()
                    shapes = x[self._groups :]
                    shapes[i] = np.clip(shapes[i] + steps[i], low[i], high[i])
                    if responses.best is before and self._spent < 0.8 and self._is_new(x, True):
                        self._improve(responses.analyse(x), _BRIEF)
                    steps[i] *= -1 if responses.best is before else 1
                steps[i] *= 0.5 if responses.best is before else 1

    def _is_still(self, at: Response, x: Floats) -> bool:
        """Continuous areas never repeat, so they count as settled once little weight moves."""
        moved = at.per_area * np.abs(x[: self._groups] - at.areas)
        return not moved[~self._options.continuous].any() and moved.sum() < 5e-4 * at.weight

    def _is_new(self, x: Floats, overall: bool) -> bool:
        known = len(self._seen)
        self._seen.add((hash(x.tobytes()), overall))
        return len(self._seen) > known

    def _passing(self, at: Response, limit: Floats | float, least: Floats | float = 0) -> Mask:
        """The options of an area from `least` within a utilisation; if none is, the least used."""
        fresh = (np.diff(at.options, axis=1, prepend=0) > 0) & self._stock
        fresh &= at.options >= np.minimum(least, at.options[:, -1])[:, None]
        usage = np.where(fresh, np.nan_to_num(at.usage, nan=1e300), np.inf)
        limit = limit + np.where(self._options.continuous, -_SLACK, ROUNDING)
        return usage <= np.maximum(limit, usage.min(axis=1))[:, None]

    def _resized(
        self, at: Response, allowed: Mask, overall: bool, reach: float = np.inf, margin: float = 0
    ) -> Floats:
        """The next design. Under overall limits an area changes by about `reach` times at most."""
        if overall and (len(self._governing) or at.overall.max(initial=0) > ROUNDING):
            rows, slopes = self._responses.slopes(at, self._governing)
            margin += _SLACK * self._options.continuous.any()
            model = Approximation.of(at, at.overall[rows] + margin, slopes)
            allowed = allowed if self._subsets.most else _near(at, allowed, reach)
            prices = model.multipliers(allowed)
            self._governing = rows[np.argsort(-prices)[: np.count_nonzero(prices)]]
            areas = model.lightest(allowed, prices, self._subsets)
        else:
            areas = lightest(at, allowed, self._subsets)
        return np.append(areas, at.x[self._groups :])


def _as_drawn(geometry: Geometry) -> Floats:
    """The shape variables that come nearest to the nodes as given. Nodes move linearly in them."""
    if geometry.rigid:
        return np.zeros(0)
    first, dim = len(geometry.sized), len(geometry.bounds)
    origin = geometry.coordinates(np.zeros(dim))
    rates = [
        (geometry.coordinates(np.eye(1, dim, i)[0]) - origin).ravel() for i in range(first, dim)
    ]
    values = np.linalg.lstsq(np.transpose(rates), (geometry.nodes - origin).ravel(), rcond=None)[0]
    return np.clip(values, *geometry.bounds[first:].T)


def _near(at: Response, allowed: Mask, reach: float) -> Mask:
    """The allowed options within a ratio of the present area, and the next one on either side.

    Of sections whose areas are all but equal, only the first is kept.
    """
    ratios = at.options / at.areas[:, None]
    last = np.maximum.accumulate(ratios * allowed, axis=1)
    allowed = allowed & (np.diff(last, axis=1, prepend=0) > _EQUAL * ratios)
    below = np.where(allowed & (ratios < 1 - _EQUAL), ratios, 0).max(axis=1, keepdims=True)
    above = np.where(allowed & (ratios > 1 + _EQUAL), ratios, np.inf).min(axis=1, keepdims=True)
    return allowed & (ratios >= np.minimum(below, 1 / reach)) & (ratios <= np.maximum(above, reach))
