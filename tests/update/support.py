"""Updates of graphs with integer ids and weights, without Spark; and what must hold of any."""

from collections import Counter

import hlp_spark
from hlp_spark.backends.locations import LocalLocation
from hlp_spark.storage.manifest import read_manifest
from tests import reference
from tests.random_graphs import detected, edge_table, in_whole_units, node_table
from tests.support import check_against_networkx, check_guarantees


def run_to(graph, folder, weighted=True, **given):
    """Write a run's result to a folder, and return its manifest."""
    given = {"resolution": 0.25} | given if given.get("score") == "cpm" else given
    with detected(graph, weighted, **given) as hierarchy:
        hierarchy.write(folder)
    return read_manifest(LocalLocation(folder))


@in_whole_units
def update_to(previous, graph, folder):
    """Write the update that makes a result's graph this `graph`, and return its manifest."""
    change = {"snapshot": edge_table(graph), "nodes": node_table(graph)}
    with hlp_spark.load(previous).update(**change) as hierarchy:
        hierarchy.write(folder)
    return read_manifest(LocalLocation(folder))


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
