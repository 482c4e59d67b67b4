"""The manifest: written last, so a folder that has one is a finished result."""

import json
from dataclasses import asdict, dataclass, fields
from typing import Any

from hlp_spark.algorithm.metrics import EdgeCommunities, Level, best_level
from hlp_spark.errors import InputError
from hlp_spark.spark.locations import Folder

FILE_NAME = "manifest.json"
FORMAT = "hlp-spark"
FORMAT_VERSION = 3
"""A result has the lowest version that holds it: 2 adds updates' gaps in the ids, and 3 pins."""
_UNFINISHED = {"format": FORMAT, "unfinished": True}


class UnfinishedError(InputError):
    pass


@dataclass(frozen=True)
class Update:
    """Counts of edges; then, by level, counts of each change and the lowest id never used."""

    added: int
    repeated: int
    removed: int
    absent: int
    changes: list[dict[str, int]]
    next_ids: list[int]


@dataclass(frozen=True)
class Pins:
    """Counts of the pinned nodes, and of their labels."""

    nodes: int
    labels: int


@dataclass(frozen=True)
class Manifest:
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

    def to_json(self) -> str:
        head = {
            "format": FORMAT,
            "format_version": 3 if self.pins else 2 if self.update else 1,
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
            levels = [Level(**_known(Level, level)) for level in stored["levels"]]
            best_level(levels)
            records: dict[str, Any] = {"levels": levels}
            for name, record in [
                ("edge_communities", EdgeCommunities),
                ("update", Update),
                ("pins", Pins),
            ]:
                if stored.get(name):
                    records[name] = record(**_known(record, stored[name]))
            return Manifest(**_known(Manifest, stored | records))
    except UnfinishedError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{file} cannot be read as an hlp-spark manifest ({type(error).__name__}: {error}). "
            "Check the path, or run again."
        ) from error
    raise InputError(
        f"{folder} has format version {stored['format_version']}, and this release reads up to "
        f"version {FORMAT_VERSION}. Upgrade hlp-spark."
    )


def _known(record: Any, stored: dict[str, Any]) -> dict[str, Any]:
    return {field.name: stored[field.name] for field in fields(record) if field.name in stored}
