import gc
import os
import signal

import jax
import pytest

jax.config.update("jax_numpy_rank_promotion", "raise")
jax.config.update("jax_numpy_dtype_promotion", "strict")
# Compiling is most of the suite's time. Tests that start the command keep XLA's defaults.
jax.config.update("jax_disable_most_optimizations", True)
if jax.__version_info__ < (0, 11):  # later versions know no such flag
    os.environ.setdefault(
        "XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false --xla_cpu_parallel_codegen_split_count=1"
    )
os.environ["JAX_ENABLE_COMPILATION_CACHE"] = "false"  # tests leave nothing in the user's folders
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers, which fill the cores
gc.set_threshold(100_000)  # tracing makes many objects and few cycles
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores Ctrl-C

_compiled = []


@jax.monitoring.register_event_duration_secs_listener  # for good: JAX 0.7 cannot unregister it
def _listen(event, duration, **details):
    if event == "/jax/core/compile/backend_compile_duration":
        _compiled.append(details)


@pytest.fixture
def float64():
    """JAX's own 64-bit mode, which `bind` and traced calls follow."""
    from jaxswarm.backend.versions import enable_x64  # late: the notebooks may yet install it

    with enable_x64(True):
        yield


@pytest.fixture
def compilations():
    """A list that grows by one entry whenever XLA compiles."""
    _compiled.clear()
    return _compiled
