"""What the commands `describe` and `compare` print: a few lines that can be read out."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import narwhals as nw

from hlp_spark.algorithm.metrics import best_level
from hlp_spark.analysis.attributes import Attributes
from hlp_spark.analysis.comparing import Labels, compare, matches
from hlp_spark.analysis.describing import describe
from hlp_spark.analysis.node_stats import node_stats
from hlp_spark.analysis.text_ids import with_text_ids
from hlp_spark.backends.columns import as_text
from hlp_spark.backends.frames import extended, first_rows, ordered, ranked
from hlp_spark.backends.rows import Frame
from hlp_spark.errors import counted
from hlp_spark.storage.result import Result
from hlp_spark.viewing.summary import aligned

_NOTABLE_LIFT = 1.5
_LONGEST_TEXT = 60
_Row = dict[str, Any]


def description(
    result: Result, level: int, nodes: Attributes | None, name: str | None, top: int, count: int
) -> Iterator[str]:
    """Describe the `count` largest communities of a level. `name` is the column of names."""
    manifest, largest = result.manifest, _largest(result, level, count)
    communities = manifest.levels[level - 1].communities
    heading = f"Level {level} has {counted(communities, 'community', 'communities')}"
    held = sum(row["size"] for row in largest) / max(manifest.nodes, 1)
    first = "The largest holds" if len(largest) == 1 else f"The {len(largest)} largest hold"
    some = f" {first} {held:.0%} of the nodes." if 0 < len(largest) < communities else ""
    yield f"{heading}, with {counted(manifest.nodes, 'node')} in all.{some}"
    if not largest:
        return

    is_shown, names = nw.col("community").is_in([row["community"] for row in largest]), None
    values: dict[int, list[_Row]] = {}
    if nodes is not None:
        names = nodes.of_names(name)
        others = {key: own for key, own in nodes.names.items() if key != names}
        if others:
            rows = describe(result, replace(nodes, names=others), level, top)
            values = _by_community(rows.filter(is_shown))
    stats = with_text_ids(result, node_stats(result, level).filter(is_shown))
    stats = ranked(stats, ["community"], ["-weight", "id"]).filter(nw.col("rank") <= top)
    if nodes is not None and names is not None:
        stats = as_text(extended(stats, nodes.rows.select("id", name=names), "id"), "name")
    members = _by_community(stats.sort("community", "rank"))

    for row in largest:
        size, community = row["size"], row["community"]
        inside = 2 * row["internal_weight"] / row["volume"] if row["volume"] else None
        ties = "" if inside is None else f" Of their ties, {inside:.0%} stay inside it."
        yield f"\nCommunity {community} has {counted(size, 'node')}.{ties}"
        yield f"  Best connected: {', '.join(map(_member, members[community]))}"
        yield from _commonest(values.get(community, []), size)


def comparison(result: Result, labels: Labels, level: int | None, count: int) -> Iterator[str]:
    """Score each level, and match the `count` largest communities of one; by default, the best."""
    scores, best = compare(result, labels).to_pylist(), best_level(result.manifest.levels)
    level, nodes = level or best, result.manifest.nodes
    shared = scores[0]["nodes"]
    yield f"Of the result's {counted(nodes, 'node')}, {shared:,} are in {labels.source}."
    cells = [[str(row["level"]), *map("{:.4f}".format, [*row.values()][2:])] for row in scores]
    lines = aligned([["level", *[*scores[0]][2:]], *cells])
    lines[best] += "  <- best"
    yield from ("", *lines, "")

    chosen, closest = scores[level - 1], max(scores, key=lambda row: row["f1"])
    yield (
        f"At level {level}, {chosen['precision']:.1%} of the pairs that share a community also "
        f"share a label, and {chosen['recall']:.1%} of the pairs that share a label also share a "
        "community."
    )
    if closest["f1"] > chosen["f1"]:
        yield f"Level {closest['level']} is closer to the labels."
    largest = _largest(result, level, count)
    is_shown = nw.col("community").is_in([row["community"] for row in largest])
    found = _by_community(as_text(matches(result, labels, level).filter(is_shown), "label"))
    yield ""
    for row in largest:
        start = f"Community {row['community']} has {counted(row['size'], 'node')}"
        if row["community"] not in found:
            yield f"{start}, of which none has a label."
        for match in found.get(row["community"], []):
            yield (
                f"{start}, and shares {match['nodes']:,} with the label "
                f"{_printable(match['label'])} (Jaccard index {match['jaccard']:.2f})."
            )


def _largest(result: Result, level: int, count: int) -> list[_Row]:
    rows = ordered(result.table("communities", level), ["-size", "community"])
    return first_rows(rows.select("community", "size", "internal_weight", "volume"), count)


def _by_community(rows: Frame) -> dict[int, list[_Row]]:
    found = defaultdict(list)
    for row in first_rows(rows, 2**31 - 1):
        found[row["community"]].append(row)
    return dict(found)


def _member(row: _Row) -> str:
    return f"{_printable(row.get('name') or row['id'])} ({counted(row['degree'], 'edge')})"


def _commonest(values: list[_Row], size: int) -> Iterator[str]:
    """A value that only one of several members has says nothing of their community."""
    by_column = defaultdict(list)
    for row in (row for row in values if row["nodes"] > 1 or size == 1):
        lift = f", {row['lift']:.1f} times the usual" if row["lift"] >= _NOTABLE_LIFT else ""
        by_column[row["column"]].append(f"{_printable(row['value'])} ({row['share']:.0%}{lift})")
    for column, found in by_column.items():
        yield f"  {_printable(column)}: {', '.join(found)}"


def _printable(text: str) -> str:
    """Shorten a user's text, and escape what a terminal would obey."""
    text = text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}..."
    return "".join(one if one.isprintable() else ascii(one)[1:-1] for one in text)
