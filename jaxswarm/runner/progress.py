"""A progress bar for terminals and notebooks. It is silent anywhere else."""

import html
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import timedelta

Report = Callable[[float], None]  # takes the share of the work that is done


def progress_bar(
    label: str, wanted: bool, note: Callable[[], str] = str
) -> AbstractContextManager[Report]:
    """A bar that says "compiling" until the first report, and disappears at the end.

    `note` gives the words that follow it at each report.
    """
    if wanted and _in_notebook():
        return _notebook_bar(label, note)
    if wanted and sys.stderr is not None and sys.stderr.isatty():
        return _terminal_bar(label, note)
    return nullcontext(lambda share: None)


def _time_left() -> Callable[[float], str]:
    """From the pace since the first report."""
    first: list[tuple[float, float]] = []

    def estimate(share: float) -> str:
        first[:] = first or [(time.monotonic(), share)]
        spent, done = time.monotonic() - first[0][0], share - first[0][1]
        if done <= 0 or spent < 1:
            return ""
        return f"{timedelta(seconds=round(min(spent * (1 - share) / done, 1e9)))} left"

    return estimate


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def _terminal_bar(label: str, note: Callable[[], str]) -> Iterator[Report]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[left]} {task.fields[note]}", markup=False),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(f"{label} (compiling)", total=None, left="", note="")
        left = _time_left()
        yield lambda share: bar.update(
            task, description=label, total=1, completed=share, left=left(share), note=note()
        )


@contextmanager
def _notebook_bar(label: str, note: Callable[[], str]) -> Iterator[Report]:
    """Plain HTML, which needs no widget extension."""
    from IPython.display import HTML, display

    text = html.escape(label)
    handle = display(HTML(f"{text} (compiling) <progress></progress>"), display_id=True)
    shown, left = 0.0, _time_left()

    def report(share: float) -> None:
        nonlocal shown
        if time.monotonic() - shown > 0.1:
            shown = time.monotonic()
            bar = f'<progress value="{share:.3f}"></progress>'
            handle.update(HTML(f"{text} {bar} {share:.0%} {left(share)} {html.escape(note())}"))

    try:
        yield report
    finally:
        handle.update(HTML(""))
