"""`min_size`: a community that is too small joins its best neighbour."""

from dataclasses import replace
from itertools import count

from hlp_spark.algorithm.graph import Contraction, Graph, Step
from hlp_spark.algorithm.levels import Run
from hlp_spark.backends.rows import Rows
from hlp_spark.logs import announce


def absorbed(graph: Graph, labels: Rows, step: Step, run: Run, within: Rows | None = None) -> Rows:
    """Return coarser labels, of which none that is too small has a neighbour that can take it.

    In a round each community is a node, and the small ones move once. One that moves to a label
    whose holder has just left is still alone, and tries again.
    """
    if run.options.min_size is None:
        return labels
    announce(f"{step}: merging small communities")
    rounds: list[Contraction] = []
    options = run.options.for_absorbing
    for number in count(1):
        contraction = graph.contract(labels)
        graph = run.place(contraction.supergraph)
        within = None if within is None else contraction.raised(within)
        this = replace(step, phase=f"{step.phase}absorbing{number}", options=options)
        if (found := graph.propagate(this, within=within)).converged:
            break
        rounds.append(contraction)
        labels = graph.components(found.labels)
    while rounds:
        labels = rounds.pop().lowered(labels)
    return labels
