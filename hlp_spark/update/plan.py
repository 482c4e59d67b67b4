"""What an update takes over from the earlier result, and what its caller may set."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hlp_spark.engines.auto import Engines
from hlp_spark.errors import InputError, shown
from hlp_spark.options import UPDATE_OPTIONS, Options
from hlp_spark.reading.columns import Columns
from hlp_spark.spark.scratch import Scratch
from hlp_spark.storage.manifest import Manifest
from hlp_spark.update.columns import ChangeColumns

_FORMER_DEFAULT_LIMIT = 5_000_000  # release 0.1 recorded it as if the user had set it


@dataclass(frozen=True)
class Plan:
    """An update's options, and the columns of its tables add and remove."""

    options: Options
    columns: dict[str, ChangeColumns]

    @classmethod
    def of(cls, earlier: Manifest, columns: Columns, given: Mapping[str, Any]) -> "Plan":
        if earlier.edge_communities is not None:
            raise InputError(
                "A result with edge communities cannot be updated. Run anew on the whole graph."
            )
        if fixed := sorted(given.keys() - set(UPDATE_OPTIONS)):
            raise InputError(
                f"An update keeps the earlier options, so it takes no {shown(fixed[0])}. It takes "
                f"{', '.join(UPDATE_OPTIONS)}."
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
            name: ChangeColumns.of(earlier, columns, weights=has_weights and name == "add")
            for name in ("add", "remove")
        }
        return cls(options, by_table)

    def engines(self, scratch: Scratch) -> Engines:
        return Engines(scratch, self.options, updating=True)
