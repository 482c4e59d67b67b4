"""A stored table's parts on the executors, one for each file."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from hlp_spark.backends.locations import Folder
from hlp_spark.compiled.decorators import Array, Arrays
from hlp_spark.engines.blocks import messages, tasks
from hlp_spark.engines.blocks.block_store import Shelf
from hlp_spark.engines.blocks.executors import Executors
from hlp_spark.engines.blocks.on_executors import StoredArcs, cuts_for
from hlp_spark.engines.blocks.probe import in_arrow
from hlp_spark.engines.kernel.adjacency import Arcs
from hlp_spark.engines.kernel.csr import Edges
from hlp_spark.engines.kernel.edge_chunks import Reader


class StoredParts:
    engine = "blocks"

    def __init__(self, folder: Folder, rows: int, reader: Reader, executors: Executors) -> None:
        """Each of the folder's files must fit a worker."""
        self._reader, self._executors = reader, executors
        self._files, count = executors.numbered_files(folder, rows)
        parcel = executors.lasting_parcel(reader)
        self._shelf = Shelf(folder, self._files, count, executors, tasks.FileContents(parcel))

    def map(
        self, work: Callable[[Edges], Arrays], *, changing: Sequence[Array] = (), size: int = 0
    ) -> Iterator[Arrays]:
        return self._shelf.map(work, changing, size)

    def arcs(self, degrees: Array) -> Arcs:
        executors, cuts = self._executors, cuts_for(degrees, self._executors)
        with executors.parcel((self._reader, cuts)) as parcel:
            task = partial(tasks.route_rows, tasks.edges_in_files, executors.cache, parcel)
            return StoredArcs.built(in_arrow(self._files, task, messages.SCHEMA), cuts, executors)

    def room(self, degrees: Array) -> int:
        return self._executors.room(len(degrees))
