"""The loop over levels of an update: each starts from its earlier labels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from time import perf_counter

import narwhals as nw

from hlp_spark.algorithm.graph import Graph, InputStats, Propagation, Step
from hlp_spark.algorithm.levels import Run, find_levels
from hlp_spark.algorithm.metrics import Level, measure
from hlp_spark.options import Options
from hlp_spark.pipeline import report
from hlp_spark.spark import parquet
from hlp_spark.spark.locations import Folder
from hlp_spark.spark.parquet import Rows
from hlp_spark.storage.result import table_folder
from hlp_spark.storage.writer import LevelWriter
from hlp_spark.update import identities
from hlp_spark.update.relabel import Difference, Relabeller
from hlp_spark.update.tables import Frame, Tables, translated


@dataclass(frozen=True)
class Earlier:
    """The result that is updated. `read` takes a table's name and a level."""

    read: Callable[[str, int], Frame]
    top: int
    next_ids: list[int]

    def parents(self, level: int) -> Frame:
        """Return (name, before) for what `level` grouped; no rows above the top."""
        if level == 1:
            return self.read("membership", 1).select(name=nw.col("id"), before=nw.col("community"))
        rows = self.read("communities", min(level - 1, self.top))
        return rows.select(name=nw.col("community"), before=nw.col("parent")).drop_nulls("before")

    def superedges(self, level: int) -> Frame:
        rows = self.read("superedges", min(level, self.top))
        return rows if level <= self.top else rows.head(0)


class LevelUpdater:
    """Writes the compact tables of the new result, and keeps the figures for its manifest."""

    def __init__(
        self,
        earlier: Earlier,
        stats: InputStats,
        options: Options,
        tables: Tables,
        folder: Folder,
    ) -> None:
        self._earlier, self._stats, self._options = earlier, stats, options
        self._tables, self._folder = tables, folder
        self._writer = LevelWriter(folder, stats, self._renamed)
        self._names: dict[int, Frame] = {}
        self.levels: list[Level] = []
        self.changes: list[dict[str, int]] = []
        self.next_ids = list(earlier.next_ids)

    def run(self, graph: Graph, difference: Difference, place: Callable[[Graph], Graph]) -> None:
        earlier, options, tables = self._earlier, self._options, self._tables
        run, members, started = Run(self._stats, options, place, "update"), None, perf_counter()
        for found in find_levels(graph, run, partial(self._relabel, difference)):
            number, contraction = found.number, found.contraction
            children = tables.of(contraction.children)
            members = tables.kept(self._raised(members, children, earlier.parents(number)))
            changes = self._name(members, number)
            self._writer.write_level(number, contraction)
            self.levels.append(measure(found, self._stats, perf_counter() - started))
            report(self.levels[-1])
            graph, started = contraction.supergraph, perf_counter()
        self._writer.write_top(len(self.levels), graph)
        for lost in range(len(self.levels) + 1, earlier.top + 1):
            communities = earlier.read("communities", lost)
            self._write_changes(identities.changes_of_lost_level(communities, changes), lost)

    def _relabel(self, of_input: Difference, graph: Graph, step: Step) -> Propagation:
        earlier, difference = self._earlier, of_input
        if step.level > 1:
            edges = earlier.superedges(step.level - 1), self._superedges
            difference = Difference.between(*edges, self._options, self._tables)
        nodes, parents = self._nodes(graph, step.level), earlier.parents(step.level)
        return Relabeller(self._options, self._tables).run(graph, step, nodes, parents, difference)

    def _nodes(self, graph: Graph, level: int) -> Frame:
        """Return (node, name, size). A name is an input node's id, or a community's."""
        name = nw.col("top_member" if level == 1 else "node")
        nodes = self._tables.of(graph.nodes).select("node", "size", name=name)
        return nodes if level == 1 else translated(nodes, "name", self._names[level - 1])

    def _raised(self, members: Frame | None, children: Frame, parents: Frame) -> Frame:
        if members is None:
            id = nw.col("top_member")
            members = children.select(id=id, before=id, number=nw.col("parent"))
        else:
            members = translated(members, "number", children.select("node", "parent"))
        return translated(members, "before", parents)

    def _name(self, members: Frame, level: int) -> Frame:
        """Give a level's communities their ids; write and return its changes."""
        self.next_ids += [0] * (level - len(self.next_ids))
        found = identities.identify(members, self.next_ids[level - 1], self._tables)
        self._names[level] = found.names
        [(highest,)] = self._tables.small(found.names.select(nw.col("name").max()))
        if highest is not None:
            self.next_ids[level - 1] = max(self.next_ids[level - 1], highest + 1)
        return self._write_changes(identities.changes(members, found, level), level)

    def _write_changes(self, changes: Frame, level: int) -> Frame:
        changes = self._tables.kept(changes)
        parquet.write(changes.to_native(), table_folder(self._folder, "changes", level))
        self.changes.append(
            dict(sorted(self._tables.small(changes.group_by("change").agg(nw.len()))))
        )
        return changes

    def _renamed(self, rows: Rows, table: str, level: int) -> Rows:
        """Put ids in the place of the engine's numbers."""
        frame, names = self._tables.of(rows), self._names[level]
        if table != "superedges":
            frame = translated(frame, "community", names)
            if table == "communities" and level + 1 in self._names:
                frame = translated(frame, "parent", self._names[level + 1])
            return frame.to_native()
        frame = translated(translated(frame, "src", names), "dst", names)
        if not self._options.directed:
            pair = "src", "dst"
            frame = frame.with_columns(src=nw.min_horizontal(*pair), dst=nw.max_horizontal(*pair))
        self._superedges = self._tables.kept(frame)
        return self._superedges.to_native()
