"""The sweep of `resolution="auto"`, as docs/algorithm.md states it. `method` is a `Method`."""

from math import comb, factorial, floor, log, log2

from scipy.special import rel_entr

from tests.reference.partitions import agreement, contracted, objective, pairs_together

PROBE = 64


def scales(method):
    """Return (resolution, persistence) for each scale, finest first."""
    graph, score = method.graph, method.options["score"]
    if not graph.size("weight"):
        return [(1.0, 0.0)]
    pairs = comb(len(graph), 2) * (2 if graph.is_directed() else 1)
    neutral = graph.size("weight") / pairs if score == "cpm" else 1
    iterations = min(method.options.get("max_iterations", 20), 8)
    quick = method.using(passes=1, min_size=None, max_size=None, max_iterations=iterations)

    highest, probe = neutral * pairs / len(graph.edges), neutral * PROBE
    if highest > 2 * probe:
        labels, *_ = quick.using(resolution=probe).moved(method.alone, "1probe")
        inside, less = (objective(graph, labels, score, resolution) for resolution in (0, 1))
        highest = min(highest, max(probe, inside / (inside - less) if inside > less else 0))
    exponents = range(floor(log2(highest)), floor(log2(neutral)) - 11, -1)
    swept = list(_sweep(quick, [2.0**exponent for exponent in exponents]))
    near_neutral = [scale for scale in swept if neutral <= scale[0] < 2 * neutral]
    return _peaks(swept) or near_neutral or [(neutral / 2, 0.0)]


def is_beyond_chance(graph, lower, upper):
    below, above = contracted(graph, lower), contracted(graph, upper)
    between = below.size("weight")
    if above.size("weight") == between:
        return False
    # Modularity at resolution 0 less that at 1 is the share of weight expected inside.
    inside = [
        objective(graph, one, "modularity", 0) - objective(graph, one, "modularity", 1)
        for one in (lower, upper)
    ]
    kept, chance = 1 - above.size("weight") / between, (inside[1] - inside[0]) / (1 - inside[0])
    edges = max(between / graph.size("weight") * len(graph.edges), len(below.edges))
    surprise = edges * (rel_entr(kept, chance) + rel_entr(1 - kept, 1 - chance))
    return kept > chance and surprise > log(20 * len(above) ** len(below) / factorial(len(above)))


def _sweep(method, resolutions):
    graph, base, finer = method.graph, method.alone, None
    connected = pairs_together(method.split(base, dict.fromkeys(graph, 0)))
    for number, resolution in enumerate(resolutions):
        labels = method.using(resolution=resolution).partition(base, name=f" sweep {number}")
        if pairs_together(labels) > 0.85 * connected:
            return
        if finer is not None:
            persistence = max(agreement(finer, labels, connected), 0)
            if persistence >= 0.9 or pairs_together(labels) >= min(len(graph), len(graph.edges)):
                yield 1.25 * resolution, persistence
            if persistence >= 0.9:
                base = method.numbered({node: (finer[node], labels[node]) for node in graph})
        finer = labels


def _peaks(swept):
    values, found = [persistence for _, persistence in swept], []

    def reached(place, fall):
        return [
            other
            for other in range(len(values))
            if min(values[min(place, other) : max(place, other) + 1]) >= values[place] - fall
        ]

    for place, value in enumerate(values):
        is_peak = all((value, -place) >= (values[other], -other) for other in reached(place, 0.05))
        if is_peak and value >= max(0.6, 0.75 * max(values)):
            plateau = reached(place, 0.02)
            found.append(swept[(plateau[0] + plateau[-1]) // 2])
    return found
