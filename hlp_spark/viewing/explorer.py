"""The explorer: one HTML file with its data, styles and scripts inside."""

import json
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from hashlib import sha256
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import narwhals as nw
import pyarrow as pa

from hlp_spark.algorithm.metrics import Level, best_level
from hlp_spark.analysis.attributes import Attributes
from hlp_spark.backends.frames import first_rows, ordered
from hlp_spark.storage.manifest import Manifest
from hlp_spark.storage.result import Result
from hlp_spark.viewing import selection
from hlp_spark.viewing.descriptions import Descriptions
from hlp_spark.viewing.layers import VIEW_SIZE, Budget, Layers
from hlp_spark.viewing.summary import has_own_objective

MOST_DATA_BYTES = 9_500_000
_WHOLE_UP_TO = Budget(nodes=20_000, links=200_000)
_FEWEST_CHARACTERS, _CHANGES_LISTED = 15, 200
_SCRIPTS = (
    *("text.js", "model.js", "layout.js", "scene.js", "colours.js"),
    *("panel.js", "chart.js", "search.js", "address.js", "explorer.js"),
)


@dataclass(frozen=True, repr=False)
class Page:
    """The page as a notebook shows it: in a frame, which keeps its script to itself."""

    html: str

    def _repr_html_(self) -> str:
        return (
            f'<iframe srcdoc="{escape(self.html)}" sandbox="allow-scripts" title="Communities" '
            'style="width: 100%; height: 700px; border: 0"></iframe>'
        )


def page(result: Result, table: Attributes | None, name: str | None) -> str:
    """Return the page. `name` is the column of the node `table` that has the names."""
    manifest, budget, nodes = result.manifest, Budget(), selection.all_nodes(result)
    descriptions = Descriptions.of(result, nodes, table, name) if table else None
    changes = [_changes(result, level.level) for level in manifest.levels]
    wanted = [
        result.backend.frame(one.select(["after"]).rename_columns(["community"])) for one in changes
    ]
    while True:
        layers = Layers.of(result, nodes, budget.nodes, wanted)
        content = _head(manifest) | {
            "layers": [layers.columns(layer, budget) for layer in range(len(layers.tables))],
            "changes": [one.to_pylist() for one in changes],
            "longestText": budget.characters,
        }
        if descriptions is not None:
            descriptions.add_to(content, layers, budget)
        data = json.dumps(content, ensure_ascii=False, separators=(",", ":"))
        data = data.replace("<", "\\u003c")  # so that no text can end the script element
        if (size := len(data.encode())) <= MOST_DATA_BYTES:
            break
        budget = _smaller(budget, 0.9 * MOST_DATA_BYTES / size, manifest)

    library = f"/*\n{_asset('vendor/d3.LICENSE')}*/\n{_asset('vendor/d3.min.js')}"
    script = "\n".join(map(_asset, _SCRIPTS))
    return Template(_asset("page.html")).substitute(
        title=escape(result.folder.name),
        hashes=" ".join(map(_hash, (library, script))),
        style=_asset("page.css"),
        data=data,
        library=library,
        script=script,
    )


def _head(manifest: Manifest) -> dict[str, Any]:
    return {
        "nodes": manifest.nodes,
        "edges": manifest.edges,
        "directed": manifest.options.get("directed", False),
        "weighted": manifest.weighted,
        "levels": [asdict(level) for level in manifest.levels],
        "objective": manifest.options["score"] if has_own_objective(manifest) else None,
        "bestLevel": best_level(manifest.levels),
        "openingLevel": opening_level(manifest.levels),
        "viewSize": VIEW_SIZE,
        "warnings": manifest.warnings,
        "changeCounts": manifest.update and manifest.update.changes,
        "columns": [],
    }


def _changes(result: Result, level: int) -> pa.Table:
    """Return the largest communities that an update saw born, split off, merge or die."""
    numbers = dict.fromkeys(["before", "after", "nodes"], pa.int64())
    schema = pa.schema({"change": pa.string(), **numbers})
    if result.manifest.update is None:
        return schema.empty_table()
    rows = result.table("changes", level).drop_nulls("nodes").select(*schema.names)
    # The ids break ties. The back ends sort nulls differently, so each id stands in for the other.
    ids = {"old": nw.coalesce("before", "after"), "new": nw.coalesce("after", "before")}
    largest = ordered(rows.with_columns(**ids), ["-nodes", "change", *ids])
    return pa.Table.from_pylist(first_rows(largest, _CHANGES_LISTED), schema)


def _smaller(budget: Budget, factor: float, manifest: Manifest) -> Budget:
    """A small graph keeps all its nodes and links for as long as its texts can be shortened."""
    is_small = manifest.nodes <= _WHOLE_UP_TO.nodes and manifest.edges <= _WHOLE_UP_TO.links
    if is_small and budget.characters // 2 >= _FEWEST_CHARACTERS:
        return replace(budget, values=budget.values // 2, characters=budget.characters // 2)
    counts = {name: int(count * factor) for name, count in asdict(budget).items()}
    return Budget(**counts | {"characters": budget.characters})


def opening_level(levels: Sequence[Level]) -> int:
    """Return the coarsest level that shows structure: nearly as good as the best, and not one
    giant among crumbs."""
    best = levels[best_level(levels) - 1]
    good = (level for level in levels if level.modularity >= 0.9 * best.modularity > 0)
    even = (level for level in good if level.largest_share < 1 / 3 or level.communities <= 20)
    return max((level.level for level in even), default=best.level)


def _asset(name: str) -> str:
    return (files("hlp_spark.viewing") / "page" / name).read_text(encoding="utf-8")


def _hash(script: str) -> str:
    """Name a script in the page's content security policy, which lets no other run."""
    return f"'sha256-{b64encode(sha256(script.encode()).digest()).decode()}'"
