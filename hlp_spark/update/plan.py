"""What an update takes over from the earlier result, and what its caller may set."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from hlp_spark.backends.workspace import Workspace
from hlp_spark.cleaning.composite_ids import IdColumns
from hlp_spark.engines.auto import Engines
from hlp_spark.errors import InputError, shown
from hlp_spark.options import UPDATE_OPTIONS, Options
from hlp_spark.reading.columns import Choice, Columns
from hlp_spark.storage.manifest import Manifest
from hlp_spark.update.columns import ChangeColumns

EDGE_INPUTS, NODE_INPUTS = ("add", "remove", "snapshot"), ("nodes", "remove_nodes")
"""The tables that an update takes."""

_FORMER_DEFAULT_LIMIT = 5_000_000  # release 0.1 recorded it as if the user had set it


def check_inputs(given: Collection[str], id: Choice) -> None:
    """Raise InputError unless the `given` tables, and the column `id`, go together."""
    if "snapshot" in given and ("add" in given or "remove" in given):
        raise InputError(
            "A snapshot is the whole table of edges, and the change is worked out from it. Give "
            "either snapshot, or add and remove."
        )
    if id is not None and not any(name in given for name in NODE_INPUTS):
        raise InputError("id names a column of nodes or remove_nodes. Give one, or leave id out.")


@dataclass(frozen=True)
class Plan:
    """An update's options, the columns of each of its `EDGE_INPUTS`, and any of a composite id."""

    options: Options
    columns: dict[str, ChangeColumns]
    id_columns: IdColumns | None

    @classmethod
    def of(cls, earlier: Manifest, columns: Columns, given: Mapping[str, Any]) -> "Plan":
        if earlier.edge_communities is not None:
            raise InputError(
                "A result with edge communities cannot be updated. To keep its ids, run anew on "
                "the whole graph with --ids-from (in Python, ids_from=)."
            )
        if fixed := sorted(given.keys() - set(UPDATE_OPTIONS)):
            raise InputError(
                f"An update keeps the earlier options, so it takes no {shown(fixed[0])}. It takes "
                f"{', '.join(UPDATE_OPTIONS)}. To change others and keep the ids, run anew with "
                "ids_from."
            )
        has_weights = earlier.weighted and not earlier.options.get("count_repeats")
        if columns.weight is not None and not has_weights:
            raise InputError("The earlier result has no weights from a column. Leave out weight.")
        chosen = {name: value for name, value in given.items() if value is not None}
        kept = dict(earlier.options)
        if earlier.column_names is None and kept.get("driver_max_edges") == _FORMER_DEFAULT_LIMIT:
            del kept["driver_max_edges"]
        options = Options.parse(kept | chosen, weighted=has_weights)
        by_table = {
            name: ChangeColumns.of(earlier, columns, weights=has_weights and name != "remove")
            for name in EDGE_INPUTS
        }
        return cls(options, by_table, earlier.id_columns)

    def engines(self, workspace: Workspace) -> Engines:
        return Engines(workspace, self.options, updating=True)
