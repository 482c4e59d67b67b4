"""Giving each level's communities their ids, and writing its table of changes."""

import narwhals as nw

from hlp_spark.backends import parquet
from hlp_spark.backends.frames import all_rows, translated
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.rows import Frame, Rows
from hlp_spark.storage.result import table_folder
from hlp_spark.update import identities
from hlp_spark.update.stored_hierarchy import StoredHierarchy


class Namer:
    """Takes the levels in turn, and passes the earlier result's ids on to their communities.

    Attributes:
        names: For each level, (number, name): the engine's number for a community, and its id.
        changes, next_ids: As in `manifest.Update`.
    """

    def __init__(
        self, earlier: StoredHierarchy, removed: Frame, backend: Backend, folder: Folder
    ) -> None:
        """`removed` has the earlier nodes that have left the graph, as the column id."""
        self._earlier, self._backend, self._folder = earlier, backend, folder
        self._members: Frame = None
        self._removed = removed.select("id", before=nw.col("id"))
        self._written: dict[int, Frame] = {}
        self.names: dict[int, Frame] = {}
        self.changes: list[dict[str, int]] = []
        self.next_ids = list(earlier.next_ids)

    def name(self, level: int, children: Frame) -> None:
        """`children` has (node, parent), in the engine's numbers; at level 1, ids for nodes."""
        backend, parents = self._backend, self._earlier.parents(level)
        if level == 1:
            id = nw.col("node")
            members = children.select(id=id, before=id, number=nw.col("parent"))
        else:
            members = translated(self._members, "number", children)
        self._members = backend.materialized(translated(members, "before", parents))
        self._removed = translated(self._removed, "before", parents).drop_nulls("before")

        self.next_ids += [0] * (level - len(self.next_ids))
        found = identities.identify(self._members, self._removed, self.next_ids[level - 1], backend)
        self.names[level], self.next_ids[level - 1] = found.names, found.next_id
        finest = self._written.get(1)
        self._write(identities.changes(self._members, self._removed, found, finest), level)

    def origins(self, level: int) -> Frame:
        """Return (name, origin) for the level's communities that split off from an earlier one."""
        rows = self._written[level].filter(nw.col("change") == "split")
        return rows.select(name=nw.col("after"), origin=nw.col("before"))

    def mixed(self, level: int) -> Frame:
        """Return (name) for the last named level's communities, except those whose nodes all come
        from one community at the earlier top level."""
        rows = self._members.select("number", top=nw.col("id"))
        rows = self._earlier.raised(rows, "top", 0).with_columns(nw.col("top").fill_null(-1))
        rows = rows.group_by("number").agg(least=nw.col("top").min(), most=nw.col("top").max())
        rows = rows.filter((nw.col("least") < 0) | (nw.col("least") < nw.col("most")))
        return translated(rows.select(name=nw.col("number")), "name", self.names[level])

    def record_lost_levels(self) -> None:
        """Write the changes of the earlier levels above the last one that was named."""
        for level in range(len(self.changes) + 1, self._earlier.top + 1):
            communities = self._earlier.read("communities", level)
            self._write(identities.changes_of_lost_level(communities, self._written[1]), level)

    def restore(self, written: StoredHierarchy, names: Frame) -> None:
        """Go on above the levels that an earlier attempt has `written`. `names` are the last's."""
        id = nw.col("name")
        members = written.parents(1).select(id=id, before=id, number=id)
        for level in range(1, written.top + 1):
            parents = self._earlier.parents(level)
            members = translated(members, "before", parents)
            members = translated(members, "number", written.parents(level))
            self._removed = translated(self._removed, "before", parents)
        members = translated(members, "number", names.select("name", "number"))
        self._members, self.names[written.top] = self._backend.materialized(members), names
        self._written = {level: written.read("changes", level) for level in (1, written.top)}
        assert written.manifest.update is not None
        self.changes, self.next_ids = list(written.manifest.update.changes), list(written.next_ids)

    def renamed(self, rows: Rows, table: str, level: int) -> Rows:
        """Put ids in the place of the numbers in a table with the column community."""
        frame = translated(self._backend.frame(rows), "community", self.names[level])
        if table == "communities" and level + 1 in self.names:
            frame = translated(frame, "parent", self.names[level + 1])
        return frame.to_native()

    def _write(self, changes: Frame, level: int) -> None:
        self._written[level] = changes = self._backend.materialized(changes)
        parquet.write(changes.to_native(), table_folder(self._folder, "changes", level))
        counts = all_rows(changes.group_by("change").agg(nw.len()))
        self.changes.append(dict(sorted(counts)))
