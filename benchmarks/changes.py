"""Graphs that change step by step: edges arrive and expire. Each yields its sets of edges."""

import gzip
import random
from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path

Edges = set[tuple[int, int]]

LARGE_GRAPHS = {
    "bitcoinotc": "large/soc-sign-bitcoinotc.csv.gz",
    "facebook_combined": "large/facebook_combined.txt",
    "musae_facebook": "large/musae_facebook_edges.csv",
    "Email-Enron": "large/Email-Enron.txt",
    "soc-Epinions1": "large/soc-Epinions1.txt.gz",
    "movielens_1m": "large/movielens_1m.txt.gz",
    "BioGrid-All": "large/BioGrid-All.txt.gz",
    "dblp": "truth/dblp.csv.gz",
}
"""Files in the folder of public graphs."""


def planted(steps: int, seed: int, groups: int = 8, size: int = 40) -> Iterator[Edges]:
    """Each group has two halves. Every five steps a group starts to divide, and halves start to
    merge; each step draws a fifth of their pairs anew."""
    draw, half = random.Random(seed), size // 2
    homes = [number // 2 for number in range(2 * groups)]

    def is_linked(one: int, other: int) -> bool:
        return draw.random() < (0.3 if homes[one // half] == homes[other // half] else 0.008)

    pairs = list(combinations(range(groups * size), 2))
    edges = {pair for pair in pairs if is_linked(*pair)}
    yield set(edges)
    for step in range(steps):
        if step % 5 == 0:
            leaving, joining, host = draw.sample(range(len(homes)), 3)
            homes[leaving], homes[joining] = len(homes) + step, homes[host]
            due = [pair for pair in pairs if {leaving, joining} & {end // half for end in pair}]
            draw.shuffle(due)
        edges -= set(due[step % 5 :: 5])
        edges |= {pair for pair in due[step % 5 :: 5] if is_linked(*pair)}
        yield set(edges)


def window(ratings: Path, steps: int, share: float = 0.3) -> Iterator[Edges]:
    """A `share` of timed rows (src, dst, rating, time), which slides from the first to the last."""
    with gzip.open(ratings, "rt") as lines:
        rows = sorted((line.split(",") for line in lines), key=lambda row: float(row[3]))
    pairs = [(min(ends := (int(row[0]), int(row[1]))), max(ends)) for row in rows]
    width = int(share * len(pairs))
    for step in range(steps + 1):
        first = step * (len(pairs) - width) // steps
        yield set(pairs[first : first + width])


def random_edges(nodes: Sequence[int], count: int, seed: int) -> Edges:
    """Edges between nodes drawn at random."""
    draw = random.Random(seed)
    return {(min(ends := draw.sample(nodes, 2)), max(ends)) for _ in range(count)}


def public(file: Path) -> Edges:
    """The edges in the first two columns of a text file, without headers and self-loops."""
    with gzip.open(file, "rt") if file.suffix == ".gz" else open(file) as lines:
        rows = (line.replace(",", " ").split()[:2] for line in lines if line[0].isdigit())
        pairs = [(int(one), int(other)) for one, other in rows if one != other]
    return {(min(pair), max(pair)) for pair in pairs}


def turnover(edges: list[tuple[int, int]], steps: int) -> Iterator[Edges]:
    """Each step changes 1% of edges that are in random order: half of them arrive, and half go."""
    some = len(edges) // 200
    for step in range(steps + 1):
        yield set(edges[(steps - step) * some : len(edges) - step * some])
