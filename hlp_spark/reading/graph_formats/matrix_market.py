"""Matrix Market coordinate files: a banner, a size line, then an entry a line."""

import re
from dataclasses import replace

import narwhals as nw

from hlp_spark.backends.frames import count_rows
from hlp_spark.backends.interface import Backend
from hlp_spark.cleaning.report import InputReport, examples
from hlp_spark.errors import InputError, shown
from hlp_spark.reading.source import (
    Contents,
    ReadOptions,
    check_declared,
    described,
    numbered_nodes,
    numbered_sides,
    refuse_direction,
)
from hlp_spark.reading.text.decoding import Text
from hlp_spark.reading.text.delimited import read_table
from hlp_spark.reading.text.delimiters import WHITESPACE
from hlp_spark.reading.text.dialect import Dialect
from hlp_spark.reading.text.sample import Sample, is_comment

_BANNER = re.compile(r"\s*%+\s*MatrixMarket", re.IGNORECASE)
_SIZE_LINE = re.compile(r"\s*([0-9]{1,18})\s+([0-9]{1,18})\s+([0-9]{1,18})\s*")


def is_matrix_market(sample: Sample) -> bool:
    """Whether the file has the banner or, lacking it, a first line that can only be a size."""
    lines = _data_lines(sample)
    size = _SIZE_LINE.fullmatch(lines[0]) if lines else None
    if _banner(sample) and ("array" in _banner(sample) or size or not lines):
        return True
    if size is None:
        return False
    rows, columns, entries = map(int, size.groups())
    widths = {len(line.split()) for line in lines[1:]}
    ends = (field for line in lines[1:] for field in line.split()[:2])
    highest = max((int(end) for end in ends if end.isdecimal() and len(end) < 19), default=0)
    if ".mtx" in sample.file.name:
        return widths == {2} or highest <= max(rows, columns)
    counted_right = entries == len(lines) - 1 if sample.complete else entries >= len(lines)
    counted_right &= sample.complete or entries <= rows * columns
    return rows == columns >= highest and counted_right and widths in ({2}, {3})


class MatrixMarket:
    """A sparse matrix as a graph. Unless it is square, its rows and columns are two sides."""

    def __init__(self, text: Text, options: ReadOptions) -> None:
        self._text, self._file = text, text.input.only_file("Matrix Market")
        file, sample = self._file, text.sample()
        is_mirrored = bool({"symmetric", "skew-symmetric", "hermitian"} & set(_banner(sample)))
        if is_mirrored:
            refuse_direction(file, options)
        if "array" in _banner(sample):
            raise InputError(f"{file} is a dense matrix. Save it in the coordinate format.")
        size_line, *entries = _data_lines(sample) or [""]
        size = _SIZE_LINE.fullmatch(size_line)
        if size is None:
            raise InputError(
                f"{file} has {shown(size_line)} where Matrix Market has its size line (rows, "
                "columns, entries). If it is a plain list of edges, use --format edgelist."
            )
        self._rows, self._columns, self._entries = map(int, size.groups())
        self._is_bipartite = options.bipartite or self._rows != self._columns
        check_declared(file, self._rows + self._columns * self._is_bipartite, self._entries)
        if self._is_bipartite and is_mirrored:
            raise InputError(
                f"{file} is symmetric, so its rows and columns are the same nodes. Leave out "
                "--bipartite, or correct its size line."
            )
        self.description = text.describe("Matrix Market" + ", bipartite" * self._is_bipartite)
        width = max(len(entries[0].split()), 2) if entries else 3
        self._dialect = Dialect(
            WHITESPACE,
            width,
            header=size_line,
            header_is_like_data=True,
            preamble=tuple(sample.lines[: sample.lines.index(size_line)]),
        )
        names = ["src", "dst", "weight"][:width]
        self._positions = options.columns.plain_positions(names, "Matrix Market")
        self._in_use = described(options.columns, names, len(names), self._positions)

    def read(self, backend: Backend, report: InputReport) -> Contents:
        skipped_before = report.count  # in other files
        table = read_table(self._text, self._dialect, self._positions, backend, report)
        if table.lines + report.count - skipped_before != self._entries:
            raise InputError(
                f"{self._file} declares {self._entries:,} entries but has {table.lines:,}. Fetch "
                "it again if it is cut short, or correct its size line. If that line is an edge, "
                "use --format edgelist."
            )
        limits = [self._rows, self._columns][:: -1 if self._positions["src"] == 1 else 1]
        rows = table.as_numbers()
        row, column = nw.col("src_long"), nw.col("dst_long")
        inside = (row.is_between(1, limits[0]) & column.is_between(1, limits[1])).fill_null(False)
        if outside := count_rows(rows.filter(~inside)):
            report.bad_rows(
                outside,
                table.lines,
                f"an entry outside the {self._rows:,} by {self._columns:,} matrix of {self._file}",
                examples(replace(table, rows=rows.filter(~inside)).as_text()),
                "Correct them, or the size line.",
            )
        rows = replace(table, rows=rows.filter(inside)).as_longs()
        if self._is_bipartite:
            return Contents(rows, numbered_sides(*limits), bipartite=True, columns=self._in_use)
        return Contents(rows, numbered_nodes(self._rows), columns=self._in_use)


def _banner(sample: Sample) -> list[str]:
    first = next((line for line in sample.lines if line.strip()), "")
    return first.lower().split() if _BANNER.match(first) else []


def _data_lines(sample: Sample) -> list[str]:
    return [line for line in sample.lines if line.strip() and not is_comment(line)]
