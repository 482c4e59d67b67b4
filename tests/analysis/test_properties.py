"""Each analysis beside scikit-learn or plain pandas, on random graphs and on both back ends."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn import metrics

from tests.random_graphs import detected, graphs

few = settings(max_examples=20)


def some_labels(data, graph):
    """Labels for some of a graph's nodes, and for an id that it lacks."""
    nodes = data.draw(st.lists(st.sampled_from(list(graph)), min_size=1, unique=True))
    stranger = next(id for id in range(99) if id not in graph)
    return pd.DataFrame(
        [(id, data.draw(st.sampled_from("abcd"))) for id in [*nodes, stranger]],
        columns=["id", "label"],
    )


def rows(table):
    return [
        [None if pd.isna(one) else pytest.approx(one) for one in row]
        for row in table.astype(object).values
    ]


def plain(table):
    return [[None if pd.isna(one) else one for one in row] for row in table.astype(object).values]


@few
@given(graphs(), st.data())
def test_compare_equals_scikit_learn(opened, graph, data):
    hierarchy, labels = opened(detected(graph)), some_labels(data, graph)
    both = opened.pandas(hierarchy.paths()).merge(labels)
    expected = []
    for level in range(1, len(hierarchy.levels) + 1):
        sides = both["label"], both[f"level_{level}"]
        [_, wrong], [missed, right] = metrics.pair_confusion_matrix(*sides)
        shares = [(right, wrong), (right, missed), (2 * right, wrong + missed)]
        expected.append(
            [
                level,
                len(both),
                pytest.approx(metrics.normalized_mutual_info_score(*sides), abs=1e-9),
                pytest.approx(metrics.adjusted_rand_score(*sides)),
                *(pytest.approx(good / (good + bad) if good + bad else 1) for good, bad in shares),
            ]
        )
    found = opened.pandas(hierarchy.compare(labels))
    assert list(found) == ["level", "nodes", "nmi", "ari", "precision", "recall", "f1"]
    assert plain(found) == expected


@few
@given(graphs(), st.data())
def test_matches_equals_pandas(opened, graph, data):
    hierarchy, labels = opened(detected(graph)), some_labels(data, graph)
    both = opened.pandas(hierarchy.membership("top")).merge(labels)
    cells = both.groupby(["community", "label"]).size().reset_index(name="nodes")
    ours, theirs = (cells[name].map(both[name].value_counts()) for name in ("community", "label"))
    cells["jaccard"] = cells["nodes"] / (ours + theirs - cells["nodes"])
    order = {"community": True, "jaccard": False, "nodes": False, "label": True}
    expected = cells.sort_values([*order], ascending=[*order.values()]).groupby("community").head(1)
    found = opened.pandas(hierarchy.matches(labels, "top"))
    assert (list(found), plain(found)) == (list(expected), rows(expected))


@few
@given(graphs())
def test_node_stats_equals_pandas(opened, graph):
    hierarchy = opened(detected(graph))
    home = opened.pandas(hierarchy.membership(1)).set_index("id")["community"].to_dict()
    edges = list(graph.edges(data="weight"))
    arcs = [(id, home[to], w) for *ends, w in edges for id, to in (ends, ends[::-1])]
    arcs = pd.DataFrame(arcs, columns=["id", "other", "weight"], dtype=object)
    expected = []
    for id in sorted(graph):
        own = arcs[arcs["id"] == id]
        ties = own.groupby("other")["weight"].sum().astype(float)
        others = ties.drop(home[id], errors="ignore")
        other = (others.idxmax(), others.max()) if len(others) else (None, 0)
        expected.append(
            [id, home[id], len(own), ties.sum(), ties.to_dict().get(home[id], 0), *other]
        )
    found = opened.pandas(hierarchy.node_stats(1))
    weights = ["weight", "internal_weight", "other_community", "other_weight"]
    assert list(found) == ["id", "community", "degree", *weights]
    assert plain(found.sort_values("id")) == expected


def by_quartile(numbers):
    known = numbers.dropna()
    if known.empty:
        return numbers
    summary = list(np.quantile(known, [0, 0.25, 0.5, 0.75, 1], method="inverted_cdf"))
    ranges = sum(known > one for one in summary[1:4])
    ranges += sum(known >= one for one in summary if summary.count(one) > 1)
    low, high = (known.groupby(ranges).transform(end).map("{:g}".format) for end in ("min", "max"))
    return low.where(low == high, low + " to " + high)


@few
@given(graphs(), st.data(), st.integers(1, 4))
def test_describe_equals_pandas(opened, graph, data, top):
    hierarchy, nodes = opened(detected(graph)), some_labels(data, graph)
    values = st.none() | st.integers(-2, 9) | st.just(0.5)
    nodes["a.b"] = pd.Series([data.draw(values) for _ in nodes.index], dtype=float)
    members = opened.pandas(hierarchy.membership())
    both, expected = members.merge(nodes), []
    both["a.b"] = by_quartile(both["a.b"])
    for community, own in both.groupby("community"):
        for column in ("label", "a.b"):
            counts = sorted(own[column].value_counts().items(), key=lambda one: (-one[1], one[0]))
            for value, count in counts[:top]:
                share = count / (members["community"] == community).sum()
                lift = share / ((both[column] == value).sum() / len(members))
                expected.append([community, column, value, count, share, pytest.approx(lift)])
    found = opened.pandas(hierarchy.describe(nodes, top=top))
    assert list(found) == ["community", "column", "value", "nodes", "share", "lift"]
    assert plain(found) == expected
