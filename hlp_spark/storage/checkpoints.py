"""What a run keeps of its last finished level, so that another can go on from there."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any

from hlp_spark.algorithm.graph import InputStats
from hlp_spark.algorithm.metrics import Level
from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Location
from hlp_spark.backends.rows import Rows, StoredRows
from hlp_spark.release import RELEASE

_VERSION = 1
_RECORD = "checkpoint.json"
_STATS, _TABLES = "whole", ("nodes", "edges", "blocks", "names", "churn")  # their stored names


def _later(place: int) -> str:
    return f"later-{place}"


@dataclass(frozen=True)
class Checkpoint:
    """The record of a run's finished levels, and of the input and options that they came from.

    `notes` are what else a run or an update must remember. Release 0.1 did not record itself.
    """

    fingerprint: str
    options: Mapping[str, Any]
    stats: InputStats
    levels: list[Level]
    notes: Mapping[str, Any] = field(default_factory=dict)
    release: str = RELEASE


@dataclass(frozen=True)
class CheckpointTables:
    """All that the levels above a checkpoint depend on.

    A run under an objective has found them already, and has their labels as `later`. Only an update
    has a `partition`, `names` and `churn`, and it may leave out the `edges`.
    """

    nodes: StoredRows
    edges: StoredRows | None
    partition: StoredRows | None
    names: StoredRows | None
    churn: StoredRows | None
    later: list[StoredRows]


class Checkpoints:
    """A folder a level, whose record is written last. `confirm` raises if another run took over.

    The levels' tables are in `result`, or in `interim` if they must be rewritten into that.
    """

    def __init__(self, folder: Location, result: Location, confirm: Callable[[], None]) -> None:
        self.folder, self._result, self._confirm = folder, result, confirm
        self.interim = folder / "tagged"

    def save(
        self, checkpoint: Checkpoint, *tables: Rows | None, later: Sequence[Rows] = ()
    ) -> None:
        """`tables` are the first of `CheckpointTables`, in its order.

        `notes` counts the rows of any churn, and has the `nodes` of each later level.
        """
        self._confirm()
        folder = self._level(len(checkpoint.levels))
        folder.delete()
        named = zip(_TABLES[: len(tables)], tables, strict=True)
        given = {name: rows for name, rows in named if rows is not None}
        given |= {_later(place): rows for place, rows in enumerate(later)}
        for name, rows in given.items():
            parquet.write(rows, folder / name)
        record = {"version": _VERSION} | asdict(checkpoint) | {"tables": list(given)}
        record[_STATS], record["files"] = record.pop("stats"), self._sizes(folder)
        (folder / _RECORD).write_text(json.dumps(record))
        self._level(len(checkpoint.levels) - 1).delete()

    def latest(self) -> Checkpoint | None:
        found = []
        for folder in self._levels():
            with suppress(OSError, ValueError):  # no record yet, or half of one
                stored = json.loads((folder / _RECORD).read_text())
                if stored.pop("version") == _VERSION:
                    for key in ("tables", "files"):
                        stored.pop(key, None)
                    levels = [Level(**level) for level in stored["levels"]]
                    records = {"stats": InputStats(**stored.pop(_STATS)), "levels": levels}
                    found.append(Checkpoint(**{"release": "0.1.0"} | stored | records))
        return max(found, key=lambda checkpoint: len(checkpoint.levels), default=None)

    def load(self, checkpoint: Checkpoint) -> CheckpointTables:
        level = checkpoint.levels[-1]
        folder = self._level(level.level)
        saved = json.loads((folder / _RECORD).read_text()).get("tables", _TABLES[:2])

        def read(name: str) -> StoredRows:
            rows = {"edges": level.superedges, "churn": checkpoint.notes.get("churn", 0)}
            return StoredRows(folder / name, rows.get(name, level.communities))

        edges, partition, names, churn = (
            read(one) if one in saved else None for one in _TABLES[1:]
        )
        later = [
            StoredRows(folder / _later(place), notes["nodes"])
            for place, notes in enumerate(checkpoint.notes.get("later", []))
        ]
        return CheckpointTables(read("nodes"), edges, partition, names, churn, later)

    def damage(self, checkpoint: Checkpoint) -> str | None:
        """Return a file that was there at the checkpoint and is now lost or cut, if there is one.

        Releases before 0.3 did not list their files.
        """
        folder = self._level(len(checkpoint.levels))
        listed, found = (
            json.loads((folder / _RECORD).read_text()).get("files", {}),
            self._sizes(folder),
        )
        return next((name for name, size in listed.items() if found.get(name) != size), None)

    def discard(self) -> None:
        for folder in self._levels():
            (folder / _RECORD).delete()
        self.folder.delete()

    def _sizes(self, level: Location) -> dict[str, int]:
        """Return the size of each file of a checkpoint, and of the tables that it describes."""
        stage, places = self.folder.parent(), (level, self.interim, self._result)
        files = (file for place in places if place.exists() for file in place.data_files())
        return {file.uri.removeprefix(f"{stage.uri}/"): file.size() for file in files}

    def _levels(self) -> list[Location]:
        return self.folder.children() if self.folder.exists() else []

    def _level(self, level: int) -> Location:
        return self.folder / f"level-{level}"
