"""Signs that valid ids do not say what their writer meant. Each gives a warning."""

import shlex
import unicodedata
from collections.abc import Callable, Iterator

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.aggregates import Aggregate, count_if
from hlp_spark.backends.columns import try_cast
from hlp_spark.backends.frames import (
    aggregate,
    count_rows,
    first_rows,
    stacked,
    type_of,
    value_counts,
)
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame
from hlp_spark.cleaning.composite_ids import IdColumns, part_of
from hlp_spark.cleaning.ids import ENDS, is_blank
from hlp_spark.cleaning.sides import side_of, without_tag
from hlp_spark.errors import counted, shown

NULL_WORDS = ["NA", "N/A", "n/a", "#N/A", "NULL", "null", "None", "NaN", "nan", "<NA>", "\\N"]
"""What R, pandas, spreadsheets and databases write for a missing value."""

_PROBED_ROWS = 1000
_NUMBER = r"^\+?[0-9]+(?:\.0+)?\z"
_ACCENT = "[\u0300-\u036f\u1161-\u1175\u3099\u309a]"  # also Korean vowels and Japanese voicing
_ROUNDED = r"^[1-9](?:[.,][0-9]+)?E\+[0-9]+\z"
_WIDE_SPACE, _INVISIBLE = "[\u00a0\u2000-\u200a\u202f\u3000]", "[\u00ad\u200b-\u200f\u2060\ufeff]"
_UNUSUAL = rf"^ | \z|{_WIDE_SPACE}|{_INVISIBLE}|^(?:\+[0-9]+|0[0-9]+|\+?[0-9]+\.0+)\z|{_ROUNDED}"
"""An id that is padded or has an odd space, or a number that is not plain."""


def about_texts(
    nodes: Frame, edges: Callable[[], Frame], columns: IdColumns | None, *, tagged: bool
) -> Iterator[str]:
    """Warn of empty ids, and of ids that may be one node written in two ways.

    `nodes` has the graph's distinct ids, which are text, and are `tagged` if it is bipartite. If
    they were merged from several `columns`, each part is looked at. The `edges` are read only if an
    id is empty.
    """
    id, bare = nw.col("id"), without_tag if tagged else lambda id: id
    side = side_of(id) if tagged else nw.lit("")
    if columns is None:
        yield from _about_spelling(nodes.select(id, text=bare(id), side=side), edges, bare)
        return
    numbers = range(1, len(columns.id) + 1)
    for number in (number for number in numbers if columns.types[number - 1] == "string"):

        def part(id: nw.Expr, number: int = number) -> nw.Expr:
            return part_of(bare(id), number)

        ids = nodes.select(id, text=part(id), side=side)
        others = nw.concat_str("side", *(part(id, one) for one in numbers if one != number))
        for warning in _about_spelling(ids.with_columns(side=others), edges, part):
            yield f"This is about the ids' column {shown(columns.id[number - 1])}. {warning}"


def _about_spelling(
    ids: Frame, edges: Callable[[], Frame], bare: Callable[[nw.Expr], nw.Expr]
) -> Iterator[str]:
    """`ids` has each id, its `bare` text, and as `side` what else tells it from the others."""
    text = nw.col("text")
    found = aggregate(
        ids,
        blank=count_if(is_blank(text)),
        null=count_if(text.is_in(NULL_WORDS)),
        decomposed=count_if(text.str.contains(_ACCENT)),
        unusual=count_if(text.str.contains(_UNUSUAL)),
    )
    if found["blank"]:
        count = count_rows(
            edges().filter(is_blank(bare(nw.col("src"))) | is_blank(bare(nw.col("dst"))))
        )
        yield (
            f"An id is an empty string in {counted(count, 'edge')}. It is read as one node, which "
            "links all its neighbours. If it stands for a missing end, add --skip-bad-rows (in "
            "Python, skip_bad_rows=True)."
        )
    if found["null"]:
        yield from about_nulls(edges().select(**{end: bare(nw.col(end)) for end in ENDS}))
    if found["decomposed"]:
        yield from _about_accents(ids)
    if found["unusual"]:
        yield from _about_numbers(ids)


def about_nulls(edges: Frame) -> Iterator[str]:
    """Warn of an id such as NA, with which some programs write a missing value."""
    if type_of(edges, "src") != pa.string():
        return
    ends = stacked([edges.select(id=nw.col(end)) for end in ENDS])
    counts = value_counts(ends.filter(nw.col("id").is_in(NULL_WORDS)), "id")
    for id, count in sorted(counts.items(), key=lambda one: (-one[1], one[0]))[:1]:
        yield (
            f"The id {shown(id)} is an end of {counted(count, 'edge')}. It is read as one node, "
            f"which links all its neighbours. If it stands for a missing end, add --null "
            f"{shlex.quote(id)} --skip-bad-rows (in Python, leave those rows out)."
        )


def _about_accents(ids: Frame) -> Iterator[str]:
    """Spark cannot normalise Unicode, so the driver does it for some ids."""
    some = first_rows(ids.filter(nw.col("id").str.contains(_ACCENT)).sort("id"), _PROBED_ROWS)
    forms = {unicodedata.normalize("NFC", row["id"]) for row in some} - {row["id"] for row in some}
    for twin in first_rows(ids.filter(nw.col("id").is_in(forms)).sort("text"), 1) if forms else []:
        yield (
            f"Ids such as {shown(twin['text'])} occur with their accents both composed and apart, "
            "and are read as different nodes. If they are the same node, normalise them to "
            "Unicode's NFC."
        )


def _about_numbers(ids: Frame) -> Iterator[str]:
    text = nw.col("text")
    visible = text.str.replace_all(_INVISIBLE, "").str.replace_all(_WIDE_SPACE, " ")
    trimmed = visible.str.strip_chars(" ")
    digits = nw.concat_str("zero", trimmed.str.replace_all(r"^[+0]+|\.0+\z", ""))
    usual = nw.when(trimmed.str.contains(_NUMBER)).then(digits).otherwise(trimmed)
    groups = ids.with_columns(zero=nw.lit("0")).with_columns(usual=usual).group_by("side", "usual")
    forms = groups.agg(one=text.min(), other=text.max())
    for twins in first_rows(forms.filter(nw.col("one") != nw.col("other")).sort("one", "other"), 1):
        yield (
            f"Ids such as {shown(twins['one'])} and {shown(twins['other'])} are read as different "
            "nodes. If they are the same node, write them alike."
        )
    for rounded in first_rows(ids.filter(text.str.contains(_ROUNDED)).sort("text"), 1):
        yield (
            f"Ids such as {shown(rounded['text'])} look like long numbers that a spreadsheet has "
            "rounded, which merges nodes. Export them again as text."
        )


def about_listed(pairs: Frame, listed: Frame, backend: Backend) -> Iterator[str]:
    """Warn of a node table that has no id in common with the edges. Both are scans."""
    edges = pairs.filter(nw.col("src") != nw.col("dst"))
    ends = stacked([edges.select(id=nw.col(end)) for end in ENDS])
    ids = try_cast(listed, "id", id_type := type_of(ends, "id"))
    some = pa.Table.from_pylist(first_rows(ends, _PROBED_ROWS), pa.schema({"id": id_type}))
    if first_rows(ids.join(backend.lookup(some, len(some)), on="id", how="semi"), 1):
        return
    if first_rows(ends.join(backend.frame(ids), on="id", how="semi"), 1):
        return
    node, end = (
        aggregate(one, least=Aggregate("min", nw.col("id")))["least"] for one in (ids, ends)
    )
    if node is not None and end is not None:
        yield (
            f"No id in the node table, such as {shown(node)}, is on an edge, whose ends are such "
            f"as {shown(end)}. If another of its columns holds the ends' ids, name it with --id "
            "(in Python, id=)."
        )
