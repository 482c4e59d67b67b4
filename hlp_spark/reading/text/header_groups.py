"""The parts of a text table, grouped by their headers. Only the columns in use must be in all."""

from dataclasses import replace
from functools import partial, reduce
from operator import add
from typing import NamedTuple

from hlp_spark.backends.interface import Backend
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import InputError, shown
from hlp_spark.reading.files.input_file import File, for_each
from hlp_spark.reading.text.decoding import PartsDifferError, Text, until_alike
from hlp_spark.reading.text.delimited import read_table
from hlp_spark.reading.text.delimiters import split
from hlp_spark.reading.text.dialect import Dialect
from hlp_spark.reading.text.text_table import TextTable


class _Group(NamedTuple):
    """The files that have the same header, and where that header has the columns in use."""

    text: Text
    dialect: Dialect
    positions: dict[str, int]


class HeaderGroups:
    """Reads a table's parts, those with the same header together.

    Making one checks the header of each part that the driver has opened.
    """

    def __init__(self, text: Text, dialect: Dialect, positions: dict[str, int]) -> None:
        self._whole = _Group(text, dialect, positions)
        self._parts = _by_header(*self._whole)

    def read(self, backend: Backend, report: InputReport) -> TextTable:
        return until_alike(partial(self._read, backend, report))

    def _read(self, backend: Backend, report: InputReport) -> TextTable:
        """The assumed parts are in the first group, so no bad row is counted twice."""
        try:
            return reduce(add, (read_table(*part, backend, report) for part in self._parts))
        except PartsDifferError:
            self._parts = _by_header(*self._whole)
            raise


def _by_header(text: Text, dialect: Dialect, positions: dict[str, int]) -> list[_Group]:
    if dialect.header is None or len(text.files) == 1:
        return [_Group(text, dialect, positions)]
    names = dialect.names or []
    used = {role: names[place].casefold() for role, place in positions.items()}

    def header_of(file: File) -> str | None:
        if file in text.assumed:
            return dialect.header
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
    parts = [_Group(text.only(groups.pop(dialect.header)), dialect, positions)]
    for header, files in groups.items():
        own = [name.casefold() for name in split(header, dialect.delimiter)]
        places = {role: own.index(name) for role, name in used.items()}
        parts.append(
            _Group(text.only(files), replace(dialect, header=header, width=len(own)), places)
        )
    return parts
