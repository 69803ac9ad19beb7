"""Wrote the files in this folder. It runs with commit 52e300f, the first release, and no other."""

import shutil
from contextlib import suppress
from pathlib import Path

import model
import numpy as np
from jaxswarm.runner.driver import Chunk

import jaxswarm as js

observe = Chunk._observe


def stop_after(analyses):
    def stopping(self, runs):
        done = observe(self, runs)
        if analyses is not None and np.max(runs.state.nfev) >= analyses:
            assert not done
            raise OSError
        return done

    return stopping


js.run_study(**model.STUDY, seeds=3, out="finished-study")
shutil.copytree("finished-study", "unfinished-study")
for cell in [*Path("unfinished-study").glob("runs/*/blind-*/*.npz")]:
    cell.unlink()
for lock in Path().glob("*/.lock"):
    lock.unlink()
js.solve(model.bowl, "pso", seeds=2, max_evals=150, polish=True, positions=True).save("result.npz")

for name, (arguments, analyses) in model.CHECKPOINTS.items():
    js.solve(**arguments, seeds=3, chunk_size=2).save(f"{name}-unbroken.npz")
    Chunk._observe = stop_after(analyses)
    with suppress(OSError):
        js.solve(**arguments, seeds=3, chunk_size=2, checkpoint=f"{name}.npz")
    Chunk._observe = observe
