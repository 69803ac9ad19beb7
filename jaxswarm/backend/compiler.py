"""XLA's options on a CPU, where compiling often takes longer than running."""

import functools
from collections.abc import Callable, Hashable
from contextlib import nullcontext
from typing import Any, Literal, NamedTuple

import jax

from jaxswarm.backend.cache import cache_if_switched_on
from jaxswarm.backend.devices import default_device
from jaxswarm.backend.jaxprs import shapes_of
from jaxswarm.backend.lapack import sole_lapack_user
from jaxswarm.backend.paths import compiling_for
from jaxswarm.backend.processes import refuse_forked_child

_BARRIER_REMOVER = "cse_barrier_expander"  # it would undo `paths.once` before kernels are fused
_MOST_SHAPES, _shapes_seen = 32, set[int]()


class Tuning(NamedTuple):
    """Each option is used only where this version of XLA knows it."""

    effort: Literal["least", "moderate", "full"]  # for code that runs once, is very long, or else
    serial: bool = False  # the arrays are too small to be worth sharing between threads
    own_kernels: bool = False  # and too small for the YNNPACK library, matrix products aside


def compile_with(lowered: Any, tuning: Tuning, device: Any) -> Any:
    refuse_forked_child()
    cache_if_switched_on()
    if device.platform != "cpu":
        return lowered.compile()
    options: dict[str, Any] = {}
    hurried = jax.config.values.get("jax_disable_most_optimizations")
    if tuning.effort != "full" or hurried:
        # The older code generator takes half the time, but vectorises less.
        options["xla_cpu_use_fusion_emitters"] = False
        options["xla_backend_optimization_level"] = int(tuning.effort == "moderate" and not hurried)
    if tuning.effort == "least" or hurried:
        options["xla_cpu_parallel_codegen_split_count"] = 1
    passes = ["cpu-parallel-task-assigner"] * tuning.serial + [_BARRIER_REMOVER]
    options["xla_disable_hlo_passes"] = ",".join(passes)
    if tuning.own_kernels:
        options["xla_cpu_experimental_ynn_fusion_type"] = "LIBRARY_FUSION_TYPE_INDIVIDUAL_DOT"
    return lowered.compile({name: value for name, value in options.items() if _known(name, value)})


def run_once(function: Callable[..., Any], *arguments: Any) -> Any:
    """The results, on the host, of a function that is too seldom called to be worth optimising."""
    return run_tuned(Tuning("least"), function, *arguments)


def run_tuned(tuning: Tuning, function: Callable[..., Any], *arguments: Any) -> Any:
    """The results, on the host. The program is kept for arguments of these shapes."""
    leaves, structure = jax.tree.flatten(shapes_of(arguments))
    device = default_device()
    precision = jax.dtypes.canonicalize_dtype(float)
    kept = _kept(function, tuning, structure, tuple(leaves), device, precision)
    if not kept:
        with compiling_for(device.platform):
            lowered = jax.jit(lambda *a: function(*a)).lower(*arguments)
        kept += compile_with(lowered, tuning, device), "lapack" in lowered.as_text()
    with sole_lapack_user() if kept[1] else nullcontext():
        return jax.device_get(kept[0](*arguments))


def bounded_jit(function: Callable[..., Any], static: tuple[int, ...]) -> Callable[..., Any]:
    """`jax.jit` with these static arguments, but it keeps only the programs that were used last."""

    @functools.lru_cache(maxsize=64)
    def jitted(*identity: Any) -> Any:
        return jax.jit(functools.partial(function), static_argnums=static)

    def call(*arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(
            [a for i, a in enumerate(arguments) if i not in static]
        )
        shapes = (getattr(leaf, "shape", ()) for leaf in leaves)
        return jitted(structure, *shapes, *(arguments[i] for i in static))(*arguments)

    return call


def limit_jaxs_caches(shape: Hashable) -> None:
    """Note that a user's code of this shape has run, and clear JAX's caches after many others.

    JAX compiles each operation of a plain call for its shapes, and would keep thousands of them.
    """
    _shapes_seen.add(hash(shape))
    if len(_shapes_seen) > _MOST_SHAPES:
        _shapes_seen.clear()
        jax.clear_caches()


@functools.lru_cache(maxsize=64)
def _kept(*identity: Any) -> list[Any]:
    return []


@functools.cache
def _known(name: str, value: Any) -> bool:
    try:
        jax.jit(lambda: None).lower().compile({name: value})
    except jax.errors.JaxRuntimeError:
        return False
    return True
