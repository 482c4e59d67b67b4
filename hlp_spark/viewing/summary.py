"""The table of levels, for a terminal and for a notebook."""

from html import escape

from hlp_spark.algorithm.metrics import best_level
from hlp_spark.errors import EXAMPLES, counted, shown
from hlp_spark.storage.manifest import Manifest, SetAside


def summary(manifest: Manifest) -> str:
    """Return the table of levels, with the best one marked."""
    lines = aligned(_rows(manifest))
    lines[best_level(manifest.levels)] += "  <- best"
    if (found := manifest.edge_communities) is not None:
        lines.append(counted(found.communities, "edge community", "edge communities"))
    if (aside := manifest.set_aside) is not None:
        lines.append(_about_hubs(aside))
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


def aligned(rows: list[list[str]]) -> list[str]:
    """Return the lines of a table whose cells are set flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in rows]


def _about_hubs(aside: SetAside) -> str:
    if not aside.nodes:
        return "Set aside: no node"
    some = (f"{shown(one['id'], 40)} ({one['degree']:,})" for one in aside.largest[:EXAMPLES])
    return (
        f"Set aside: {counted(aside.nodes, 'node')} with {counted(aside.edges, 'edge')}. "
        f"Most neighbours: {', '.join(some)}"
    )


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
    size = f"{counted(manifest.nodes, 'node')}, {counted(manifest.edges, 'edge')}"
    return (
        f"{size}; the objective is {manifest.options['score']}"
        if has_own_objective(manifest)
        else size
    )


def _rows(manifest: Manifest) -> list[list[str]]:
    """The first has the headings.

    The objective and its resolution are shown unless they are just the modularity.
    """
    levels = manifest.levels
    columns: dict[str, tuple[str, str]] = {
        "level": ("level", "d"),
        "communities": ("communities", ","),
        "superedges": ("superedges", ","),
        "modularity": ("modularity", ".4f"),
    }
    if has_own_objective(manifest):
        columns |= {"objective": ("objective", ".4f"), "resolution": ("resolution", ".4g")}
    if levels[-1].persistence is not None:
        columns["persistence"] = ("persistence", ".2f")
    columns |= {
        "largest": ("largest_share", ".1%"),
        "iterations": ("iterations", "d"),
        "converged": ("converged", ""),
        "engine": ("engine", ""),
        "seconds": ("seconds", ".1f"),
    }
    rows = [
        [_cell(getattr(level, name), form) for name, form in columns.values()] for level in levels
    ]
    return [list(columns), *rows]


def has_own_objective(manifest: Manifest) -> bool:
    """Whether the run raised something other than the plain modularity."""
    options = manifest.options
    is_recorded = any(level.objective is not None for level in manifest.levels)
    return is_recorded and (options["score"] == "cpm" or options["resolution"] != 1)


def _cell(value: object, form: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "-" if value is None else format(value, form)
