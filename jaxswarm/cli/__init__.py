"""The `jaxswarm` command: thin wrappers over the library, which they import late."""

import gc
import sys
from typing import Annotated, Any

import typer

from jaxswarm import __version__
from jaxswarm.backend.cache import cache_for_the_command
from jaxswarm.backend.memory import explaining_out_of_memory
from jaxswarm.cli.benchmark import benchmark
from jaxswarm.cli.check import check
from jaxswarm.cli.leaving import leave_at_once
from jaxswarm.cli.listing import show_list
from jaxswarm.cli.options import BAD_INPUT, INTERRUPTED
from jaxswarm.cli.run import run
from jaxswarm.cli.study import report, study
from jaxswarm.cli.verify import audit, reproduce
from jaxswarm.errors import InputError
from jaxswarm.runner.interrupts import never_swallowed

# Typer does not export this class, which is Click's in older releases and its own in newer ones.
_UsageError: Any = typer.BadParameter.__base__

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
app.command()(run)
app.command()(check)
app.command("list")(show_list)
app.command()(study)
app.command()(report)
app.command()(audit)
app.command()(reproduce)
app.command()(benchmark)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"jaxswarm {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Swarm optimisation on JAX, with many seeds at once."""


def main() -> None:
    """The entry point. Bad input or too little memory gives a one-line error and exit code 2."""
    cache_for_the_command()
    gc.set_threshold(100_000)  # importing and tracing make many objects and few cycles
    try:
        with never_swallowed(), explaining_out_of_memory():
            code = app(sys.argv[1:] or ["--help"], prog_name="jaxswarm", standalone_mode=False)
    except (InputError, _UsageError) as error:
        message = getattr(error, "format_message", error.__str__)()
        print(f"error: {message}", file=sys.stderr)
        code = BAD_INPUT
    if code == INTERRUPTED:
        leave_at_once()
    sys.exit(code or 0)
