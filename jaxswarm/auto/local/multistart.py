"""Local searches from many starting points, and what their ends say about the landscape."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.auto.local.chart import Chart
from jaxswarm.auto.local.progress import NOTABLE
from jaxswarm.backend.batching import only_if
from jaxswarm.backend.draws import uniform
from jaxswarm.search.points import RANKED
from jaxswarm.search.search import Search

_CLOSE = 1e-3
_PART = 0.3  # of the variables, which a start near the best design moves under constraints
_PROMISING = 0.02  # an end this close to the best, relatively, speaks for its style of search


class Tally(NamedTuple):
    """Counts of the searches that have ended."""

    searches: Array
    sound: Array  # those that settled
    blind: Array  # those that the derivatives led nowhere
    jumps: Array  # those that met a jump of the cost
    hits: Array  # those that ended at `best`
    close: Array  # those that ended within 0.1% of it
    since_best: Array  # those after the first of these
    best: Array  # the lowest feasible cost so far
    styles: Array  # (4, 2) the searches in each style, and those whose end was promising
    scale: Array  # the least drop in cost of any, against which costs near 0 are compared


class MultistartState(NamedTuple):
    local: Any
    style: Array  # of the current search: 1 if its chart is log-scaled, plus 2 if it is bold
    tally: Tally


def start(local: Any, search: Search, x: Array) -> MultistartState:
    none, best = jnp.zeros((), jnp.int32), jnp.full((), jnp.inf, search.dtype)
    tally = Tally._make([*[none] * 7, best, jnp.zeros((4, 2), search.dtype), best])
    return MultistartState(local.start(search, x), none + 3, tally)


def finishing(local: Any, search: Search) -> Any:
    """A search from the best design that keeps to the constraints and goes on to full precision."""
    state = local.start(search, search.leader.x, 1e3)
    return state._replace(progress=state.progress._replace(thorough=jnp.ones((), bool)))


def step(local: Any, search: Search, state: MultistartState, key: Array) -> MultistartState:
    """One point of the current search; if that ends it, the next search is set up."""
    state = state._replace(local=local.step(search, state.local))

    def following(state: MultistartState) -> MultistartState:
        return _next_search(local, search, _counted(search, state), key)

    return only_if(state.local.progress.ended, following, state)


def _counted(search: Search, state: MultistartState) -> Tally:
    tally, progress = state.tally, state.local.progress
    cost = jnp.where(progress.point.tier == RANKED, progress.point.cost, jnp.inf)
    blind, drop = progress.moves <= 1, jnp.abs(progress.first - progress.point.cost)
    scale = jnp.where(blind | ~(drop > 0), tally.scale, jnp.minimum(tally.scale, drop))

    def near(a: Array, b: Array, share: float = NOTABLE) -> Array:
        room = jnp.maximum(share * jnp.abs(a), 1e-12 * jnp.nan_to_num(scale, posinf=0))
        return jnp.isfinite(a) & (jnp.abs(a - b) <= room)

    best = search.leader.ceiling()  # which may be a point that a search only passed
    better = (best < tally.best) & ~near(best, tally.best)
    same = near(best, tally.best, _CLOSE)
    outcome = jnp.array([True, near(cost, best, _PROMISING)]).astype(cost.dtype)
    return Tally(
        tally.searches + 1,
        tally.sound + progress.sound.astype(jnp.int32),
        tally.blind + blind.astype(jnp.int32),
        tally.jumps + progress.jumped.astype(jnp.int32),
        jnp.where(better, 0, tally.hits) + near(cost, best).astype(jnp.int32),
        jnp.where(same, tally.close, 0) + near(cost, best, _CLOSE).astype(jnp.int32),
        jnp.where(better, 0, tally.since_best + 1),
        best,
        tally.styles.at[state.style].add(outcome),
        scale,
    )


def _next_search(local: Any, search: Search, tally: Tally, key: Array) -> MultistartState:
    """In a style that has done well so far, from a point that is uniform in its chart.

    If the searches keep ending in different places, the point is often drawn in towards the best.
    """
    point_key, other_key = jax.random.split(key)
    pick, level, hop, reach = uniform(other_key, (4,), search.dtype)
    odds = jnp.cumsum(((tally.styles[:, 1] + 1) / (tally.styles[:, 0] + 1)) ** 2)
    style = (odds < pick * odds[-1]).sum(dtype=jnp.int32)
    log_scaled, boldness = style % 2 == 1, jnp.where(style < 2, 0.01 * 15**level, 0.15 * 15**level)
    x, chart = search.sample(point_key, 1)[0], Chart(search, log_scaled)
    x = chart.scale.spread(search, x)
    best = chart.to_unit(search.leader.x)
    share = 0.2 + 0.5 * reach
    if search.model.constrained:  # no search along the axes follows, so mend parts here
        turns = uniform(jax.random.fold_in(key, 2), x.shape, x.dtype)
        share = jnp.where(turns <= jnp.maximum(_PART, turns.min()), 0.3 + 0.7 * reach, 0)
    near = chart.to_box(best + share * (chart.to_unit(x) - best))
    scattered = (tally.searches >= 4) & (4 * tally.hits <= tally.searches)
    x = jnp.where(scattered & (hop < 0.5), near, x)
    return MultistartState(local.start(search, x, boldness, log_scaled), style, tally)
