"""Positions for a picture, such that distances on the page follow distances in the graph."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.spatial.distance import cdist

Array = NDArray[Any]

_PIVOTS = 100
_MOST_FOR_STRESS = 1500
_STRESS_ROUNDS = 150


def positions(count: int, src: Array, dst: Array) -> Array:
    """Lay out each connected part, and put the parts in rows, largest first."""
    links = coo_array(
        (np.ones(len(src)), (src.astype(np.int32), dst.astype(np.int32))), (count, count)
    ).tocsr()
    _, parts = connected_components(links, directed=False)
    groups = np.split(np.argsort(parts, kind="stable"), np.cumsum(np.bincount(parts))[:-1])
    groups = sorted((group for group in groups if len(group)), key=len, reverse=True)
    drawn = [
        _part(links[group][:, group]) if len(group) > 1 else np.zeros((1, 2)) for group in groups
    ]
    boxes = [np.ptp(points, axis=0) + (1 if len(points) > 1 else 0.45) for points in drawn]
    width = max([np.sqrt(sum(box.prod() for box in boxes)), *(box[0] for box in boxes)])
    found, left, top, height = np.zeros((count, 2)), 0.0, 0.0, 0.0
    for group, points, box in zip(groups, drawn, boxes, strict=True):
        if left + box[0] > 1.05 * width:
            left, top, height = 0.0, top + height, 0.0
        found[group] = points - points.min(axis=0) + (left, top)
        left, height = left + box[0], max(height, box[1])
    return found * (1, -1)


def _part(links: Any) -> Array:
    """Pivot MDS (Brandes and Pich), then stress majorisation (Gansner, Koren and North)."""
    count, draw = links.shape[0], np.random.default_rng(0)
    pivots = draw.permutation(count)[:_PIVOTS]
    squares = shortest_path(links, directed=False, unweighted=True, indices=pivots).T ** 2
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    vectors, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    points: Array = vectors[:, :2] * np.sqrt(strengths[:2])
    points *= np.sqrt(squares.max()) / np.ptp(points[:, 0])
    points += draw.normal(0, 0.1, points.shape)  # twins would sit on one spot
    if count > _MOST_FOR_STRESS:
        return points
    distances = shortest_path(links, directed=False, unweighted=True)
    pulls = np.divide(1, distances**2, where=distances > 0, out=np.zeros_like(distances))
    inverse = np.linalg.pinv(np.diag(pulls.sum(1)) - pulls, hermitian=True)
    for _ in range(_STRESS_ROUNDS):
        pushes = pulls * distances / np.maximum(cdist(points, points), 1e-9)
        points = inverse @ (pushes.sum(1, keepdims=True) * points - pushes @ points)
    return points
