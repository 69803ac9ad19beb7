"""`de`'s moves on NumPy arrays, for plain Python functions: nothing is compiled.

Here a trial can replace its parent at once, the objective sees only feasible designs, and a user's
strategy gets a NumPy generator. Random numbers are drawn in SciPy's order, so that the same `rng`
gives the same search.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxswarm.algorithms.de import DE, count_donors, crosses, mutate
from jaxswarm.compat.scipy.arguments import Limits, ShapeError
from jaxswarm.compat.scipy.generations import Generation
from jaxswarm.compat.scipy.objective import Objective
from jaxswarm.compat.scipy.starts import Cube, Random, whole_below
from jaxswarm.problem.space import Floats


class Evolution:
    """A population whose best member is its first.

    Constraints follow Lampinen's rule, as in SciPy: an infeasible trial replaces an infeasible
    parent if it violates no constraint more.
    """

    def __init__(
        self,
        de: DE,
        custom: Callable[..., Any] | None,
        immediate: bool,
        objective: Objective,
        limits: Limits,
        cube: Cube,
        random: Random,
        first: tuple[Floats, Floats],
    ) -> None:
        self._de, self._custom, self._immediate = de, custom, immediate
        self._objective, self._limits, self._cube, self._random = objective, limits, cube, random
        self._unit, self._x = (part.copy() for part in first)
        self._energies = np.full(len(self._x), np.inf)
        self._shortfall = self._x[:, :0]
        self._order, self._columns = np.arange(len(self._x)), np.arange(cube.dim)
        self._count = count_donors(de.strategy)
        self._weight = 0.0
        self.nit = 0

    def start(self) -> None:
        self._shortfall = self._limits.shortfall(self._x)
        self._challenge(self._unit.copy(), self._x.copy(), self._shortfall.copy())

    def step(self) -> None:
        weight: Any = self._de.weight
        dithers = isinstance(weight, tuple)
        self._weight = self._random.uniform(min(weight), max(weight)) if dithers else weight
        if self._immediate:
            for member in range(len(self._x)):
                self._try(member)
        else:
            unit = self._trials(np.arange(len(self._x)))
            x = self._cube.designs(unit)
            self._challenge(unit, x, self._limits.shortfall(x))
        self.nit += 1

    def now(self) -> Generation:
        self._promote()
        x, energies = self._x, self._energies
        return Generation(x[0], energies[0], x, energies, self.nit, self._objective.nfev)

    def _try(self, member: int) -> None:
        unit = self._trials(member)
        x = self._cube.designs(unit)
        shortfall = self._limits.shortfall(x) if self._limits else None
        fun = np.inf if shortfall is not None and shortfall.any() else self._objective(x)
        if self._wins(fun, shortfall, member):
            self._place(member, unit, x, fun, shortfall)
            if self._wins(fun, shortfall, 0):
                self._promote()

    def _challenge(self, unit: Floats, x: Floats, shortfall: Floats) -> None:
        """Each member by its own trial."""
        infeasible = shortfall.any(axis=1)
        for member in np.flatnonzero(infeasible).tolist():
            if self._wins(np.inf, shortfall[member], member):
                self._place(member, unit[member], x[member], np.inf, shortfall[member])
        members = np.flatnonzero(~infeasible).tolist()
        for member, fun in zip(members, self._objective.each(x[members]), strict=True):
            if fun <= self._energies[member]:
                self._place(member, unit[member], x[member], fun, shortfall[member])
        self._promote()

    def _wins(self, fun: float, shortfall: Floats | None, member: int) -> bool:
        within = shortfall is None or (shortfall <= self._shortfall[member]).all()
        return bool(within and fun <= self._energies[member])

    def _place(self, member: int, unit: Floats, x: Floats, fun: float, shortfall: Any) -> None:
        self._unit[member], self._x[member], self._energies[member] = unit, x, fun
        if shortfall is not None:
            self._shortfall[member] = shortfall

    def _promote(self) -> None:
        best = int(self._energies.argmin())
        if self._energies[best] == np.inf:
            best = int(self._shortfall.sum(axis=1).argmin())
        for rows in (self._unit, self._x, self._energies, self._shortfall) if best else ():
            rows[[0, best]] = rows[[best, 0]]

    def _trials(self, members: Any) -> Floats:
        """On the cube, for one member or an array of them."""
        unit = self._built_in(members) if self._custom is None else self._users(members)
        outside = ~((unit >= 0) & (unit <= 1))
        if count := np.count_nonzero(outside):
            unit[outside] = self._random.random(count)
        return unit

    def _built_in(self, members: Any) -> Floats:
        random, strategy, own = self._random, self._de.strategy, self._unit[members]
        if own.ndim == 1:
            start, rows = whole_below(random, len(own)), self._donors(members)
        else:
            rows = np.transpose([self._donors(member) for member in members.tolist()])
            start = whole_below(random, own.shape[1], len(own))[:, None]
        mutant = mutate(strategy, self._weight, own, self._unit[0], self._unit[rows])
        passed = random.random(own.shape) < self._de.crossover_rate
        return np.where(crosses(strategy, self._columns, start, passed), mutant, own)

    def _donors(self, member: int) -> Any:
        self._random.shuffle(self._order)
        drawn = self._order[: self._count + 1].tolist()
        return [other for other in drawn if other != member][: self._count]

    def _users(self, members: Any) -> Floats:
        assert self._custom is not None
        population, trials = self._x.copy(), []
        for member in np.ravel(members).tolist():
            trials.append(np.array(self._custom(member, population, rng=self._random), float))
            if trials[-1].shape != (self._cube.dim,):
                raise ShapeError(
                    f"strategy(candidate, population, rng) returned shape {trials[-1].shape}; "
                    f"return one design of {self._cube.dim} numbers"
                )
        return self._cube.unit(np.array(trials) if np.ndim(members) else trials[0])
