"""Rows that cannot be used: they stop the run or, if the user allows it, are counted."""

from collections.abc import Iterable

from pyspark.sql import DataFrame

from hlp_spark.errors import EXAMPLES, InputError, counted, listed, shown
from hlp_spark.logs import log


class InputReport:
    """`warnings` are all that the manifest is to say of the input."""

    def __init__(self, skip: bool) -> None:
        self.skip = skip
        self.count = 0
        self.warnings: list[str] = []

    def bad_rows(self, count: int, fault: str, examples: Iterable[str], fix: str) -> None:
        """Raise InputError, unless the caller is to leave these rows out."""
        found = f"{counted(count, 'row')} with {fault}{listed(examples)}"
        if not self.skip:
            raise InputError(
                f"Found {found}\n{fix} To leave such rows out, add --skip-bad-rows (in Python, "
                "skip_bad_rows=True)."
            )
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

    def missing_ends(self, count: int, rows: DataFrame) -> None:
        self.bad_rows(count, "a missing end", examples(rows), "Remove them, or fill in the ids.")


def examples(rows: DataFrame) -> list[str]:
    return [
        ", ".join(f"{name}={shown(value)}" for name, value in row.asDict().items())
        for row in rows.take(EXAMPLES)
    ]
