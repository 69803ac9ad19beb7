"""Big bang-big crunch."""

from typing import Annotated, Literal, NamedTuple

import jax.numpy as jnp
from jax import Array
from pydantic import Field

from jaxswarm.algorithms.screening import FURIO_2024, Screening
from jaxswarm.backend.draws import normal
from jaxswarm.search.parameters import Positive
from jaxswarm.search.points import FAILED, Points
from jaxswarm.search.search import Search


class BBBCState(NamedTuple):
    swarm: Points  # (pop_size,) the latest bang
    centre: Array  # (dim,) c


class BBBC(Screening, name="bbbc"):
    """Big bang-big crunch: the swarm shrinks to its centre of mass, and is scattered around it.

    With w the width of the box and r standard normal per coordinate, for k = 1, 2, ...:

        c = sum(x / f(x)) / sum(1 / f(x))      the crunch
        x = clip(c + radius w r / k)           the bang, which replaces every point

    Reading: the original scales r by a variable's upper limit, which in a box around 0 is half its
    width. The masses 1 / f need f > 0; otherwise c is the best point of the bang, to which it tends
    as that point's f falls to 0. That holds for most maximised objectives, which are negated.
    Infeasible points weigh less than feasible ones, and failed ones nothing.

    The masses depend on any constant added to f. Where f varies little beside its size they are
    nearly equal and c hardly moves, so `centre="best"` usually ends far lower.

    BBBC has no pull to the origin, but the first centre of mass lies near the middle of the box.
    In the audit, moving the sphere's optimum from there makes the error 4 times larger.

    Args:
        centre: "best" always takes the best point of the bang for c.
        radius: the deviation of the first bang, in widths of the box.
        margin: drop a trial early if its objective W exceeds W(best) + margin |W(best)|. If a
            whole bang is dropped, c stays.

    The preset furio2024 has that paper's 10 points and margin of 0.1. It is not its mBBBC-UBS,
    which builds on a later variant that the paper only cites.

    Origin: Erol and Eksin (2006), A new optimization method: big bang-big crunch, Advances in
    Engineering Software 37, 106-111. Checked against two public implementations, not against the
    paper.
    """

    presets = {"furio2024": FURIO_2024}
    pop_size: Annotated[int, Field(ge=1)] = 30
    centre: Literal["mass", "best"] = "mass"
    radius: Positive = 0.5

    def init(self, search: Search, key: Array) -> BBBCState:
        swarm = search.evaluate(search.sample(key, self.pop_size))
        return self._crunch(swarm, swarm.x.mean(axis=0))

    def step(self, search: Search, state: BBBCState, key: Array) -> BBBCState:
        spread = self.radius * search.width / search.iteration.astype(search.dtype)
        r = normal(key, (self.pop_size, search.dim), search.dtype)
        return self._crunch(self._try(search, state.centre[None] + spread[None] * r), state.centre)

    def _crunch(self, swarm: Points, old: Array) -> BBBCState:
        centre, sound = swarm.x[swarm.argbest()], swarm.tier < FAILED
        if self.centre == "mass":
            f = swarm.fitness()
            weighable = sound & (f.min() > 0)
            mass = jnp.where(weighable, f.min() / f, 0)  # scaled, so that it cannot overflow
            mean = (mass[:, None] * swarm.x).sum(axis=0) / mass.sum()
            centre = jnp.where(weighable.any(), mean, centre)
        return BBBCState(swarm, jnp.where(sound.any(), centre, old))
