"""What an update says of itself: that it moved many nodes and why, or that it lost quality."""

from dataclasses import replace

from hlp_spark.algorithm.metrics import best_level, quality_of
from hlp_spark.errors import counted
from hlp_spark.logs import log
from hlp_spark.options import Options
from hlp_spark.storage.manifest import Manifest
from hlp_spark.update.partition import Review

_MANY_NODES = 0.05
_LOST_SHARE, _LEAST_LOSS = 0.05, 0.02


def reason_for_moves(
    changed: float, unreviewed: float, review: Review | None, options: Options
) -> str:
    """Say why nodes moved. The first two arguments are shares of the graph's weight."""
    if review is not None and options.finds_scales:  # each level has a review of its own
        return f"{_percent(unreviewed)} of the graph's weight had changed since its last review"
    if review is None or review.outcome is None:
        return f"{_percent(changed)} of the graph's weight changed in this update"
    return (
        f"{_percent(unreviewed)} of the graph's weight had changed since its last review, and this "
        f"one raised the objective from {review.outcome[0]:.4f} to {review.outcome[1]:.4f}"
    )


def with_rearrangement(manifest: Manifest, earlier: Manifest, reason: str) -> Manifest:
    """Record and log it if many nodes moved, at a level up to the best of either result."""
    assert manifest.update is not None
    highest = max(best_level(one.levels) for one in (manifest, earlier))
    level, counts = max(
        enumerate(manifest.update.changes[:highest], 1), key=lambda one: one[1].get("moved", 0)
    )
    if (share := counts.get("moved", 0) / max(manifest.nodes, 1)) < _MANY_NODES:
        return manifest
    split = counted(counts.get("split", 0), "community", "communities")
    sentence = (
        f"{_percent(share)} of the nodes moved at level {level}, where {split} split off and "
        f"{counts.get('merged', 0):,} merged: {reason}."
    )
    log.info("%s", sentence)
    return replace(manifest, update=replace(manifest.update, rearranged=sentence))


def with_checked_quality(manifest: Manifest, earlier: Manifest, *, is_reviewed: bool) -> Manifest:
    """Warn if the best level is much worse than it has been since the last fresh run or review.

    Comparing with that peak, and not with the last update, also catches a slow decline.
    """
    assert manifest.update is not None
    now, peak = (quality_of(one.levels[best_level(one.levels) - 1]) for one in (manifest, earlier))
    if earlier.update is not None and earlier.update.peak_quality is not None:
        peak = earlier.update.peak_quality
    warnings = list(manifest.warnings)
    if peak - now > max(_LOST_SHARE * peak, _LEAST_LOSS):
        is_plain = manifest.options["score"] != "cpm" and manifest.options["resolution"] == 1
        name = "modularity" if is_plain else "objective"
        warnings.append(
            f"The best level's {name} has fallen from {peak:.3f} to {now:.3f}. Either the graph's "
            "communities have blurred, or these no longer fit it. To find out and keep the ids, "
            "run anew on the whole graph with --ids-from (in Python, ids_from=)."
        )
        log.warning("%s", warnings[-1])
    update = replace(manifest.update, peak_quality=now if is_reviewed else max(now, peak))
    return replace(manifest, update=update, warnings=warnings)


def with_checked_leaves(manifest: Manifest, earlier: Manifest) -> Manifest:
    """Warn if a community has outgrown `leaf_size`, and there is no level in which to divide it."""
    limit = manifest.options["leaf_size"]
    now, before = (round(one.levels[0].largest_share * one.nodes) for one in (manifest, earlier))
    if limit is None or manifest.levels[0].resolution is None or now <= max(limit, before):
        return manifest
    warning = (
        f"A community has grown to {now:,} nodes, which is above leaf_size. The first run had "
        "nothing to divide, and an update adds no level at the bottom. To divide it and keep the "
        "ids, run anew on the whole graph with --ids-from (in Python, ids_from=)."
    )
    log.warning("%s", warning)
    return replace(manifest, warnings=[*manifest.warnings, warning])


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"
