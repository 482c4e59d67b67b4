"""Positions for an input graph's nodes, such that each community has a place of its own."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from hlp_spark.viewing.layout import Array, positions

_MOST_EDGES_PER_NODE, _LEAST_PURITY, _NEIGHBOURS = 4, 0.8, 5
_MOST_PACKED = 120
_TURNS = np.exp(2j * np.pi * np.arange(18) / 18)
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def by_community(links: Array, levels: Sequence[Array], best: Array) -> Array:
    """`levels` has each node's community at some levels, finest first; `best` at the best level.

    A sparse graph, such as a road network, keeps its own shape if that already sets the best
    level's communities apart. Otherwise each community is a disc, inside that of its parent.
    """
    count = len(best)
    if count < 2:
        return np.zeros((count, 2))
    if len(links) <= _MOST_EDGES_PER_NODE * count:
        points = positions(count, *links.T)
        _, nearest = KDTree(points).query(points, min(_NEIGHBOURS + 1, count))
        if np.mean(best[nearest[:, 1:]] == best[:, None]) >= _LEAST_PURITY:
            return points
    spots = _nested(links, levels, count)
    return np.column_stack([spots.real, spots.imag])


def _nested(links: Array, levels: Sequence[Array], count: int) -> Array:
    """Return the points as complex numbers. Each round moves the discs of a level into place."""
    discs = np.unique(levels[0], return_inverse=True)[1]
    order = np.lexsort((-np.bincount(links.ravel(), minlength=count), discs))
    ranks = np.empty(count)
    ranks[order] = np.arange(count) - np.searchsorted(discs[order], discs[order])
    spots: Array = np.sqrt(ranks + 0.5) * np.exp(1j * _GOLDEN_ANGLE * ranks)  # hubs in the middle
    radii = np.sqrt(np.bincount(discs)) + 0.5
    for depth, above in enumerate([*levels[1:], np.zeros(count, int)], 1):
        parents = np.empty(len(radii), int)
        parents[discs] = np.unique(above, return_inverse=True)[1]
        pairs, weights = np.unique(discs[links], axis=0, return_counts=True)
        is_near = (pairs[:, 0] != pairs[:, 1]) & np.equal(*parents[pairs].T)
        pairs, weights = pairs[is_near], weights[is_near]
        centres, outer = np.zeros(len(radii), complex), []
        for parent in range(parents.max() + 1):
            children, own = np.flatnonzero(parents == parent), parents[pairs[:, 0]] == parent
            ends = np.searchsorted(children, pairs[own])
            padded = radii[children] * (1.02 + 0.02 * depth) + 0.3
            centres[children], radius = _packed(padded, ends, weights[own])
            outer.append(radius if len(children) > 1 else radii[children[0]])
        spots, discs, radii = spots + centres[discs], parents[discs], np.array(outer)
    return spots


def _packed(radii: Array, links: Array, weights: Array) -> tuple[Array, float]:
    """Return centres for discs that do not overlap, and the radius of all of them around 0.

    From the largest down, each touches an earlier one, near those that it is linked to. Where
    there are very many, the smallest form rings around the others.
    """
    order = np.argsort(-radii, kind="stable")
    ranks, sizes, first = np.argsort(order), radii[order], min(len(radii), _MOST_PACKED)
    pulls, is_packed = np.zeros((first, first)), (ranks[links] < first).all(axis=1)
    np.add.at(pulls, tuple(np.sort(ranks[links[is_packed]])[:, ::-1].T), weights[is_packed])
    centres = np.zeros(len(radii), complex)
    for new in range(1, first):
        placed, reach, pull = centres[:new], sizes[:new] + sizes[new], pulls[new, :new]
        spots = (placed[:, None] + reach[:, None] * _TURNS).ravel()
        gaps = cdist(*(np.column_stack([one.real, one.imag]) for one in (spots, placed)))
        middle = np.average(placed, weights=sizes[:new] ** 2)
        costs = np.abs(spots - middle) + 0.5 * gaps @ pull / (pull.sum() or 1)
        centres[new] = spots[np.argmin(np.where((gaps > reach - 1e-6).all(axis=1), costs, np.inf))]

    rim = (centres[:first, None] + sizes[:first, None] * _TURNS).ravel()
    centres[:first] -= complex(*((one.min() + one.max()) / 2 for one in (rim.real, rim.imag)))
    radius = float((np.abs(centres) + sizes)[:first].max())
    while first < len(radii):
        size = sizes[first]
        room = min(int(np.pi / np.arcsin(size / (radius + size))), len(radii) - first)
        turns = np.exp(2j * np.pi * np.arange(room) / room)
        centres[first : first + room] = (radius + size) * turns
        first, radius = first + room, radius + 2 * size
    return centres[ranks], radius
