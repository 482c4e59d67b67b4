"""The files that Databricks' commit protocol has not committed, and that its Spark does not read.

A write there leaves `_started_ID` in the folder, and then `_committed_ID`, which lists the files
that it has added and removed. Its files have `-tid-ID-` in their names. Those of a failed task, or
of a write that was overwritten, stay beside the others until the folder is vacuumed.
"""

import json
import re
from collections.abc import Callable, Collection

from hlp_spark.errors import InputError

_WRITE_OF_FILE = re.compile(r"-tid-(\d+)-")


def uncommitted(names: Collection[str], text_of: Callable[[str], str], folder: object) -> set[str]:
    """Return those of a folder's `names` that are no part of its table."""
    added, removed = set[str](), set[str]()
    for marker in (name for name in names if name.startswith("_committed_")):
        try:
            listed = json.loads(text_of(marker))
            added.update(listed["added"])
            removed.update(listed["removed"])
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{marker} in {folder} does not say which files are committed. Wait for the write "
                "to end, or give the files by a glob, such as 'part-*'."
            ) from error
    marked = {name.rpartition("_")[2] for name in names if re.match("_(started|committed)_", name)}
    written = (name for name in names if marked.intersection(_WRITE_OF_FILE.findall(name)))
    return (set(written) - added) | removed.intersection(names)
