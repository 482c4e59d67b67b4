"""The parts of a text table, grouped by their headers. Only the columns in use must be in all."""

from dataclasses import replace
from typing import NamedTuple

from hlp_spark.errors import InputError, shown
from hlp_spark.reading.delimiters import split
from hlp_spark.reading.dialect import Dialect
from hlp_spark.reading.file import File, for_each
from hlp_spark.reading.text import Text


class Part(NamedTuple):
    text: Text
    dialect: Dialect
    positions: dict[str, int]


def parts_by_header(text: Text, dialect: Dialect, positions: dict[str, int]) -> list[Part]:
    if dialect.header is None or len(text.files) == 1:
        return [Part(text, dialect, positions)]
    names = dialect.names or []
    used = {role: names[place].casefold() for role, place in positions.items()}

    def header_of(file: File) -> str | None:
        lines = dialect.quoting.applied(text.sample(file)).lines
        if dialect.header in lines:
            return dialect.header
        first = next(
            (line for line in lines if line.strip() and line not in dialect.preamble), None
        )
        own = [name.casefold() for name in split(first or "", dialect.delimiter)]
        if first is None or all(own.count(name) == 1 for name in used.values()):
            return first
        raise InputError(
            f"{file} lacks the header {shown(dialect.header)} that the first part has, or one with "
            "the columns in use. Give every part such a header, or move this one."
        )

    groups: dict[str, list[File]] = {}
    for file, header in zip(text.files, for_each(text.files, header_of), strict=True):
        if header is not None:
            groups.setdefault(header, []).append(file)
    parts = [Part(text.only(groups.pop(dialect.header)), dialect, positions)]
    for header, files in groups.items():
        own = [name.casefold() for name in split(header, dialect.delimiter)]
        places = {role: own.index(name) for role, name in used.items()}
        parts.append(
            Part(text.only(files), replace(dialect, header=header, width=len(own)), places)
        )
    return parts
