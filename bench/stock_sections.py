"""`auto` beside the table look-up, on trusses of stock sections.

    python bench/stock_sections.py                 # all, each in a new process; writes the manual
    python bench/stock_sections.py grid-288 ...    # only these, and writes nothing

The look-up gives each group its lightest passing tube and analyses again, from four starts, and its
best feasible design counts. Where an overall limit fails, it is repeated with the members' allowed
utilisation lowered in steps of 3%. Its resistances are worked out here, by EN 1993-1-1, 6.3.1.
"""

import resource
import subprocess
import sys
import time
from typing import Any

import numpy as np
from documents import replace_block

import jaxswarm as js

Model = dict[str, Any]

_TUBES = sorted(
    (np.pi * t * (d - t) / 1e6, np.pi * (d**4 - (d - 2 * t) ** 4) / 64e12)
    for d in (42.4, 48.3, 60.3, 76.1, 88.9, 101.6, 114.3, 139.7, 168.3)
    for t in (3.2, 3.6, 4, 5, 6.3, 8)
)
_STEEL = {"modulus": 210e9, "density": 7850, "mass_density": 7850, "yield_stress": 355e6}


def _model(nodes: Model, members: list[Any], limits: Model, **rest: Any) -> Model:
    buckling = {"rule": "en-1993", "curve": "a", "slenderness": 200}
    return rest | {
        "nodes": nodes,
        "members": members,
        "material": _STEEL,
        "catalogue": [{"area": area, "inertia": inertia} for area, inertia in _TUBES],
        "limits": {"tension": 355e6, "buckling": buckling, **limits},
    }


def grid(bays: int, load: float, every: int, depth: float = 1.5, **limits: Any) -> Model:
    """A double-layer roof of 8 bays^2 members, on columns along its edges."""
    tops = [(i, j) for i in range(bays + 1) for j in range(bays + 1)]
    nodes = {f"T{i}_{j}": (3 * i, 3 * j, depth) for i, j in tops}
    nodes |= {f"B{i}_{j}": (3 * i + 1.5, 3 * j + 1.5, 0) for i, j in tops if max(i, j) < bays}
    pairs = ((a, b) for a in nodes for b in nodes if a < b)
    members = [(a, b) for a, b in pairs if np.hypot(*np.subtract(nodes[a], nodes[b])[:2]) < 3.01]
    edge = [(i, j) for i, j in tops if {i, j} & {0, bays} and i % every == j % every == 0]
    return _model(
        nodes,
        members,
        limits,
        supports={f"T{i}_{j}": "z" for i, j in edge} | {"T0_0": "xyz", f"T{bays}_0": "yz"},
        load_cases=[{node: (0, 0, -load) for node in nodes if node[0] == "T"}],
        self_weight=(0, 0, -13.2),
    )


def tower(storeys: int, wind: float, grouped: bool = False, **limits: Any) -> Model:
    """A square tower with crossed braces, under wind from three sides and a weight at its top."""
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
    nodes = {
        f"N{k}_{c}": (x * (1.5 - 0.7 * k / storeys), y * (1.5 - 0.7 * k / storeys), 2.5 * k)
        for k in range(storeys + 1)
        for c, (x, y) in enumerate(corners)
    }
    kinds = [("leg", 0, 0), ("brace", 0, 1), ("brace", 0, 3), ("ring", 1, 1)]
    members = [
        (f"N{k + 1}_{c}", f"N{k + up}_{(c + turn) % 4}", f"{kind}{k}")[: 2 + grouped]
        for k in range(storeys)
        for c in range(4)
        for kind, up, turn in kinds
    ]
    top = [f"N{storeys}_{c}" for c in range(4)]
    cases = [
        {node: (wind * x, wind * y, -60e3 * (node in top)) for node in list(nodes)[4:]}
        for x, y in ((1, 0), (-0.7, 0.7), (0, -1))
    ]
    supports, masses = {f"N0_{c}": "xyz" for c in range(4)}, dict.fromkeys(top, 500)
    loads = {"load_cases": cases, "self_weight": (0, 0, -9.81), "masses": masses}
    return _model(nodes, members, limits, supports=supports, **loads)


def bridge(panels: int, load: float, **limits: Any) -> Model:
    """A girder with crossed diagonals over two spans, with either span loaded or both."""
    nodes = {f"{c}{i}": (3 * i, y) for i in range(panels + 1) for c, y in (("B", 0), ("T", 3))}
    members = [(f"B{i}", f"T{i}") for i in range(panels + 1)]
    members += [(f"{a}{i}", f"{b}{i + 1}") for i in range(panels) for a in "BT" for b in "BT"]
    spans = range(panels // 2), range(panels // 2, panels), range(panels)
    supports = {"B0": "xy", f"B{panels // 2}": "y", f"B{panels}": "y"}
    cases = [{f"B{i}": (0, -load) for i in span} for span in spans]
    return _model(nodes, members, limits, supports=supports, load_cases=cases)


TUNED = {
    "grid-288": lambda: grid(6, 15e3, 3),
    "grid-288, displacement": lambda: grid(6, 15e3, 3, displacement=0.04),
    "grid-2048, displacement": lambda: grid(16, 4e3, 2, 2.5, displacement=0.09),
    "tower-160": lambda: tower(10, 4e3),
    "tower-160, frequency": lambda: tower(10, 4e3, frequency_min={1: 1.8}),
}
UNSEEN = {
    "grid-512": lambda: grid(8, 12e3, 4, 2),
    "grid-800, displacement": lambda: grid(10, 8e3, 5, 2, displacement=0.06),
    "bridge-101": lambda: bridge(20, 60e3),
    "bridge-151, displacement": lambda: bridge(30, 30e3, displacement=0.15),
    "tower-192, 36 groups, displacement": lambda: tower(12, 3e3, True, displacement=0.15),
}


def look_up(model: Model, truss: js.Truss) -> float:
    area, inertia = np.array(_TUBES).T
    nodes, members = model["nodes"], model["members"]
    lengths = np.array([np.linalg.norm(np.subtract(nodes[a], nodes[b])) for a, b, *_ in members])
    slender = lengths[:, None] / np.sqrt(inertia / area)
    relative = slender / np.pi * np.sqrt(355 / 210e3)
    phi = (1 + 0.21 * (relative - 0.2) + relative**2) / 2
    squash = 355e6 * area
    buckles = squash / np.maximum(phi + np.sqrt(phi**2 - relative**2), 1)
    names = [member[2] if len(member) > 2 else i for i, member in enumerate(members)]
    places = {name: i for i, name in enumerate(dict.fromkeys(names))}
    best = np.inf
    for allowed in 0.97 ** np.arange(60):
        for first in (0, 10, 27, -1):
            x = np.full(truss.dim, area[first])
            for _ in range(30):
                forces = np.asarray(truss.analyse(x).forces)[:, :, None]
                usage = np.maximum(forces / squash, -forces / buckles).max(axis=0) / allowed
                worst = np.zeros((truss.dim, len(area)))
                np.maximum.at(worst, [places[n] for n in names], np.maximum(usage, slender / 200))
                before, x = x, area[np.maximum(worst, 1).argmin(axis=1)]
                if (x == before).all():
                    break
            if (found := truss.evaluate(x)).feasible:
                best = min(best, float(found.fun))
        if np.isfinite(best):
            break
    return best


def measure(name: str) -> str:
    """A row of the table. The times include building the truss and compiling."""
    model = (TUNED | UNSEEN)[name]()
    began, cpu = time.perf_counter(), time.process_time()
    best = js.solve(truss := js.Truss(**model), progress=False).best
    seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    table = look_up(model, truss)
    weight = f"{best.fun:,.0f}" + " (infeasible)" * (not best.feasible)
    cells = [name, "yes" if name in TUNED else "no", f"{table:,.0f}", weight, f"{best.nfev:,}"]
    return f"| {' | '.join(cells)} | {seconds:.0f} | {cpu:.0f} | {memory:.1f} |"


def main() -> None:
    if sys.argv[1:]:
        for name in sys.argv[1:]:
            print(measure(name), flush=True)
        return
    rows = [
        "| Truss | Tuned on | Look-up, kg | `auto`, kg | Analyses | Seconds | CPU seconds | GB |",
        "|---|---|--:|--:|--:|--:|--:|--:|",
    ]
    for name in TUNED | UNSEEN:
        rows.append(subprocess.check_output([sys.executable, __file__, name], text=True).strip())
        print(rows[-1], flush=True)
    replace_block("performance.md", "stock-sections", "\n".join(rows))


if __name__ == "__main__":
    main()
