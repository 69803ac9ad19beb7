"""Uniform random search."""

from jax import Array

from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.points import Points
from jaxswarm.search.search import Search


class RandomSearch(Algorithm, name="random"):
    """Uniform random search: the floor that any other algorithm should beat.

    Every iteration evaluates pop_size new points, drawn uniformly from the box whatever came
    before. The initial box stands in for infinite bounds. There is no pull to the origin.
    """

    def init(self, search: Search, key: Array) -> Points:
        return search.evaluate(search.sample(key, self.pop_size))

    def step(self, search: Search, swarm: Points, key: Array) -> Points:
        return self.init(search, key)
