"""The search under modularity and cpm, as docs/algorithm.md states it. `method` is a `Method`.

A draft is a list of memberships, finest first.
"""

from itertools import count

from tests.reference.partitions import by_least_holder, contracted, parts, supergraph

LARGE = 3_000_000


def after_all_passes(method, base, name, start):
    labels = _first_pass(method, base, name, start)
    for number in range(2, method.passes + 1):
        tag = f"{name} pass {number}"
        if _queues(method) or number % 3 == 0:
            labels = _with_rival(method, base, tag, labels)
        else:
            labels = _cycled(method, base, tag, labels)
    return labels


def improved(method, membership, labels, step):
    splits, few = len(parts(membership)) < len(membership), 0.03 if _queues(method) else 0.3
    return method.moved(membership, step, labels, tolerance=few, splits=splits)[0]


def _queues(method):
    return method.options["score"] == "cpm" or method.options.get("resolution", 1) > 1


def _with_rival(method, base, tag, labels):
    rival = _first_pass(method, base, f"{tag} rival", None)
    agreed = {node: (labels[node], rival[node]) for node in base}
    draft = _drafted(method, base, tag, None, agreed, [])
    labels = max(labels, rival, key=method.quality)
    labels = improved(method, draft[-1], labels, f"{len(draft)}polish{tag}")
    labels = max(labels, _first_pass(method, draft[-1], f"{tag} cores", None), key=method.quality)
    return _polished(method, draft[:-1], tag, labels)


def _first_pass(method, base, tag, start):
    graph, strict = contracted(method.graph, base), []
    is_hurried = len(graph.edges) > LARGE and method.passes == 1
    if method.options["score"] == "modularity" and start is None and not is_hurried:
        strict = [one for one in (256, 64, 16, 4) if one > method.options.get("resolution", 1)]
        strict = [one for one in strict if one**2 <= 4 * len(graph.edges)]
    draft = _drafted(method, base, tag, start, None, strict)
    top = contracted(method.graph, draft[-1])
    first = by_least_holder(top, dict(top.nodes(data="pin")))
    labels = {node: first[draft[-1][node]] for node in base}
    for level in reversed(range(1, len(draft))):
        if level == 1:
            labels = _cycled(method, draft[1], f"{tag} again", labels)
        labels = improved(method, draft[level - 1], labels, f"{level}polish{tag}")
    return labels


def _cycled(method, base, tag, labels):
    return _polished(method, _drafted(method, base, tag, None, labels, []), tag, labels)


def _polished(method, draft, tag, labels):
    for level, membership in reversed(list(enumerate(draft, 1))):
        labels = improved(method, membership, labels, f"{level}polish{tag}")
    return labels


def _drafted(method, base, tag, start, within, strict):
    draft = [base]
    for level in count(1):
        below, resolution = draft[-1], strict[level - 1] if level <= len(strict) else None
        step, first = f"{level}draft{tag}", start if level == 1 else None
        few = 0.1 if len(supergraph(method.graph, below).edges) > LARGE else 0.4
        rule = {
            "tolerance": few,
            "max_iterations": min(method.options.get("max_iterations", 20), 6),
        }
        rule = {"tolerance": 0.003} if _queues(method) else rule
        labels, *outcome = method.moved(below, step, first, within, strict=resolution, **rule)
        has_moved = first is not None or outcome != [1, True]
        if has_moved and len(parts(labels)) < len(parts(below)):
            least = {label: min(map(below.get, one)) for label, one in parts(labels).items()}
            draft.append({node: least[labels[node]] for node in base})
        elif resolution is None:
            break
    return draft
