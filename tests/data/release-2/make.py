"""Wrote the files in this folder. It is for commit 8604b6d, the second release."""

import shutil
from contextlib import suppress
from pathlib import Path

import model
import numpy as np

import jaxswarm as js

for name, arguments in model.STUDIES.items():
    js.run_study(**arguments, out=f"finished-{name}")
shutil.copytree("finished-study", "unfinished-study")
for cell in [*Path("unfinished-study").glob("runs/*/blind-*/*.npz")]:
    cell.unlink()
js.run_study(**model.STUDIES["study"] | {"seeds": 2}, out="unfinished-study")
for lock in Path().glob("*/.lock"):
    lock.unlink()
js.solve(model.bowl, "pso", seeds=2, max_evals=150, polish=True, positions=True).save("result.npz")

for name, (arguments, evaluations) in model.CHECKPOINTS.items():
    arguments = arguments | model.RUNS | {"chunk_size": 2}
    js.solve(**arguments).save(f"{name}-unbroken.npz")
    if name.startswith("box"):  # in the middle of an iteration
        model.LIMIT[0] = len(model.CALLS) + evaluations
    else:
        arguments["callback"] = lambda result, most=evaluations: bool(result.nfev.max() >= most)
    with suppress(OSError):
        js.solve(**arguments, checkpoint=f"{name}.npz")
    model.LIMIT[0] = np.inf

for algorithm in ("de", "auto"):
    search, rounds = js.Optimizer(model.BOX, algorithm, seed=4, max_evals=300), 0
    while not search.done:
        x = search.ask()
        if (rounds := rounds + 1) == 4:
            search.save(f"optimizer-{algorithm}.npz")
        values, constraints = model.measure(x)
        search.tell(values, constraints=constraints)
    search.result().save(f"optimizer-{algorithm}-end.npz")
