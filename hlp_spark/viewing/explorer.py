"""The explorer: one HTML file with its data, styles and scripts inside."""

import json
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import asdict
from hashlib import sha256
from html import escape
from importlib.resources import files
from string import Template

from hlp_spark.algorithm.metrics import Level, best_level
from hlp_spark.backends.rows import Frame
from hlp_spark.storage.result import Result
from hlp_spark.viewing.layers import VIEW_SIZE, Budget, layers
from hlp_spark.viewing.summary import has_own_objective

MOST_DATA_BYTES = 9_000_000
_SCRIPTS = ("model.js", "layout.js", "scene.js", "panel.js", "chart.js", "explorer.js")


def page(result: Result, names: Frame | None) -> str:
    manifest, budget = result.manifest, Budget()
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
