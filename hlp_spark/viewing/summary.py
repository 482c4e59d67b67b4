"""The table of levels, for a terminal and for a notebook."""

from html import escape

from hlp_spark.algorithm.metrics import best_level
from hlp_spark.errors import counted
from hlp_spark.storage.manifest import Manifest

_HEADINGS = [
    "level",
    "communities",
    "superedges",
    "modularity",
    "largest",
    "iterations",
    "converged",
    "engine",
    "seconds",
]


def summary(manifest: Manifest) -> str:
    """Return the table of levels, with the best one marked."""
    rows = _rows(manifest)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
    lines[best_level(manifest.levels)] += "  <- best"
    if (found := manifest.edge_communities) is not None:
        lines.append(counted(found.communities, "edge community", "edge communities"))
    if (update := manifest.update) is not None:
        if update.added is not None:
            lines.append(
                f"Edges: {update.added:,} added, {update.repeated:,} there already, "
                f"{update.removed:,} removed, {update.absent:,} not there to remove"
            )
        for number, counts in enumerate(update.changes, 1):
            listed = ", ".join(f"{count:,} {change}" for change, count in counts.items())
            lines.append(f"Changes at level {number}: {listed or 'none'}")
        if update.rearranged is not None:
            lines.append(update.rearranged)
    return "\n".join([_size(manifest), *lines])


def html_summary(manifest: Manifest) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    headings, *rows = _rows(manifest)
    rows[best_level(manifest.levels) - 1][0] += " (best)"
    return (
        f"<div><table><caption>{_size(manifest)}</caption><thead>{line('th', headings)}</thead>"
        f"<tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"
        f"{''.join(f'<p>Warning: {escape(warning)}</p>' for warning in manifest.warnings)}</div>"
    )


def _size(manifest: Manifest) -> str:
    return f"{counted(manifest.nodes, 'node')}, {counted(manifest.edges, 'edge')}"


def _rows(manifest: Manifest) -> list[list[str]]:
    """The first has the headings. An objective is shown where it is not the modularity."""
    rows = [
        [
            str(level.level),
            f"{level.communities:,}",
            f"{level.superedges:,}",
            f"{level.modularity:.4f}",
            f"{level.largest_share:.1%}",
            str(level.iterations),
            "yes" if level.converged else "no",
            level.engine,
            f"{level.seconds:.1f}",
        ]
        for level in manifest.levels
    ]
    rows.insert(0, list(_HEADINGS))
    if any(level.objective not in (None, level.modularity) for level in manifest.levels):
        figures = ["objective", *(f"{level.objective:.4f}" for level in manifest.levels)]
        for row, figure in zip(rows, figures, strict=True):
            row.insert(_HEADINGS.index("modularity") + 1, figure)
    return rows
