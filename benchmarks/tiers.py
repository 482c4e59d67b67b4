"""Seeded graphs with groups planted within groups, of uneven sizes and with skewed degrees."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

SHAPES = {
    1: ([120], [0.7, 0.3]),
    3: ([4, 5, 6], [0.56, 0.26, 0.12, 0.06]),
    4: ([3, 4, 4, 5], [0.54, 0.25, 0.12, 0.06, 0.03]),
}
"""For a number of tiers: a group's usual number of parts, from the whole graph downwards; and the
share of a node's edges that stay in its finest group, that stay only in the next, and so on."""


@dataclass(frozen=True)
class Planted:
    """`edges` has a row for each distinct edge. `tiers` has each node's group, finest first."""

    edges: Array
    tiers: list[Array]


def planted(tiers: int, seed: int) -> Planted:
    """A group has one part more or fewer than usual at random, and the finest have 20 to 60 nodes.

    Expected degrees follow a power law from 14 to 100. An edge's ends are drawn by their degrees.
    """
    draw, (parts, shares) = np.random.default_rng(seed), SHAPES[tiers]
    groups = [np.zeros(1, np.int64)]
    for usual in [*parts, None]:
        count = len(groups[0])
        sizes = (
            draw.integers(20, 61, count) if usual is None else draw.integers(-1, 2, count) + usual
        )
        groups = [np.arange(sizes.sum()), *(np.repeat(one, sizes) for one in groups)]
    degrees = np.minimum(14 * (1 + draw.pareto(2.0, len(groups[0]))), 100)

    found, bounds = [], np.cumsum(degrees)
    for finer, group, share in zip(groups, groups[1:], shares, strict=False):
        src = np.repeat(groups[0], draw.poisson(degrees * share / 2))
        volumes = np.bincount(group, degrees)
        places = (np.cumsum(volumes) - volumes)[group[src]] + draw.random(len(src)) * volumes[
            group[src]
        ]
        dst = np.minimum(np.searchsorted(bounds, places), len(bounds) - 1)
        found.append(np.column_stack([src, dst])[finer[src] != finer[dst]])
    return Planted(np.unique(np.sort(np.concatenate(found)), axis=0), groups[1:-1])
