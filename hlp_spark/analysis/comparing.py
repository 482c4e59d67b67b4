"""`compare` and `matches`: a result's communities beside other labels for the same nodes.

Both start from the contingency table, which counts the nodes that each community shares with each
label. Only the nodes that have both a community and a label count.
"""

import math
from typing import NamedTuple

import narwhals as nw
import pyarrow as pa

from hlp_spark.algorithm.metrics import adjusted_rand_index, best_level
from hlp_spark.analysis.attributes import (
    column_named,
    has_a_node,
    listed,
    matches_no_node,
    repeated_id,
)
from hlp_spark.analysis.text_ids import with_text_ids
from hlp_spark.backends.columns import as_portable, try_cast
from hlp_spark.backends.frames import all_rows, extended, first_rows, ranked, type_of, with_totals
from hlp_spark.backends.rows import Frame
from hlp_spark.backends.types import type_name
from hlp_spark.errors import InputError, shown
from hlp_spark.reading.node_table import NodeRows
from hlp_spark.storage.result import Result

_GROUPINGS = {"shared": ["community", "label"], "ours": ["community"], "theirs": ["label"]}


class Labels(NamedTuple):
    """Rows of (id, label), each id once and as `text_ids` spells it; and their table's name."""

    rows: Frame
    source: str


class _Sums(NamedTuple):
    """Sums over the groups of a partition: of 1, n, n(n - 1) / 2 and n log n for a size of n."""

    groups: int
    nodes: int
    pairs: float
    n_log_n: float


def of_other_result(result: Result, other: Result, source: str) -> Labels:
    """Take the communities of another result's best level for labels."""
    kinds = [bool(one.manifest.options.get("bipartite")) for one in (result, other)]
    if kinds[0] != kinds[1]:
        raise InputError(
            "Only one of the two results is of a bipartite graph, so their nodes cannot be "
            "matched. Run both with bipartite, or neither."
        )
    rows = with_text_ids(other, other.membership(best_level(other.manifest.levels)))
    return Labels(rows.select("id", label="community"), source)


def of_table(result: Result, table: NodeRows, name: str | None = None) -> Labels:
    """Check a user's table. A node whose label is null has none.

    The labels are in the column of this `name`, in one named label, or in the only other one.
    """
    rows, names = listed(result, table)
    source, column = table.source, column_named(name, "label", names, table.source)
    if column is None and len(names) != 1:
        raise InputError(
            f"There is no column named label in {source}. Give it one, or only the ids and one "
            "other column. On the command line, --label names that column."
        )
    rows = as_portable(rows.select("id", label=column or next(iter(names))), "label")
    if pa.types.is_nested(kind := type_of(rows, "label")):
        raise InputError(
            f"The labels in {source} have the type {type_name(kind)}. Give each node one number "
            "or text."
        )
    if pa.types.is_floating(kind):
        rows = rows.with_columns(nw.col("label").fill_nan(None))
    elif kind in (pa.string(), pa.null()):
        rows = rows.with_columns(nw.col("label").cast(nw.String))  # without its collation
    label = nw.col("label")
    if not first_rows(rows := rows.drop_nulls("label"), 1):
        raise InputError(f"No row of {source} has a label. Check that it is the right column.")
    if repeated_id(result, rows) is None:
        return Labels(rows, source)
    rows = rows.group_by("id").agg(label.min(), other=label.max())
    for row in first_rows(rows.filter(label != nw.col("other")).sort("id"), 1):
        raise InputError(
            f"In {source}, the id {shown(row['id'])} has two labels, {shown(row['label'])} and "
            f"{shown(row['other'])}. Keep one row for each id."
        )
    return Labels(rows.drop("other"), source)


def compare(result: Result, labels: Labels) -> pa.Table:
    """Return the rows of `Hierarchy.compare`. All levels share one pass over the nodes."""
    levels = range(1, len(result.manifest.levels) + 1)
    cells = _contingency(result, labels, 1).rename({"community": "at_1"})
    for level in levels[:-1]:
        cells = result.with_parents(cells, f"at_{level}", level, f"at_{level + 1}")
    cells = cells.unpivot(index=["label", "nodes"], variable_name="level", value_name="community")
    nodes = nw.col("nodes")
    sizes = nw.concat(
        cells.group_by("level", *columns).agg(nodes.sum()).select("level", nodes, of=nw.lit(name))
        for name, columns in _GROUPINGS.items()
    )
    size = nodes.cast(nw.Float64)
    sizes = sizes.with_columns(pairs=size * (size - 1) / 2, n_log_n=size * size.log())
    totals = sizes.group_by("level", "of").agg(nw.len(), nw.col("nodes", "pairs", "n_log_n").sum())
    sums = {(level, of): _Sums(*rest) for level, of, *rest in all_rows(totals)}
    if not sums:
        raise matches_no_node(labels.source)
    scores = [_scores(*(sums[f"at_{level}", name] for name in _GROUPINGS)) for level in levels]
    return pa.Table.from_pylist(scores).add_column(0, "level", pa.array(levels, pa.int32()))


def _scores(shared: _Sums, ours: _Sums, theirs: _Sums) -> dict[str, float]:
    """Where there is no pair to get wrong, a score is 1. NMI and ARI are as in scikit-learn."""
    nodes, is_same = shared.nodes, shared.groups == ours.groups == theirs.groups
    joint, own, other = (math.log(nodes) - one.n_log_n / nodes for one in (shared, ours, theirs))
    has_information = min(ours.groups, theirs.groups) > 1
    nmi = max(2 * (own + other - joint) / (own + other), 0.0) if has_information else 0.0
    both, found, known = (int(one.pairs) for one in (shared, ours, theirs))
    return {
        "nodes": nodes,
        "nmi": 1.0 if is_same else round(nmi, 12),  # the last digits depend on the order of a sum
        "ari": 1.0 if is_same else adjusted_rand_index(found, known, both, math.comb(nodes, 2)),
        "precision": both / found if found else 1.0,
        "recall": both / known if known else 1.0,
        "f1": 2 * both / (found + known) if found + known else 1.0,
    }


def matches(result: Result, labels: Labels, level: int) -> Frame:
    """Return the rows of `Hierarchy.matches`."""
    if not has_a_node(result, labels.rows):
        raise matches_no_node(labels.source)
    rows, nodes = _contingency(result, labels, level), nw.col("nodes")
    rows = with_totals(rows, ["label"], theirs=nodes.sum())
    rows = with_totals(rows, ["community"], ours=nodes.sum())
    rows = try_cast(rows.with_columns(jaccard=nodes), "jaccard", pa.float64())
    rows = rows.with_columns(nw.col("jaccard") / (nw.col("ours") + nw.col("theirs") - nodes))
    best = ranked(rows, ["community"], ["-jaccard", "-nodes", "label"]).filter(nw.col("rank") == 1)
    return best.select("community", "label", "nodes", "jaccard").sort("community")


def _contingency(result: Result, labels: Labels, level: int) -> Frame:
    rows = extended(with_text_ids(result, result.membership(level)), labels.rows, "id")
    return rows.drop_nulls("label").group_by("community", "label").agg(nodes=nw.len())
