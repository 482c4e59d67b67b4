"""Under an objective, the levels nest in a partition that the search has found."""

from dataclasses import replace

from hlp_spark.algorithm.absorbing import absorbed
from hlp_spark.algorithm.graph import Graph, Propagation, Step
from hlp_spark.algorithm.levels import FoundLevel, Run, find_levels, propagate_labels
from hlp_spark.algorithm.search import improved, quality, refined_partition
from hlp_spark.backends.rows import Rows

_TOLERANCE = 0.01


def nested_levels(graph: Graph, run: Run, start: Rows | None = None) -> list[FoundLevel]:
    """Find a refined partition, and then levels whose communities stay inside its parts.

    The communities of each level may still move between the parts. As in the smart local moving of
    Waltman and van Eck, that makes the levels a further refinement, at little cost.
    """
    partition: Rows | None = refined_partition(graph, run, start)

    def first(graph: Graph, step: Step) -> Propagation:
        nonlocal partition
        found = propagate_labels(graph, replace(step, tolerance=_TOLERANCE), partition)
        labels = inside = absorbed(graph, found.labels, step, run, partition)
        if run.options.max_size is not None:
            # A small part whose neighbours were full may find room in their finer communities.
            labels = absorbed(graph, inside, replace(step, phase="across"), run)
            partition = partition if labels is inside else None
        return replace(found, labels=labels)

    def upper(graph: Graph, step: Step) -> Propagation:
        nonlocal partition
        assert partition is not None
        # Under min_size the partition's labels differ by engine, and so would the tie-breaks.
        if run.options.min_size is None:
            partition = improved(graph, run, partition, step.level, "moving")
        found = propagate_labels(graph, replace(step, tolerance=_TOLERANCE), partition)
        if found.all_alone:  # the moves may stop short of the partition
            parts = graph.components(partition)
            if quality(graph, run, parts) > quality(graph, run, None):
                return Propagation(parts, found.iterations, found.converged)
        return found

    levels: list[FoundLevel] = []
    to_the_top = run.using(max_levels=None)
    for level in find_levels(graph, to_the_top, lambda *at: (upper if levels else first)(*at)):
        levels.append(replace(level, resolution=run.options.fixed_resolution))
        if partition is None:
            partition = refined_partition(level.supergraph, run)
        else:
            partition = level.contraction.raised(partition)
    return levels
