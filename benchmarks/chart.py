"""The chart of modularity against time, with a panel for each graph."""

from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

_COLUMNS = 3
_LEAST_SPAN = 0.002  # of a panel's modularity, so that a difference in the fifth digit looks small
_STYLES = {
    "hlp-spark": ("#0072b2", "o"),
    "PIASO": ("#d55e00", "s"),
    "libreville": ("#009e73", "^"),
    "Release 0.2": ("#777777", "D"),
}


class Point(NamedTuple):
    """What a run took, and what it reached."""

    seconds: float
    modularity: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f}, {self.modularity:.4f}"


def draw(graphs: dict[str, dict[tuple[str, int], Point]], file: Path) -> None:
    """Each graph has a point for each method and number of passes or iterations."""
    rows = -(-len(graphs) // _COLUMNS)
    figure = Figure((11, 3 * rows + 0.5), layout="constrained")
    for number, (name, points) in enumerate(graphs.items(), 1):
        panel = figure.add_subplot(rows, _COLUMNS, number, title=name, xscale="log")
        for method, runs in groupby(sorted(points.items()), lambda run: run[0][0]):
            (colour, marker), efforts = _STYLES[method], {key[1]: point for key, point in runs}
            seconds, modularities = zip(*efforts.values(), strict=True)
            panel.plot(seconds, modularities, color=colour, marker=marker, label=method)
            for effort, point in efforts.items():
                panel.annotate(
                    str(effort), point, (4, -11), color=colour, textcoords="offset points"
                )
        low, high = panel.get_ylim()
        margin = max(_LEAST_SPAN - (high - low), (high - low) / 5) / 2
        panel.set_ylim(low - margin, high + margin)
        panel.ticklabel_format(axis="y", useOffset=False)
        panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panel.xaxis.set_major_formatter("{x:g}")
        panel.xaxis.set_minor_formatter(NullFormatter())
        panel.grid(alpha=0.3)
    legend = figure.axes[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=len(_STYLES), frameon=False)
    figure.supxlabel("Seconds. A number gives the passes or iterations.")
    figure.supylabel("Modularity")
    figure.savefig(file, dpi=90)
