"""Lines above a text table's header: skipped if they cannot be rows, and otherwise refused."""

from collections.abc import Callable, Collection, Iterable, Sequence

from hlp_spark.errors import InputError, shown
from hlp_spark.logs import log
from hlp_spark.reading.column_names import is_end_name, names_ends
from hlp_spark.reading.columns import Columns
from hlp_spark.reading.text.delimiters import DELIMITERS, split
from hlp_spark.reading.text.sample import Sample, is_comment

_MOST_LINES = 5
_IsHeader = Callable[[Sequence[str]], bool]
_IsRow = Callable[[list[str], list[str]], bool]


def of_edges(sample: Sample, delimiter: str | None, columns: Columns) -> tuple[str, ...]:
    """Return the title above a header of usual or given names."""

    def is_header(row: Sequence[str]) -> bool:
        return names_ends(row) or columns.are_all_named_in(row)

    def could_be_edge(row: list[str], names: list[str]) -> bool:
        if len(row) != len(names):
            return False
        ends = [field for field, name in zip(row, names, strict=True) if is_end_name(name)]
        return sum(map(bool, ends if names_ends(names) and not columns.names() else row)) > 1

    return _title(sample, [delimiter] if delimiter else None, is_header, could_be_edge)


def of_nodes(sample: Sample, is_header: _IsHeader, edge_ids: Collection[str]) -> tuple[str, ...]:
    """Return the title above a node table's header. In a single column, any line could be a
    node."""

    def could_be_node(row: list[str], names: list[str]) -> bool:
        is_filled = len(row) == len(names) and sum(map(bool, row)) > 1
        return is_filled or any(field in edge_ids for field in row)

    return _title(sample, "\t,;|", lambda row: len(row) > 1 and is_header(row), could_be_node)


def refuse(sample: Sample, line: str, rest: list[list[str]], is_header: _IsHeader) -> None:
    """Stop if `line` would be read as a row, though a header follows in the `rest`."""
    for row in filter(is_header, rest[:_MOST_LINES]):
        raise InputError(
            f"{sample.file} has {shown(line)} above what looks like its header, {shown(row)}. "
            "Remove the lines above the header or, in the edges, skip them with --skip-lines."
        )


def _title(
    sample: Sample, delimiters: Iterable[str] | None, is_header: _IsHeader, is_row: _IsRow
) -> tuple[str, ...]:
    lines = sample.candidate_rows()[: _MOST_LINES + 1]
    for place, line in enumerate(lines):
        for delimiter in delimiters or DELIMITERS.values():
            names = split(line, delimiter)
            fits = all(len(split(row, delimiter)) == len(names) for row in lines[place:][:2])
            if not (fits and is_header(names)):
                continue
            title = tuple(line for line in lines[:place] if not is_comment(line))
            marks = {delimiter, *"\t,;|"}
            if any(is_row(split(one, mark), split(line, mark)) for one in title for mark in marks):
                return ()
            for line in title:
                log.info("Skipping %s, above the header of %s", shown(line), sample.file)
            return title
    return ()
