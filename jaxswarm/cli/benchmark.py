"""`jaxswarm benchmark`."""

import os
import sys
import time
from dataclasses import asdict
from typing import Annotated

from typer import Exit, Option

from jaxswarm.cli import options as shared
from jaxswarm.errors import finite_number


def benchmark(
    seconds: Annotated[
        float, Option(help="The time allowed. What would take longer is left out.")
    ] = 120,
    json: shared.Json = False,
) -> None:
    """Check the default device against the CPU and time it, in a table for a bug report."""
    began, seconds = time.perf_counter(), finite_number("--seconds", seconds, 1)
    if "jax" not in sys.modules:  # a program from the disk cache would give a false compile time
        os.environ["JAX_ENABLE_COMPILATION_CACHE"] = "false"
    from jaxswarm.report.data import dump_json
    from jaxswarm.study.benchmark.markdown import as_markdown
    from jaxswarm.study.benchmark.run import run_benchmark

    findings = run_benchmark(seconds, lambda: time.perf_counter() - began)
    print(dump_json(asdict(findings)) if json else as_markdown(findings))
    if findings.interrupted:
        raise Exit(shared.INTERRUPTED)
    raise Exit(shared.FAILED if findings.failed else 0)
