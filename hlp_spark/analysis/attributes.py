"""What the user knows of the nodes: a table with a row for each, matched with a result by id."""

from dataclasses import dataclass

import narwhals as nw

from hlp_spark.analysis.text_ids import with_listed_ids, with_text_ids
from hlp_spark.backends.frames import first_rows, in_parts
from hlp_spark.backends.rows import Frame
from hlp_spark.errors import InputError, shown
from hlp_spark.reading.node_table import NodeRows
from hlp_spark.storage.result import Result


@dataclass(frozen=True)
class Attributes:
    """A checked table of nodes.

    Attributes:
        rows: The column id, as `text_ids` spells it, and one for each key of `names`.
        names: The user's name for each of those columns. It is never parsed.
        source: What messages call the table.
        is_text: Whether it is from a text file, whose numbers are text too.
        has_repeats: Whether an id has several rows, which only the explorer allows.
    """

    rows: Frame
    names: dict[str, str]
    source: str
    is_text: bool
    has_repeats: bool

    @classmethod
    def of(cls, result: Result, table: NodeRows, *, may_repeat: bool = False) -> "Attributes":
        """Raise InputError if an id has several rows, or if none is a node of the result."""
        (rows, names), source = listed(result, table), table.source
        if (twice := repeated_id(result, rows)) is not None and not may_repeat:
            raise InputError(
                f"There are several rows for the id {shown(twice)} in {source}. Keep one."
            )
        if result.manifest.nodes and not has_a_node(result, rows):
            raise matches_no_node(source)
        return cls(rows, names, source, table.is_text, twice is not None)

    def of_names(self, name: str | None) -> str | None:
        """Return the column of the nodes' names: the user's choice, or any that is called name."""
        return column_named(name, "name", self.names, self.source)


def listed(result: Result, table: NodeRows) -> tuple[Frame, dict[str, str]]:
    """Return a table's rows with the result's spelling of ids, and its other columns' names."""
    rows, names = result.backend.frame(table.rows), dict(table.names)
    if result.manifest.options.get("bipartite") and (side := _named("side", names)):
        rows = rows.rename({side: "side"})
        del names[side]
    return with_listed_ids(result, rows, table.source), names


def repeated_id(result: Result, rows: Frame) -> str | None:
    """Return the least id that has several rows, if any has."""
    counts = in_parts(
        rows.select("id"), result.manifest.nodes, "id", lambda ids: ids.group_by("id").agg(nw.len())
    )
    repeated = counts.filter(nw.col("len") > 1)
    return next((row["id"] for row in first_rows(repeated.sort("id"), 1)), None)


def has_a_node(result: Result, rows: Frame) -> bool:
    """Whether any row's id is a node of the result. As a rule, the first few rows settle that."""
    members, ids = with_text_ids(result, result.membership(1)).select("id"), rows.select("id")
    return any(
        first_rows(members.join(some, on="id", how="semi"), 1) for some in (ids.head(1000), ids)
    )


def column_named(name: str | None, usual: str, names: dict[str, str], source: str) -> str | None:
    """Return the column that has the user's `name`; or without one, any of the `usual` name."""
    found = _named(str(name or usual), names)
    if found is None and str(name).isdecimal() and (key := f"other_{int(str(name)) - 1}") in names:
        found = key  # a position
    if found is None and name is not None:
        known = ", ".join(shown(one, 40) for one in list(names.values())[:30]) or "none"
        raise InputError(
            f"There is no column {shown(name)} in {source}. Besides the ids, its columns are "
            f"{known}."
        )
    return found


def matches_no_node(source: str) -> InputError:
    return InputError(
        f"No id in {source} is a node of the result. Check that it is the right table, and name "
        "its column of ids with --id (in Python, id=)."
    )


def _named(name: str, names: dict[str, str]) -> str | None:
    """A name in another case will do, unless there is an exact one."""
    exact = (column for column, own in names.items() if own == name)
    alike = (column for column, own in names.items() if own.casefold() == name.casefold())
    return next(exact, None) or next(alike, None)
