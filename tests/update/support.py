"""Updates of graphs with integer ids and weights, without Spark; and what must hold of any."""

from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import narwhals as nw
import networkx as nx
import pyarrow.parquet as pq

from hlp_spark.options import Options
from hlp_spark.spark import parquet
from hlp_spark.spark.locations import LocalLocation
from hlp_spark.storage.manifest import Manifest, Update, read_manifest
from hlp_spark.storage.result import Result
from hlp_spark.storage.writer import LevelWriter
from hlp_spark.update.levels import Earlier, LevelUpdater
from hlp_spark.update.relabel import Difference
from hlp_spark.update.tables import Tables
from tests import reference
from tests.engines.kernel.support import collect, found_levels, loaded
from tests.support import check_against_networkx


def run_in_memory(graph, folder, **given):
    options, folder = Options(engine="driver", **given), LocalLocation(folder)
    cleaned, levels = loaded(graph, options), []
    writer = LevelWriter(folder, cleaned.stats)
    for level, step in found_levels(cleaned, options):
        writer.write_level(level.level, step)
        levels.append(level)
    writer.write_top(len(levels), step.supergraph)
    _finish(folder, cleaned, levels, options, None)


def update_in_memory(previous, graph, folder):
    manifest, folder = read_manifest(LocalLocation(previous)), LocalLocation(folder)
    options = Options(**manifest.options)
    cleaned = loaded(graph, replace(options, patience=1, ties="keep"))
    tables = Tables(SimpleNamespace(collect=collect), cleaned.graph)
    counts = [level.communities for level in manifest.levels]
    earlier = Earlier(
        lambda *place: nw.from_native(
            Result(None, LocalLocation(previous), manifest).arrow(*place)
        ),
        len(counts),
        manifest.update.next_ids if manifest.update else counts,
    )
    edges = map(tables.of, (pq.read_table(previous / "edges"), cleaned.edges))
    updater = LevelUpdater(earlier, cleaned.stats, options, tables, folder)
    updater.run(cleaned.graph, Difference.between(*edges, options, tables), lambda graph: graph)
    figures = Update(0, 0, 0, 0, updater.changes, updater.next_ids)
    _finish(folder, cleaned, updater.levels, options, figures)


def _finish(folder, cleaned, levels, options, update):
    parquet.write(cleaned.edges, folder / "edges")
    size = cleaned.stats.nodes, cleaned.stats.edges
    manifest = Manifest(*size, levels, vars(options), True, True, [], update=update)
    Result(None, folder, manifest).finish(compact=False)


def check_update(line, graph):
    """Assert what holds of the last of a line of results, each an update of the one before."""
    *older, new = line
    check_against_networkx(new, graph, numbered=False)
    options = new.manifest["options"]
    for level in range(1, max(len(new.levels), len(older[-1].levels)) + 1):
        before, after = (_membership(result, level) for result in (older[-1], new))
        used = {one for result in older for one in _membership(result, level).values()}
        assert not (set(after.values()) - set(before.values())) & used
        assert Counter(new.rows("changes", level)) == Counter(_changes(before, after, level))
        for members in reference.parts(after).values():
            assert len(members) <= (options["max_size"] or len(graph))
            if options["connected"] or options["score"] == "modularity":
                assert nx.is_connected(graph.subgraph(members).to_undirected())


def _membership(result, level):
    return result.membership(level) if level <= len(result.levels) else {}


def _changes(before, after, level):
    """Yield the rows of `changes` as docs/updating.md defines them."""
    for node, community in after.items():
        if node not in before and level == 1:
            yield "added", node, None, community, None
        elif before.get(node, community) != community:
            yield "moved", node, before[node], community, None
    old, new = reference.parts(before), reference.parts(after)
    for community, members in new.items():
        if community in old:
            shared = Counter(after[node] for node in old[community])
            assert shared[community] == max(shared.values())
        elif (origin := _majority(members, before)) is not None:
            yield "split", None, origin, community, len(members)
        else:
            yield "born", None, None, community, len(members)
    for community in old.keys() - new.keys():
        heir = _majority(old[community], after)
        yield "died" if heir is None else "merged", None, community, heir, len(old[community])


def _majority(members, membership):
    [(community, count)] = Counter(map(membership.get, members)).most_common(1)
    return community if 2 * count > len(members) else None
