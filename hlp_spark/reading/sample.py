"""The beginning of a text file, from which its format is told."""

import re
from dataclasses import dataclass

from hlp_spark.errors import InputError
from hlp_spark.spark.locations import Location

SAMPLE_BYTES = 1 << 20
LONGEST_LINE = 1 << 20


@dataclass(frozen=True)
class Sample:
    """The first lines of a text file; `complete` if they are all it has."""

    file: Location
    lines: list[str]
    complete: bool

    @classmethod
    def of(cls, file: Location, head: str, complete: bool) -> "Sample":
        lines = re.split(r"\r\n|\r|\n", head)
        if not complete or not lines[-1]:
            lines.pop()
        if not complete and all(is_comment(line) or not line.strip() for line in lines):
            raise InputError(
                f"{file} has no whole row in its first {SAMPLE_BYTES >> 20} MiB. "
                "Check that it is a graph file with one edge a line."
            )
        return cls(file, lines, complete)


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%"))
