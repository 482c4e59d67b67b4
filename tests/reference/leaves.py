"""The levels that `leaf_size` adds, as docs/algorithm.md states them. `method` is a `Method`."""

from tests.reference.partitions import inside, is_near_copy, parts


def leaves(method, roots, leaf_size, room):
    """Return (membership, 1, True) for at most `room` levels below the `roots`, finest first."""
    found = [roots]
    while len(parts(finer := _divided(method, found, leaf_size, None))) > len(parts(found[-1])):
        found.append(finer)
    if len(parts(finer := _divided(method, found, leaf_size, leaf_size))) > len(parts(found[-1])):
        found.append(finer)
    if len(found) == 1 or room == 0:
        return []
    kept = [roots]
    for level in found[1:-1]:
        if len(kept) < room and not any(is_near_copy(level, one) for one in (kept[-1], found[-1])):
            kept.append(level)
    return [(method.numbered(level), 1, True) for level in [found[-1], *kept[:0:-1]]]


def _divided(method, found, leaf_size, limit):
    graph, name = inside(method.graph, found[-1]), f" leaves {len(found)}"
    for label, members in parts(found[-1]).items():
        if len(members) <= leaf_size:
            graph.remove_edges_from(list(graph.edges(members)))
            graph.add_nodes_from(members, pin=("whole", label))
        graph.add_nodes_from(members, whole=graph.subgraph(members).size("weight"))
    rule = {"score": "modularity", "resolution": 1, "passes": 1, "min_size": None}
    own = method.using(graph=graph, max_size=limit, **rule)
    labels = own.split(own.alone, own.partition(own.alone, name=name))
    least = method.min_size or min(2, leaf_size)
    return own.using(min_size=least, max_size=None).absorbed(labels, f"1{name}")
