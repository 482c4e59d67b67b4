"""A graph as a result stores it, for an engine to take up in an update."""

from dataclasses import dataclass, field, replace

import pyarrow as pa

from hlp_spark.backends.interface import Backend
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.rows import Frame, Rows, StoredRows
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cleaning import ids
from hlp_spark.cleaning.sides import Sides

ROWS_PER_FILE = 1 << 21
"""A Python worker takes a file whole, so none may have more rows."""


@dataclass(frozen=True)
class StoredNodes:
    """A graph's nodes. `rows` has (id, key), and `attempt` made the keys: see `ids.with_key`."""

    rows: Rows
    count: int
    attempt: int | None = None


@dataclass(frozen=True)
class StoredEdges:
    """A folder of edges, which has each pair once at most. `scale` makes units of the weights.

    `sides` tags the ids, if they are those of a bipartite graph. `preloaded` has the `read_columns`
    of the rows, if they were just written and the driver has room; its first user empties it.
    """

    folder: Folder
    rows: int
    weighted: bool
    scale: float
    are_superedges: bool
    sides: Sides | None = None
    preloaded: list[pa.Table] = field(default_factory=list)

    @property
    def read_columns(self) -> list[str]:
        """What the kernel reads. Unweighted, an edge weighs 1 and a superedge its edges' number."""
        if self.are_superedges:
            return ["src", "dst", "weight", *(["edges"] if self.weighted else [])]
        return ["src", "dst", *(["weight"] if self.weighted else [])]

    @property
    def stored(self) -> StoredRows:
        return StoredRows(self.folder, self.rows)

    def scan(self, backend: Backend) -> Frame:
        rows = backend.scan(self.stored)
        return rows if self.sides is None else self.sides.tagged(rows)

    def keyed(self, attempt: int, workspace: Workspace) -> "StoredEdges":
        """Return a copy with keys in the place of the ids."""
        self.preloaded.clear()
        backend, folder = workspace.backend_for(self.stored), workspace.new_folder()
        backend.write(ids.with_keys_for_ends(self.scan(backend), attempt), folder)
        return replace(self, folder=folder, sides=None)
