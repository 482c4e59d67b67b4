"""The explorer: one HTML file with its data, styles and scripts inside."""

import json
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from hashlib import sha256
from html import escape
from importlib.resources import files
from string import Template

from hlp_spark.algorithm.metrics import Level, best_level
from hlp_spark.analysis.attributes import Attributes
from hlp_spark.backends.columns import as_text
from hlp_spark.storage.result import Result
from hlp_spark.viewing.layers import VIEW_SIZE, Budget, layers
from hlp_spark.viewing.summary import has_own_objective

MOST_DATA_BYTES = 9_000_000
_SCRIPTS = ("model.js", "layout.js", "scene.js", "panel.js", "chart.js", "explorer.js")


@dataclass(frozen=True, repr=False)
class Page:
    """The page as a notebook shows it: in a frame, which keeps its script to itself."""

    html: str

    def _repr_html_(self) -> str:
        return (
            f'<iframe srcdoc="{escape(self.html)}" sandbox="allow-scripts" title="Communities" '
            'style="width: 100%; height: 700px; border: 0"></iframe>'
        )


def page(result: Result, nodes: Attributes | None, name: str | None) -> str:
    """Return the page. `name` is the column of the `nodes` that has their names."""
    manifest, budget, names = result.manifest, Budget(), None
    if nodes is not None and (column := nodes.of_names(name or "name")) is not None:
        names = as_text(nodes.rows.select("id", name=column), "name").drop_nulls()
        names = result.backend.materialized(names)
    head = {
        "nodes": manifest.nodes,
        "edges": manifest.edges,
        "directed": manifest.options.get("directed", False),
        "levels": [asdict(level) for level in manifest.levels],
        "objective": manifest.options["score"] if has_own_objective(manifest) else None,
        "bestLevel": best_level(manifest.levels),
        "openingLevel": opening_level(manifest.levels),
        "viewSize": VIEW_SIZE,
    }
    while True:
        content = head | {"layers": layers(result, names, budget)}
        # Without a <, no text can end the script element that holds it.
        data = json.dumps(content, ensure_ascii=False, separators=(",", ":")).replace(
            "<", "\\u003c"
        )
        if (size := len(data.encode())) <= MOST_DATA_BYTES:
            break
        budget = budget.scaled(0.8 * MOST_DATA_BYTES / size)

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
