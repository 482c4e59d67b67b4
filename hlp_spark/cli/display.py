"""The command shows its progress and warnings on standard error, and leaves standard output to the
table of levels.
"""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import partial

from hlp_spark.logs import log, progress


class _Handler(logging.Handler):
    """Sends progress to a `status` line that may be overwritten, and all else to `keep`."""

    def __init__(self, keep: Callable[[str], object], status: Callable[[str], object]) -> None:
        super().__init__()
        self._keep, self._status = keep, status

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        (self._status if record.name == progress.name else self._keep)(prefix + record.getMessage())


@contextmanager
def progress_on_stderr() -> Iterator[None]:
    """Show a live status line on a terminal, and timestamped lines anywhere else."""
    with _live_handler() if sys.stderr.isatty() else _plain_handler() as handler:
        level = log.level
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        try:
            yield
        finally:
            log.removeHandler(handler)
            log.setLevel(level)


@contextmanager
def _plain_handler() -> Iterator[logging.Handler]:
    def write(message: str) -> None:
        print(f"{datetime.now():%H:%M:%S} {message}", file=sys.stderr, flush=True)

    yield _Handler(write, write)


@contextmanager
def _live_handler() -> Iterator[logging.Handler]:
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    # A copy of the descriptor, as the original is diverted while Java starts. Without markup,
    # brackets in a user's ids and paths stay text.
    with open(os.dup(sys.stderr.fileno()), "w", errors="backslashreplace") as terminal:
        console = Console(file=terminal, markup=False, highlight=False, emoji=False)
        status = TextColumn("{task.description}", markup=False)
        columns = SpinnerColumn(), TimeElapsedColumn(), status
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as live:
            task = live.add_task("Checking the input", total=None)
            yield _Handler(
                partial(console.print, soft_wrap=True),
                lambda message: live.update(task, description=message),
            )
