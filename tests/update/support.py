"""Updates of graphs with integer ids and weights, without Spark; and what must hold of any."""

import tempfile
from collections import Counter
from pathlib import Path
from unittest.mock import patch

import pyarrow as pa

from hlp_spark.backends import parquet
from hlp_spark.backends.locations import LocalLocation
from hlp_spark.backends.spark.scratch import Scratch, Table
from hlp_spark.cleaning.report import InputReport
from hlp_spark.options import Options
from hlp_spark.reading.columns import Columns
from hlp_spark.storage.manifest import Manifest, read_manifest
from hlp_spark.storage.result import Result
from hlp_spark.storage.writer import LevelWriter
from hlp_spark.update import pipeline
from hlp_spark.update.change import Change
from hlp_spark.update.plan import Plan
from tests import reference
from tests.engines.kernel.support import found_levels, loaded
from tests.support import check_against_networkx, check_guarantees


def run_in_memory(graph, folder, weighted=True, **given):
    given = {"resolution": 0.25} | given if given.get("score") == "cpm" else given
    options, folder = Options(engine="driver", **given), LocalLocation(folder)
    cleaned, levels = loaded(graph, options), []
    writer = LevelWriter(folder, cleaned.stats)
    for level, step in found_levels(cleaned, options):
        writer.write_level(level.level, step)
        levels.append(level)
    writer.write_top(len(levels), step.supergraph)
    parquet.write(cleaned.edges, folder / "edges")
    size = cleaned.stats.nodes, cleaned.stats.edges
    manifest = Manifest(*size, levels, vars(options), weighted, True, [], weight_scale=1.0)
    return Result(None, folder, manifest).finish(compact=False).manifest


def update_in_memory(previous, graph, folder, checkpoints=None):
    """Update to `graph`. Only the checks of the change and the choice of a scale need Spark."""
    result = Result(None, LocalLocation(previous), read_manifest(LocalLocation(previous)))
    plan = Plan.of(result.manifest, Columns(), {})
    with (
        tempfile.TemporaryDirectory() as work,
        patch.object(pipeline, "new_scale", return_value=1.0),
    ):
        scratch = Scratch(None, LocalLocation(Path(work)))
        change = _change(result, graph, scratch)
        updater = pipeline.Updater(result, change, plan, InputReport(False), plan.engines(scratch))
        return updater.build(LocalLocation(folder), checkpoints).finish(compact=False).manifest


def _change(previous, graph, scratch):
    order = tuple if graph.is_directed() else sorted
    before = set(zip(*previous.arrow("edges", None).to_pydict().values(), strict=True))
    after = {(*order(ends), weight) for *ends, weight in graph.edges(data="weight", default=1)}
    nodes = set(previous.arrow("membership", 1)["id"].to_pylist())
    loops = [(node, node, 0) for node in set(graph) - nodes]
    added = [(*row, True) for row in [*(after - before), *loops]]
    rows = [*added, *((*row, False) for row in before - after)]
    kinds = {"src": pa.int64(), "dst": pa.int64(), "weight": pa.float64(), "adding": pa.bool_()}
    records = [dict(zip(kinds, row, strict=True)) for row in rows]
    edges = _table(pa.Table.from_pylist(records, pa.schema(kinds)), scratch, added=len(added))
    leaving = pa.table({"id": pa.array(nodes - set(graph), pa.int64())})
    return Change(edges, leaving=_table(leaving, scratch) if len(leaving) else None)


def _table(rows, scratch, **figures):
    parquet.write(rows, folder := scratch.new_folder())
    return Table(None, folder, len(rows), {"xor": 0, "sum": 0} | figures)


def check_update(line, graph):
    """Assert what holds of the last of a line of results, each an update of the one before."""
    *older, new = line
    check_against_networkx(new, graph, numbered=False)
    options, own = new.manifest["options"], None
    for level in range(1, max(len(new.levels), len(older[-1].levels)) + 1):
        before, after = (_membership(result, level) for result in (older[-1], new))
        used = {one for result in older for one in _membership(result, level).values()}
        born = sorted(set(after.values()) - set(before.values()))
        assert not set(born) & used
        assert born == list(range(born[0], born[-1] + 1) if born else [])
        expected = list(_changes(before, after, own))
        assert Counter(new.rows("changes", level)) == Counter(expected)
        own = {row[1] for row in expected if row[-1] == "own"} if own is None else own
        if after:
            pinned = dict(new.rows("pinned")) if "pinned" in new.tables else None
            check_guarantees(graph, after, options | {"pinned": pinned})


def _membership(result, level):
    return result.membership(level) if level <= len(result.levels) else {}


def _changes(before, after, own):
    """Yield the rows of `changes` as docs/updating.md defines them.

    `own` has the nodes that moved by themselves at level 1, and is None at that level.
    """
    together = {}
    for change, earlier, later, size in _changes_of_communities(before, after):
        together[earlier, later] = change
        yield change, None, earlier, later, size, None
    for node, community in after.items():
        if node not in before and own is None:
            yield "added", node, None, community, None, None
        elif before.get(node, community) != community:
            cause = "own" if own is None or node in own else "carried"
            ids = before[node], community
            yield "moved", node, *ids, None, together.get(ids, cause)
    if after or own is None:
        for node in before.keys() - after.keys():
            yield "removed", node, before[node], None, None, None


def _changes_of_communities(before, after):
    old, new = reference.parts(before), reference.parts(after)
    for community, members in new.items():
        if community in old:
            shared = Counter(after[node] for node in old[community] if node in after)
            assert shared[community] == max(shared.values())
        elif (origin := _majority(members, before)) is not None:
            yield "split", origin, community, len(members)
        else:
            yield "born", None, community, len(members)
    for community in old.keys() - new.keys():
        heir = _majority(old[community], after)
        yield "died" if heir is None else "merged", community, heir, len(old[community])


def _majority(members, membership):
    [(community, count)] = Counter(map(membership.get, members)).most_common(1)
    return community if 2 * count > len(members) else None
