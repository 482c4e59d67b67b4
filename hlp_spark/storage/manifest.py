"""The manifest: written last, so a folder that has one is a finished result."""

import json
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from hlp_spark.algorithm.metrics import EdgeCommunities, Level, best_level
from hlp_spark.backends.locations import Folder
from hlp_spark.cleaning.composite_ids import IdColumns
from hlp_spark.errors import InputError
from hlp_spark.options import OBJECTIVES

FILE_NAME = "manifest.json"
FORMAT = "hlp-spark"
FORMAT_VERSION = 6
"""A result has the lowest version that holds it. Version 2 adds updates' gaps in the ids, and 3
pins. Version 4 adds removed nodes, the causes of moves, churn, and pins that wait for a node.
Version 5 adds levels that differ in their resolution, or have none: `auto` and `leaf_size`.
Version 6 adds nodes that are set aside, and ids of several columns."""
_UNFINISHED = {"format": FORMAT, "unfinished": True}


class UnfinishedError(InputError):
    """A result is being written in place, or its writer was killed."""

    pass


def _since_version_4(default: Any) -> Any:
    """An update's fingerprint hashes the earlier record's repr, which so must not change."""
    return field(default=default, repr=False)


@dataclass(frozen=True)
class Update:
    """How a result differs from the one whose ids it has inherited.

    Attributes:
        added, repeated, removed, absent: Counts of edges, or None after a run with `ids_from`.
        changes: For each level, the count of each kind of row in its table of changes.
        next_ids: For each level, the lowest id that it has never had.
        has_causes: Whether the tables of changes have the column cause.
        rearranged: If many nodes moved, a sentence that says how many and why.
        unreviewed: The share of the graph's weight that has changed since its last review.
        peak_quality: The best level's highest quality since the last fresh run or review.
        node_churn, community_churn: The rows of the tables of these names: see `update.churn`.
        next_edge_id: The lowest id that the edge communities have never had.
    """

    added: int | None
    repeated: int | None
    removed: int | None
    absent: int | None
    changes: list[dict[str, int]]
    next_ids: list[int]
    has_causes: bool = _since_version_4(False)
    rearranged: str | None = _since_version_4(None)
    unreviewed: float = _since_version_4(0.0)
    peak_quality: float | None = _since_version_4(None)
    node_churn: int = _since_version_4(0)
    community_churn: int = _since_version_4(0)
    next_edge_id: int = _since_version_4(0)


@dataclass(frozen=True)
class Pins:
    """Counts of the pinned nodes, and of their labels."""

    nodes: int
    labels: int


@dataclass(frozen=True)
class SetAside:
    """Counts of the nodes above `max_degree` and of their edges, and the ids of the largest."""

    nodes: int
    edges: int
    largest: list[dict[str, Any]]


@dataclass(frozen=True)
class Manifest:
    """What a result's manifest.json holds. docs/output.md explains each field."""

    nodes: int
    edges: int
    levels: list[Level]
    options: dict[str, Any]
    weighted: bool
    compact: bool
    warnings: list[str]
    skipped_rows: int = 0
    edge_communities: EdgeCommunities | None = None
    fingerprint: str | None = None
    columns: dict[str, Any] | None = None
    weight_scale: float | None = None
    update: Update | None = None
    column_names: dict[str, str] | None = None
    pins: Pins | None = None
    waiting_pins: int = 0
    set_aside: SetAside | None = None
    id_columns: IdColumns | None = None

    @property
    def format_version(self) -> int:
        if self.set_aside or self.id_columns:
            return 6
        if self.options.get("resolution") == "auto" or self.options.get("leaf_size"):
            return 5
        if (self.update and self.update.has_causes) or self.waiting_pins:
            return 4
        return 3 if self.pins else 2 if self.update else 1

    def to_json(self) -> str:
        head = {
            "format": FORMAT,
            "format_version": self.format_version,
            "best_level": best_level(self.levels),
            "seed": self.options["seed"],
        }
        return json.dumps(head | asdict(self), indent=2)


def write_manifest(manifest: Manifest, folder: Folder) -> None:
    (folder / FILE_NAME).write_text(manifest.to_json() + "\n")


def mark_unfinished(folder: Folder) -> None:
    """For a result that is written in place: `load` refuses it, and it may be overwritten."""
    (folder / FILE_NAME).write_text(json.dumps(_UNFINISHED))


def read_manifest(folder: Folder) -> Manifest:
    """Read a result's manifest, ignoring keys that this release does not know."""
    if not folder.exists():
        raise InputError(f"{folder} does not exist. Give the output folder of a run.")
    file = folder / FILE_NAME
    if not file.exists():
        raise InputError(
            f"{folder} is not a finished hlp-spark result: it has no {FILE_NAME}. "
            "Give the output folder of a run."
        )
    try:
        stored = json.loads(file.read_text())
        if stored == _UNFINISHED:
            raise UnfinishedError(
                f"{folder} is still being written, or its writer was killed. "
                "Wait, or write it again with overwrite=True."
            )
        if stored["format"] != FORMAT:
            raise ValueError(f"its format is not {FORMAT}")
        if stored["format_version"] <= FORMAT_VERSION:
            levels = [_level(level, stored["options"]) for level in stored["levels"]]
            best_level(levels)
            records: dict[str, Any] = {"levels": levels}
            for name, record in [
                ("edge_communities", EdgeCommunities),
                ("update", Update),
                ("pins", Pins),
                ("set_aside", SetAside),
                ("id_columns", IdColumns),
            ]:
                if stored.get(name):
                    records[name] = record(**_known(record, stored[name]))
            return Manifest(**_known(Manifest, stored | records))
    except UnfinishedError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"{file} cannot be read as an hlp-spark manifest ({type(error).__name__}: {error}). "
            "Check the path, or run again."
        ) from error
    raise InputError(
        f"{folder} has format version {stored['format_version']}, and this release reads up to "
        f"version {FORMAT_VERSION}. Upgrade hlp-spark."
    )


def _level(stored: dict[str, Any], options: dict[str, Any]) -> Level:
    """Before release 0.3, only the options recorded the resolution."""
    if "resolution" not in stored and options.get("score") in OBJECTIVES:
        stored = stored | {"resolution": options.get("resolution", 1.0)}
    return Level(**_known(Level, stored))


def _known(record: Any, stored: dict[str, Any]) -> dict[str, Any]:
    return {one.name: stored[one.name] for one in fields(record) if one.name in stored}
