"""Natural frequencies beside SciPy's, for docs/performance.md. It takes about two minutes.

    python bench/frequencies.py [frequencies large-dome dome-search]

The last two run in processes of their own, for their peak memory and their compiling.
"""

import sys
import time
from collections.abc import Callable, Iterator

import jax
import numpy as np
import plain_trusses
from documents import replace_block
from domes import dome, written_out
from scale import apart, peak_megabytes
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu
from threadpoolctl import threadpool_limits

import jaxswarm as js
from jaxswarm.backend.versions import enable_x64

TURNS = 5
SEARCH_BUDGET = 3000


def eigsh_analysis(geometry) -> Callable[..., np.ndarray]:
    """The three lowest frequencies of a dome of fixed shape, as a competent user would find them.

    The entries of K and M are linear in the areas, so each is assembled by one sparse product.
    The factor is told that K is symmetric, which is quicker than `eigsh`'s own.
    """
    lengths, directions = geometry.measure(geometry.nodes, np)
    stretch, size = np.hstack([-directions, directions]), geometry.dofs
    dofs = geometry.dof[geometry.ends].reshape(-1, 6).astype(np.int64)

    def assembler(blocks: np.ndarray) -> Callable[[np.ndarray], sparse.csc_array]:
        member, i, j = np.nonzero((blocks != 0) & (dofs < size)[:, None] & (dofs < size)[..., None])
        keys, entry = np.unique(dofs[member, j] * size + dofs[member, i], return_inverse=True)
        shares = sparse.csr_array((blocks[member, i, j], (entry, geometry.section[member])))
        pattern = keys % size, np.searchsorted(keys // size, np.arange(size + 1))
        return lambda x: sparse.csc_array((shares @ x, *pattern))

    axial, masses = geometry.modulus / lengths, geometry.mass_density * lengths
    stiffness = assembler(axial[:, None, None] * stretch[:, :, None] * stretch[:, None])
    mass = assembler(masses[:, None, None] * np.kron([[2, 1], [1, 2]], np.eye(3)) / 6)
    added = sparse.diags_array(geometry.masses, format="csc")

    def analyse(x: np.ndarray, modes: int = 3, tol: float = 1e-8) -> np.ndarray:
        k = stiffness(x)
        factor = splu(k, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        inverse = LinearOperator(k.shape, factor.solve, dtype=float)
        squares = eigsh(
            k, modes, mass(x) + added, sigma=0, OPinv=inverse, tol=tol, return_eigenvectors=False
        )
        return np.sqrt(np.sort(squares)[:3]) / (2 * np.pi)

    return analyse


def designs(truss: js.Problem, count: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(*truss.bounds.T, (count, truss.dim))


def by_turns(*works: Callable, turns: int = TURNS) -> np.ndarray:
    """(works, 2): the median seconds on the clock and of the processor, after a first call."""

    def timed(work: Callable) -> tuple[float, float]:
        began = time.perf_counter(), time.process_time()
        jax.block_until_ready(work())
        return time.perf_counter() - began[0], time.process_time() - began[1]

    with threadpool_limits(1):  # BLAS's threads only slow these sizes down
        times = [[timed(work) for work in works] for _ in range(turns + 1)]
    return np.median(times[1:], axis=0)


def reference(peer: Callable, x: np.ndarray) -> np.ndarray:
    """The limited frequencies. Asked for few modes, `eigsh` can miss one of a pair."""
    with threadpool_limits(1):
        return np.array([peer(design, modes=12, tol=0)[[0, 2]] for design in x])


def error(truss: js.Truss, x: np.ndarray, expected: np.ndarray) -> float:
    found = (1 - truss.evaluate(x).constraints[: len(expected)]) * [5, 7]
    return np.abs(found / expected - 1).max()


def jacobian_cost(truss: js.Truss, x: np.ndarray) -> float:
    """In analyses, one design at a time as a local search asks for them."""

    def limits(x):
        return truss.evaluate(x).constraints

    with enable_x64(True):
        programs = [jax.jit(lambda x, f=f: jax.lax.map(f, x)) for f in (jax.jacrev(limits), limits)]
        slopes, values = by_turns(*(lambda p=p: p(x) for p in programs), turns=3)[:, 1]
    return slopes / values


def row(name: str, peer: str, times: np.ndarray, count: int, *more: str) -> str:
    ours, theirs = times
    clock, processor = theirs / ours
    cells = [name, peer, *(f"{1e3 * seconds / count:.3g}" for seconds in times[:, 0])]
    cells += [f"{clock:.1f}x", f"{processor:.1f}x"]
    return f"| {' | '.join([*cells, *more])} |"


def dome_rows(name: str, declared: js.Truss, count: int) -> Iterator[str]:
    geometry, x = declared.internals.source.geometry, designs(declared, count)
    peer, plain = eigsh_analysis(geometry), js.Truss(**written_out(geometry))
    ours = [lambda truss=truss: truss.evaluate(x).constraints for truss in (plain, declared)]
    times = by_turns(*ours, lambda: [peer(design) for design in x])
    expected = reference(peer, x)
    for i, (truss, form) in enumerate([(plain, "written out"), (declared, "sector")]):
        enough = designs(truss, 32 if truss is plain else 400)  # the processor's clock is coarse
        cost = f"{jacobian_cost(truss, enough):.1f}" if count > 32 else ""
        more = f"{error(truss, x, expected):.0e}", cost
        yield row(f"{name}, {form}", "`eigsh`", times[[i, 2]], count, *more)


def frequencies() -> str:
    truss = js.get_problem("truss37")
    peer = plain_trusses.frequency_analysis(plain_trusses.built_in("truss37"))
    x = designs(truss, 2000)
    times = by_turns(lambda: truss.evaluate(x).violation, lambda: [peer(design) for design in x])
    lines = [
        "| Truss | Peer | ms | Peer's | Ratio | Per core | Error | Jacobian |",
        "|---" * 8 + "|",
        row("37-bar", "`eigh`", times, len(x), "", f"{jacobian_cost(truss, x):.1f}"),
        *dome_rows("600-bar dome", js.get_problem("dome600"), 64),
        *dome_rows("1,410-bar dome", js.Truss(**dome(30, 15)), 32),
    ]
    return "\n".join(lines)


def large_dome() -> str:
    began = time.perf_counter()
    declared = js.Truss(**dome(100, 46))
    geometry, x = declared.internals.source.geometry, designs(declared, 4)
    peer, plain = eigsh_analysis(geometry), js.Truss(**written_out(geometry))
    set_up = (time.perf_counter() - began) / 2
    ours = [lambda truss=truss: truss.evaluate(x).constraints for truss in (plain, declared)]
    seconds = by_turns(*ours, lambda: [peer(design) for design in x], turns=1)[:, 0] / len(x)
    expected = reference(peer, x)
    worst = max(error(truss, x, expected) for truss in (plain, declared))
    return (
        f"A generated dome of {len(geometry.ends):,} members and {geometry.dofs:,} degrees of "
        f"freedom is set up in {set_up:.1f} s. An analysis takes {seconds[0]:.2g} s written out "
        f"and {seconds[1]:.2g} s as a sector, against {seconds[2]:.2g} s for `eigsh`, and the "
        "error is "
        f"{worst:.0e}. The process that does all three peaks at {peak_megabytes():,.0f} MB."
    )


def dome_search() -> str:
    began = time.perf_counter()
    result = js.solve("dome600", seeds=1, max_evals=SEARCH_BUDGET, progress=False)
    seconds, best = time.perf_counter() - began, result.best
    return (
        f"With a budget of {SEARCH_BUDGET:,} analyses, `auto` takes the 600-bar dome to "
        f"{'a feasible' if best.feasible else 'an infeasible'} {best.fun:,.2f} kg in "
        f"{seconds:.1f} s, compiling included."
    )


if __name__ == "__main__":
    PARTS = {
        "frequencies": frequencies,
        "large-dome": lambda: apart(large_dome),
        "dome-search": lambda: apart(dome_search),
    }
    for chosen in sys.argv[1:] or PARTS:
        text = PARTS[chosen]()
        print(text, flush=True)
        if jax.default_backend() == "cpu":  # the page names its machine
            replace_block("performance.md", chosen, text)
