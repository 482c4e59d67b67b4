"""Follow a graph from one night's snapshot to the next, and feed a table whose ids stay.

Usage: python examples/nightly_feed.py FOLDER
"""

import random
import sys
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import pandas as pd

import hlp_spark

_Call = tuple[int, int]
_TEAMS = range(0, 1000, 25)


def snapshots(seed: int = 0) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield who has called whom lately, on each of four nights. Forty teams have 25 people each."""
    draw = random.Random(seed)

    def among(people: range, chance: float) -> set[_Call]:
        return {pair for pair in combinations(people, 2) if draw.random() < chance}

    def table(calls: set[_Call]) -> pd.DataFrame:
        return pd.DataFrame(sorted(calls), columns=["caller", "callee"])

    calls = among(range(1000), 0.001).union(*(among(range(at, at + 25), 0.4) for at in _TEAMS))
    yield "monday", table(calls)
    calls |= among(range(1000), 0.0001)  # a few stray calls
    yield "tuesday", table(calls)
    calls = {call for call in calls if 0 not in call} | {(0, other) for other in range(30, 40)}
    yield "wednesday", table(calls)  # person 0 has changed teams
    calls |= among(range(100, 150), 0.4) | among(range(1000, 1012), 0.6)
    yield "thursday", table(calls)  # two teams have merged, and a new one has started


def nightly(edges: pd.DataFrame, last: Path | None, output: Path) -> hlp_spark.Hierarchy:
    """Run on the first night, and update on each later one. Return the written result."""
    if last is None:
        found = hlp_spark.detect(edges, src="caller", dst="callee", score="modularity")
    else:
        found = hlp_spark.load(last).update(snapshot=edges)
    with found:
        found.write(output, overwrite=True)
    return hlp_spark.load(output)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    last = None
    for night, edges in snapshots():
        hierarchy = nightly(edges, last, folder / night)
        feed = hierarchy.membership()
        feed.to_parquet(folder / f"{night}.parquet")
        print(f"{night}: {len(feed):,} people in {feed['community'].nunique()} communities")
        if last is not None:
            changes = hierarchy.changes(cause=True).fillna({"cause": ""})
            for (change, cause), count in changes.groupby(["change", "cause"]).size().items():
                print(f"  {count} {change}" + f" ({cause})" * bool(cause))
        last = folder / night


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
