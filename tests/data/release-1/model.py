"""The user's code behind the files in this folder."""

import jax.numpy as jnp
import numpy as np

import jaxswarm as js

BOX = [(-3, 3)] * 2
SETTINGS = {"centre": 1.0, "pull": 1.0}
CALLS, LIMIT = [], [np.inf]


def simulate(x):
    CALLS.append(x)
    if len(CALLS) > LIMIT[0]:
        raise OSError("the licence server went away")
    return ((x - SETTINGS["centre"]) ** 2).sum()


class Blind(js.Algorithm):
    pop_size: int = 10

    def init(self, search, key):
        return search.evaluate(search.sample(key, self.pop_size))

    def step(self, search, swarm, key):
        return search.evaluate(SETTINGS["pull"] * search.sample(key, self.pop_size))


box = js.Problem(simulate, BOX, black_box=True, name="box")
bowl = js.Problem(
    lambda x: jnp.sum((x - SETTINGS["centre"]) ** 2),
    BOX,
    constraints=lambda x: x[0] + x[1] - 1,
    name="bowl",
)

STUDY = {
    "problems": [bowl, box, "truss10", {"name": "rastrigin", "dim": 2}],
    "algorithms": ["de", Blind],
    "max_evals": 300,
    "report": False,
}
# The arguments of `solve` behind each checkpoint, and the analyses after which it was stopped
CHECKPOINTS = {
    "box-de": ({"problem": box, "algorithm": "de", "max_evals": 900}, 300),
    "box-cmaes": ({"problem": box, "algorithm": "cmaes", "max_evals": 900}, 100),
    "box-auto": ({"problem": box, "max_evals": 900}, 100),
    "box-blind": ({"problem": box, "algorithm": Blind, "max_evals": 900}, 100),
    "bowl-auto": ({"problem": bowl, "max_evals": 900}, 12),
    "bowl-polished": ({"problem": bowl, "algorithm": "pso", "max_evals": 900, "polish": True}, 60),
    "truss-float32": (
        {"problem": "truss10", "algorithm": "fhgwja", "max_evals": 900, "dtype": "float32"},
        20,
    ),
    "finished": ({"problem": bowl, "algorithm": "goa", "max_evals": 300}, None),
}
