"""How time and memory grow, for docs/performance.md. It runs on whatever device JAX finds.

    python bench/scale.py [growth sweep arithmetic cells]

Each size runs in a process of its own, which gives its peak memory. An accelerator's figures are
printed only.
"""

import multiprocessing
import resource
import statistics
import sys
import tempfile
import threading
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import jax
import numpy as np
from documents import replace_block
from plain_trusses import tower
from timing import timed

import jaxswarm as js
from jaxswarm.backend.versions import enable_x64

ITERATIONS = 500
USUAL = {"seeds": 30, "agents": 30, "dim": 30}


def warm_seconds(work) -> float:
    """The median of up to nine calls after the first, as many as fit in five seconds."""
    work()
    times = [timed(work)[0]]
    while len(times) < 9 and sum(times) < 5:
        times.append(timed(work)[0])
    return statistics.median(times)


def peak_megabytes() -> float:
    on_device = (jax.devices()[0].memory_stats() or {}).get("peak_bytes_in_use")
    unit = 1 if sys.platform == "darwin" else 1024
    return (on_device or resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit) / 1e6


def goa(seeds: int, agents: int, dim: int) -> tuple[float, float]:
    problem, algorithm = js.get_problem("sphere", dim=dim), js.GOA(pop_size=agents)
    options = {"seeds": seeds, "max_evals": agents * ITERATIONS, "progress": False}
    return warm_seconds(lambda: js.solve(problem, algorithm, **options).fun), peak_megabytes()


def analyses(truss: js.Problem, count: int) -> float:
    x = np.random.default_rng(0).uniform(*truss.bounds.T, (count, truss.dim))
    return warm_seconds(lambda: truss.evaluate(x).violation)


def grid_truss(storeys: int) -> tuple[float, float]:
    return analyses(js.Truss(**tower(storeys)), 900), peak_megabytes()


def apart(function, **arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, **arguments).result()


def growth() -> str:
    rows = {"GOA, 30 seeds, 30 agents, 30-D": apart(goa, **USUAL)}
    for name, sizes in {"seeds": (100, 300, 1000, 10_000), "agents": (300,), "dim": (300,)}.items():
        rows |= {f"{name} = {size:,}": apart(goa, **USUAL | {name: size}) for size in sizes}
    for storeys in (5, 49):
        rows[f"900 analyses of {41 * storeys:,} members"] = apart(grid_truss, storeys=storeys)
    lines = [f"| {work} | {seconds:.3g} | {peak:,.0f} |" for work, (seconds, peak) in rows.items()]
    return "\n".join(["| Work | Seconds, warm | Peak MB |", "|---|---|---|", *lines])


def sweep() -> str:
    grid = {"c_max": np.linspace(0.5, 2, 8), "c_min": np.geomspace(1e-5, 1e-2, 8)}
    programs = []

    def listen(event: str, duration: float, fun_name: str = "", **details) -> None:
        programs.append(event.endswith("backend_compile_duration") and "advance" in fun_name)

    jax.monitoring.register_event_duration_secs_listener(listen)
    swept = warm_seconds(lambda: js.sweep("sphere", "goa", grid, progress=False))
    count, alone = sum(programs), goa(**USUAL)[0]
    return (
        f"A sweep of 64 settings by 30 seeds of GOA compiled {count} loop, and took "
        f"{1e3 * swept / 1920:.2f} ms per run against {1e3 * alone / 30:.2f} ms in `solve`."
    )


def arithmetic() -> str:
    """Counts the multiplications and additions of each kernel's matrix work, and nothing else."""
    with enable_x64(jax.devices()[0].platform != "tpu"):
        a, square = jax.numpy.ones((2000, 2000)), jax.jit(lambda a: jax.numpy.dot(a, a))
        peak = 2 * 2000**3 / warm_seconds(lambda: square(a))
    forces = 30 * ITERATIONS * 2 * (2 * 30 * 30 * 30) / goa(**USUAL)[0]
    truss = js.get_problem("truss200")
    width, redundants, cases = truss.internals.source.analyser.band(0, on_cpu=True).width, 50, 3
    assembling, solving = 2 * truss.dim * (width + cases), 2 * width**2 + 4 * width * cases
    flops = redundants * (assembling + solving + 2 * cases * 200)
    rates = {"GOA's force matrix": forces, "the 200-bar": 3000 * flops / analyses(truss, 3000)}
    parts = [f"{name} {rate / 1e9:.1f} ({rate / peak:.0%})" for name, rate in rates.items()]
    return f"In GFLOP/s, a large matrix product reaches {peak / 1e9:.0f}, {' and '.join(parts)}."


def many_cells() -> dict[int, float]:
    problems = {str(i): js.Problem(lambda x, i=i: x.sum() + i, [(0, 1)] * 2) for i in range(100)}
    algorithms = [js.RandomSearch(pop_size=size) for size in range(10, 15)]
    peaks, ended = {}, threading.Event()
    with tempfile.TemporaryDirectory() as out:

        def watch() -> None:
            while not ended.wait(1):
                peaks.setdefault(len([*Path(out).glob("runs/*/*")]) // 100 * 100, peak_megabytes())

        threading.Thread(target=watch, daemon=True).start()
        js.run_study(problems, algorithms, max_evals=100, out=out, report=False)
        ended.set()
    return {cells: peak for cells, peak in peaks.items() if cells} | {500: peak_megabytes()}


def cells() -> str:
    peaks = ", ".join(f"{peak:,.0f} MB after {count}" for count, peak in apart(many_cells).items())
    return f"A study of 500 cells, each with a program of its own, had peaked at {peaks}."


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (growth, cells, sweep, arithmetic)}
    for chosen in sys.argv[1:] or PARTS:
        text = PARTS[chosen]()
        print(text, flush=True)
        if jax.default_backend() == "cpu":  # the page names its machine
            replace_block("performance.md", chosen, text)
