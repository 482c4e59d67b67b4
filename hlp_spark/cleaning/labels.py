"""The user's labels for nodes: `initial` ones to start from, and `pinned` ones that stay."""

from collections.abc import Mapping
from dataclasses import dataclass

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.aggregates import checksums, count_if
from hlp_spark.backends.columns import as_text, exact_cast, try_cast
from hlp_spark.backends.frames import aggregate, first_rows, type_of
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame, Rows, StoredRows, Table
from hlp_spark.cleaning import ids
from hlp_spark.cleaning.composite_ids import merged
from hlp_spark.cleaning.pairs import Pairs
from hlp_spark.cleaning.report import InputReport, examples
from hlp_spark.errors import InputError, counted, shown

KINDS = ("initial", "pinned")


@dataclass(frozen=True)
class GivenLabels:
    """Rows of (id, label). If they are a text file's, both are strings that may be integers."""

    rows: Rows
    is_text: bool = False


def checked_labels(
    given: Mapping[str, GivenLabels], pairs: Pairs, backend: Backend
) -> dict[str, Table[Frame]]:
    """Return distinct rows of (id, label, given), which last as long as the scratch folder does.

    `given` is the user's id as text. `id` has the graph's type, and is null if that cannot hold it.
    """
    if given and pairs.sides is not None:
        raise InputError(
            f"The table {next(iter(given))} does not say on which side of a bipartite graph its "
            "nodes are. Give the two sides different ids, and leave out bipartite."
        )
    return {name: _checked(name, one, pairs, backend) for name, one in given.items()}


def _checked(name: str, given: GivenLabels, pairs: Pairs, backend: Backend) -> Table[Frame]:
    id_type = pairs.id_type
    with backend.damage_reported(f"The table {name}"):
        rows = merged(backend.frame(given.rows), pairs.id_columns, name)
        rows = _complete(name, rows, pairs.report, backend)
    if given.is_text:
        numbers = exact_cast(rows, "label", pa.int64())
        rows = rows if first_rows(numbers.filter(nw.col("label").is_null()), 1) else numbers
    elif first_rows(rows, 1):
        ids.common_type({"graph's id": id_type, f"id column of {name}": type_of(rows, "id")})
    rows = exact_cast(as_text(rows.with_columns(given=nw.col("id")), "given"), "id", id_type)

    # Not materialized, as a run drops those tables level by level.
    folder = backend.workspace.new_folder()
    count = backend.write(rows.select("id", "label", "given").unique(), folder)
    rows = backend.frame(StoredRows(folder, count))
    _refuse_two_labels(name, rows)
    return Table(rows, count, aggregate(rows, **checksums(["id", "label"])), folder)


def _complete(name: str, rows: Frame, report: InputReport, backend: Backend) -> Frame:
    """Return the rows that have an id and a label. A label may have any type that an id may."""
    [rows], column = ids.comparable([rows], bipartite=False), f"label column of {name}"
    label_type = ids.common_type({column: type_of(rows, "label")})
    if pa.types.is_floating(type_of(rows, "label")):
        rows = ids.whole(rows, "label", column)
    elif label_type == pa.string():
        label = nw.col("label").cast(nw.String)  # without its collation
        rows = rows.with_columns(label=nw.when(~ids.is_blank(label)).then(label))
    rows = as_text(try_cast(rows, "label", label_type).with_columns(text=nw.col("label")), "text")
    no_id, no_label = nw.col("id").is_null(), nw.col("label").is_null()
    table = backend.materialize(
        rows,
        no_id=count_if(no_id),
        no_label=count_if(no_label & ~no_id),
        minus_one=count_if(nw.col("text").is_in(["-1", "-1.0"])),
    )
    rows = table.frame.drop("text")
    if count := table.aggregates["no_id"]:
        some = examples(rows.filter(no_id))
        report.bad_rows(count, table.rows, f"no id in {name}", some, "Remove them.")
    if count := table.aggregates["no_label"]:
        report.warn(f"The label is empty in {counted(count, 'row')} of {name}, and steers nothing.")
    if (count := table.aggregates["minus_one"]) > 1:
        report.warn(
            f"In {name}, {count:,} rows have the label -1, which puts their nodes together. If it "
            'stands for "no label", leave those rows out.'
        )
    return rows.drop_nulls()


def _refuse_two_labels(name: str, rows: Frame) -> None:
    labels = rows.group_by("given").agg(one=nw.col("label").min(), other=nw.col("label").max())
    for row in first_rows(labels.filter(nw.col("one") != nw.col("other")).sort("given"), 1):
        raise InputError(
            f"In {name}, the id {shown(row['given'])} has two labels, {shown(row['one'])} and "
            f"{shown(row['other'])}. Keep one row for each id."
        )
