"""Text that would pass for a list of edges, but may be something else."""

from collections.abc import Sequence

from hlp_spark.errors import InputError, shown
from hlp_spark.reading.columns import Columns, is_end_name, is_numbering
from hlp_spark.reading.text.decoding import Text
from hlp_spark.reading.text.delimiters import WHITESPACE
from hlp_spark.reading.text.dialect import is_integer

_FEWEST_NUMBERED_ROWS = 3


def check_rows(text: Text, rows: list[list[str]], delimiter: str, *, complete: bool) -> None:
    """Check the sample of a file that was given neither a header nor a choice of columns."""
    if complete:
        _refuse_adjacency(text, rows)
    if len(rows) < _FEWEST_NUMBERED_ROWS:
        return
    first, *rest = rows
    is_seen_again = any(field in ("0", "1") for row in rest for field in row[:2])
    if is_numbering(first) and delimiter != WHITESPACE and not is_seen_again:
        text.input.warn(
            f"The first row of {text.input}, {shown(delimiter.join(first))}, is read as an edge. "
            "If it is the header that pandas gives unnamed columns, add --header."
        )
    numbers = [row[0] for row in rows]
    is_numbered = any(numbers == [str(n + at) for at in range(len(rows))] for n in (0, 1))
    if is_numbered and len(first) > 2 and len({row[2] for row in rows} & {r[1] for r in rows}) > 1:
        text.input.warn(
            f"The first column of {text.input} is read as one end of each edge, but it counts the "
            "rows. If it is an index, add --src 2 --dst 3."
        )


def refuse_partitioned(text: Text, columns: Columns, names: Sequence[str]) -> None:
    """Two other columns would pass for the ends, if one of those is only in folders' names."""
    given, own = {name.casefold() for name in columns.names()}, {n.casefold() for n in names}
    for key in {key for file in text.files for key in file.partitions}:
        is_end = columns.src is None and is_end_name(key) and sum(map(is_end_name, names)) < 2
        if key.casefold() not in own and (is_end or key.casefold() in given):
            raise InputError(
                f"{text.input} is partitioned by {shown(key)}, so its text files lack that column. "
                "Save it as Parquet, or name two other columns with --src and --dst."
            )


def _refuse_adjacency(text: Text, rows: list[list[str]]) -> None:
    """Lists of equal length, and matrices, would pass for edges with further columns."""
    if len(rows) < 3 or len(rows[0]) < 3:
        return
    lists = {node: set(others) for node, *others in rows}
    is_lists = len(lists) == len(rows) and all(
        node != other and node in lists.get(other, ()) for node in lists for other in lists[node]
    )
    is_matrix = len(rows) == len(rows[0]) and all(set(row) <= {"0", "1"} for row in rows)
    if is_matrix or (is_lists and all(len(lists[row[0]]) == len(row) - 1 for row in rows)):
        raise InputError(
            f"{text.input} looks like an adjacency {'matrix' if is_matrix else 'list'}. Save it "
            "with one edge a line or, if it has that already, add --no-header."
        )


def check_size_line(text: Text, rows: list[list[str]], lines: int) -> None:
    """A first line of 'nodes edges' would pass for an edge."""
    if not all(is_integer(field) and len(field) < 20 for field in rows[0]):
        return
    nodes, edges = map(int, rows[0])
    ids = {field for row in rows[1:] for field in row}
    if edges != lines - 1 or not ids or len(ids) > nodes:
        return
    warning = (
        f"The first row of {text.input}, {shown(' '.join(rows[0]))}, may be an edge or the numbers "
        "of nodes and edges. Add --header to skip it, or --no-header to keep it."
    )
    if edges > 2:
        raise InputError(warning)
    text.input.warn(f"{warning} It is read as an edge.")
