"""Giving each level's communities their ids, and writing its table of changes."""

import narwhals as nw

from hlp_spark.frames import Frame, translated
from hlp_spark.spark import parquet
from hlp_spark.spark.locations import Folder
from hlp_spark.spark.parquet import Rows
from hlp_spark.storage.result import table_folder
from hlp_spark.update import identities
from hlp_spark.update.earlier import Earlier
from hlp_spark.update.tables import Tables


class Namer:
    """Takes the levels in turn. `names` has (number, name) for each; see also `manifest.Update`."""

    def __init__(self, earlier: Earlier, tables: Tables, folder: Folder) -> None:
        self._earlier, self._tables, self._folder = earlier, tables, folder
        self._members: Frame = None
        self.names: dict[int, Frame] = {}
        self.changes: list[dict[str, int]] = []
        self.next_ids = list(earlier.next_ids)

    def name(self, level: int, children: Rows) -> None:
        """`children` are those of the level's contraction."""
        rows, tables = self._tables.of(children), self._tables
        if level == 1:
            id = nw.col("top_member")
            members = rows.select(id=id, before=id, number=nw.col("parent"))
        else:
            members = translated(self._members, "number", rows.select("node", "parent"))
        self._members = tables.kept(translated(members, "before", self._earlier.parents(level)))

        self.next_ids += [0] * (level - len(self.next_ids))
        found = identities.identify(self._members, self.next_ids[level - 1], tables)
        self.names[level] = found.names
        [(highest,)] = tables.small(found.names.select(nw.col("name").max()))
        if highest is not None:
            self.next_ids[level - 1] = max(self.next_ids[level - 1], highest + 1)
        self._write(identities.changes(self._members, found, level), level)

    def bury(self, level: int) -> None:
        """Write the changes of an earlier level that is no more."""
        communities = self._earlier.read("communities", level)
        self._write(identities.changes_of_lost_level(communities, self._members), level)

    def restore(self, written: Earlier, names: Frame) -> None:
        """Go on above the levels that an earlier attempt has `written`. `names` are the last's."""
        id = nw.col("name")
        members = written.parents(1).select(id=id, before=id, number=id)
        for level in range(1, written.top + 1):
            members = translated(members, "before", self._earlier.parents(level))
            members = translated(members, "number", written.parents(level))
        members = translated(members, "number", names.select("name", "number"))
        self._members, self.names[written.top] = self._tables.kept(members), names
        assert written.manifest.update is not None
        self.changes, self.next_ids = list(written.manifest.update.changes), list(written.next_ids)

    def renamed(self, rows: Rows, table: str, level: int) -> Rows:
        """Put ids in the place of the engine's numbers, in a membership or in communities."""
        frame = translated(self._tables.of(rows), "community", self.names[level])
        if table == "communities" and level + 1 in self.names:
            frame = translated(frame, "parent", self.names[level + 1])
        return frame.to_native()

    def _write(self, changes: Frame, level: int) -> None:
        changes = self._tables.kept(changes)
        parquet.write(changes.to_native(), table_folder(self._folder, "changes", level))
        counts = self._tables.small(changes.group_by("change").agg(nw.len()))
        self.changes.append(dict(sorted(counts)))
