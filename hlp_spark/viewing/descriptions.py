"""What the explorer page says of its nodes and communities, from the user's table of nodes."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import narwhals as nw
import pyarrow as pa

from hlp_spark.analysis import describing
from hlp_spark.analysis.attributes import Attributes
from hlp_spark.backends.columns import as_text
from hlp_spark.backends.frames import all_rows, extended, ordered, ranked
from hlp_spark.backends.rows import Frame
from hlp_spark.logs import announce
from hlp_spark.storage.result import Result
from hlp_spark.viewing.layers import Budget, Layers, shortened

_MOST_COLUMNS, _COLOURED_VALUES, _VALUES_LISTED = 12, 7, 3
_LEAST_COVERED = 0.05
"""A column is left out, as one of names or serial numbers is, unless its commonest values each have
several nodes, and together this share of the nodes that have any."""


@dataclass(frozen=True)
class Descriptions:
    """The nodes' names and other values.

    Attributes:
        names: Rows of (id, name), or None.
        values: Rows of (id, key, value, level_1, level_2, ...); None if there are no `columns`.
        columns: For the key of each column that the page describes, its name and commonest values.
    """

    names: Frame | None
    values: Frame | None
    columns: dict[str, tuple[str, list[str]]]

    @classmethod
    def of(
        cls, result: Result, nodes: Frame, table: Attributes, name: str | None
    ) -> "Descriptions":
        """`nodes` is from `selection.all_nodes`. Of an id's values, the first as text counts."""
        announce("Describing the communities")
        backend, column, names = result.backend, table.of_names(name), None
        if column is not None:
            names = as_text(table.rows.select("id", name=column), "name").drop_nulls()
            names = backend.materialized(names.group_by("id").agg(nw.col("name").min()))
        table = replace(
            table, names={key: own for key, own in table.names.items() if key != column}
        )
        values = describing.values_of(result, table, as_text(nodes.drop("size", "degree"), "id"))
        if values is None:
            return cls(names, None, {})
        if table.has_repeats:
            groups = [one for one in values.columns if one != "value"]
            values = values.group_by(groups).agg(nw.col("value").min())
        values = backend.materialized(values)
        commonest = _commonest(values)
        keys = [key for key in table.names if key in commonest][:_MOST_COLUMNS]
        columns = {key: (table.names[key], commonest[key]) for key in keys}
        return cls(names, values.filter(nw.col("key").is_in(keys)) if keys else None, columns)

    def add_to(self, content: dict[str, Any], layers: Layers, budget: Budget) -> None:
        """Add the names and the values to a page's `content`.

        A node has, for each column, the place of its value among the commonest ones, or -1. A
        community has rows of [column, value, share, lift], if the budget reaches it.
        """
        result, nodes = layers.result, content["layers"][0]
        held = layers.tables[0].select(["text", "place"]).rename_columns(["id", "place"])
        places, count = result.backend.lookup(held, len(held)), len(held)
        if self.names is not None:
            found = dict(all_rows(self.names.join(places, on="id").select("place", "name")))
            nodes["name"] = shortened(list(map(found.get, range(count))), budget.characters)
        if self.values is None:
            return
        content["columns"] = [
            {"name": name, "values": shortened(values, budget.characters)}
            for name, values in self.columns.values()
        ]
        coded = {key: [-1] * count for key in self.columns}
        rows = self.values.join(places, on="id").join(self._codes(result), on=["key", "value"])
        for key, place, code in all_rows(rows.select("key", "place", "code")):
            coded[key][place] = code
        nodes["values"], left = list(coded.values()), budget.values
        for level in range(len(result.manifest.levels), 0, -1):
            about = self._about(layers, level, left // level, budget.characters)
            content["layers"][level]["about"] = about
            left -= sum(map(len, about))

    def _codes(self, result: Result) -> Frame:
        rows = [
            {"key": key, "value": value, "code": code}
            for key, (_, values) in self.columns.items()
            for code, value in enumerate(values)
        ]
        return result.backend.lookup(pa.Table.from_pylist(rows), len(rows))

    def _about(self, layers: Layers, level: int, limit: int, characters: int) -> list[list[Any]]:
        """Return the rows of the largest communities: all of one's rows, or none."""
        assert self.values is not None
        values = self.values.rename({f"level_{level}": "community"})
        rows = describing.commonest(layers.result, values, level, _VALUES_LISTED)
        rows = rows.filter((nw.col("nodes") > 1) | (nw.col("share") == 1))
        rows = rows.join(layers.places(level).rename({"id": "community"}), on="community")
        rows = ordered(rows, ["place", "key", "rank"]).head(limit + 1)
        found = all_rows(rows.select("place", "key", "value", "share", "lift"))
        reached = found[-1][0] if len(found) > limit else len(layers.tables[level])
        about: list[list[Any]] = [[] for _ in range(reached)]
        keys = list(self.columns)
        for place, key, value, share, lift in (row for row in found if row[0] < reached):
            [text] = shortened([value], characters)
            rounded = min(round(share, 3), 0.999) if share < 1 else 1  # only all members are 100%
            about[place].append([keys.index(key), text, rounded, round(lift, 1)])
        return about


def _commonest(values: Frame) -> dict[str, list[str]]:
    """Return the commonest values of each column that is worth describing."""
    nodes, counts = nw.col("nodes"), values.group_by("key", "value").agg(nodes=nw.len())
    best = ranked(counts.filter(nodes > 1), ["key"], ["-nodes", "value"])
    best = best.filter(nw.col("rank") <= _COLOURED_VALUES)
    best = extended(best, counts.group_by("key").agg(total=nodes.sum()), "key").sort("key", "rank")
    found, covered = defaultdict(list), defaultdict[str, float](float)
    for key, value, count, total in all_rows(best.select("key", "value", "nodes", "total")):
        found[key].append(value)
        covered[key] += count / total
    return {key: own for key, own in found.items() if covered[key] >= _LEAST_COVERED}
