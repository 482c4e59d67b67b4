"""Faults in the input. A bad row stops the run or, if the user allows it, is counted and left
out."""

from collections.abc import Iterable

from hlp_spark.backends.frames import first_rows
from hlp_spark.backends.rows import Frame
from hlp_spark.errors import EXAMPLES, InputError, counted, listed, shown
from hlp_spark.logs import log


class InputReport:
    """What a run has found wrong with its input, for the log and the manifest.

    Attributes:
        skip: Whether the user has allowed bad rows to be left out.
        count: The rows that were left out.
        warnings: Each warning about the input, once.
    """

    def __init__(self, skip: bool) -> None:
        self.skip = skip
        self.count = 0
        self.warnings: list[str] = []

    def bad_rows(
        self,
        count: int,
        rows: int,
        fault: str,
        examples: Iterable[str],
        fix: str,
        may_skip: bool = True,
    ) -> None:
        """Raise InputError, unless the caller is to leave out these `count` of all `rows`.

        The message advises skipping them only if it `may_skip` and they are not most rows, as they
        are where a file has been misread.
        """
        found = f"{counted(count, 'row')} with {fault}{listed(examples)}"
        if not self.skip:
            skip = " To leave such rows out, add --skip-bad-rows (in Python, skip_bad_rows=True)."
            raise InputError(f"Found {found}\n{fix}{skip * (may_skip and 2 * count <= rows)}")
        self.count += count
        self.warn(f"Skipped {found}")

    def warn(self, *warnings: str) -> None:
        for warning in (warning for warning in warnings if warning not in self.warnings):
            self.warnings.append(warning)
            log.warning("%s", warning)

    def withhold_warnings(self, reason: str) -> None:
        """Leave the warnings so far to the log, and have the manifest only count them."""
        if count := len(self.warnings):
            self.warnings = [f"The log has {counted(count, 'warning')} about the input, {reason}."]


def examples(rows: Frame) -> list[str]:
    """Return the first few rows as a message shows them."""
    return [
        ", ".join(f"{name}={shown(value)}" for name, value in row.items())
        for row in first_rows(rows, EXAMPLES)
    ]
