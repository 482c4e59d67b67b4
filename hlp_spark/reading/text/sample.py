"""The beginning of a text file, from which its format is told."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import islice

from hlp_spark.errors import InputError
from hlp_spark.reading.files.input_file import File

SAMPLE_BYTES = 1 << 20
SAMPLE_ROWS = 2000
LONGEST_LINE = 1 << 20
_BLANK = re.compile(r"[\s,;|]*")
_BARE_COMMENT = re.compile(r"\s*[#%]+(\s|$)")


@dataclass(frozen=True)
class Sample:
    """The first lines of a text file; `complete` if they are all it has.

    `skipped` lines above them were left out, as the user asked.
    """

    file: File
    lines: list[str]
    complete: bool
    skipped: int = 0

    @classmethod
    def of(cls, file: File, head: str, complete: bool, skipped: int = 0) -> "Sample":
        lines = re.split(r"\r\n|\r|\n", head)
        if not complete or not lines[-1]:
            lines.pop()
        if not complete and all(is_comment(line) or not line.strip() for line in lines):
            raise InputError(
                f"{file} has no whole row in its first {SAMPLE_BYTES >> 20} MiB. "
                "Check that it is a graph file with one edge a line."
            )
        return cls(file, lines, complete, skipped)

    def without(self, lines: Collection[str]) -> "Sample":
        return replace(self, lines=[line for line in self.lines if line not in lines])

    def candidate_rows(self) -> list[str]:
        """Return the first lines that are neither blank nor plainly comments."""
        filled = (line for line in self.lines if not _BLANK.fullmatch(line))
        return list(islice((line for line in filled if not is_bare_comment(line)), SAMPLE_ROWS))


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%"))


def is_bare_comment(line: str) -> bool:
    """Whether a space follows the mark, as it does in no hashtag."""
    return _BARE_COMMENT.match(line) is not None
