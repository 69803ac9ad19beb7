"""The user's code behind the files in this folder."""

import jax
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


def measure(x):
    """What the laboratory tells an Optimizer: the values, and one constraint."""
    return ((x - 1) ** 2).sum(axis=1), x.sum(axis=1, keepdims=True) - 1


def distance(x):
    return jnp.sum((x - SETTINGS["centre"]) ** 2)


class Blind(js.Algorithm):
    pop_size: int = 10

    def init(self, search, key):
        return search.evaluate(search.sample(key, self.pop_size))

    def step(self, search, swarm, key):
        return search.evaluate(SETTINGS["pull"] * search.sample(key, self.pop_size))


box = js.Problem(simulate, BOX, black_box=True, name="box")
bowl = js.Problem(distance, BOX, constraints=lambda x: x[0] + x[1] - 1, name="bowl")
shaky = js.Problem(
    lambda x, key: distance(x) + 0.1 * jax.random.normal(key), BOX, noisy=True, name="shaky"
)

STUDIES = {
    "study": {
        "problems": [bowl, box, shaky, "truss10", {"name": "quartic", "dim": 2}],
        "algorithms": ["de", Blind],
        "seeds": 3,
        "max_evals": 300,
        "report": False,
    },
    "competition": {
        "problems": [{"name": "bbob-f1", "dim": 2}],
        "algorithms": ["de"],
        "protocol": "bbob",
        "seeds": [1, 2],
        "max_evals": 300,
        "report": False,
    },
}
# The arguments of `solve` behind each checkpoint, and the evaluations after which it was stopped
CHECKPOINTS = {
    "box-de": ({"problem": box, "algorithm": "de"}, 310),
    "box-auto": ({"problem": box}, 100),
    "box-blind": ({"problem": box, "algorithm": Blind}, 105),
    "bowl-auto": ({"problem": bowl}, 2),
    "bowl-polished": ({"problem": bowl, "algorithm": "pso", "polish": True}, 60),
    "shaky-de": ({"problem": shaky, "algorithm": "de"}, 60),
    "truss-float32": ({"problem": "truss10", "algorithm": "fhgwja", "dtype": "float32"}, 20),
    "finished": ({"problem": bowl, "algorithm": "goa"}, np.inf),
}
RUNS = {"seeds": 3, "max_evals": 900}
