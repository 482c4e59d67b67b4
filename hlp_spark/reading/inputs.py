"""The files that a path stands for: one file, a folder of parts, or the matches of a glob."""

import re
from dataclasses import dataclass
from fnmatch import fnmatchcase

from hlp_spark.errors import InputError
from hlp_spark.spark.locations import Location

_WILDCARD = re.compile(r"[*?\[]")


@dataclass(frozen=True)
class Input:
    path: Location
    matches: list[Location]

    @classmethod
    def find(cls, path: Location) -> "Input":
        """A path that exists is never taken for a glob."""
        matches = _matches(path)
        if not matches:
            fault = "matches nothing" if _WILDCARD.search(path.uri) else "does not exist"
            raise InputError(f"{path} {fault}. Check the path.")
        return cls(path, matches)

    def __str__(self) -> str:
        return str(self.path)

    @property
    def uris(self) -> list[str]:
        return [match.uri for match in self.matches]

    def files(self) -> list[Location]:
        files = [file for match in self.matches for file in match.data_files()]
        if not files:
            raise InputError(f"The folder {self} holds no data files. Check the path.")
        return files

    def only_file(self, format: str) -> Location:
        first, *others = self.files()
        if others:
            raise InputError(f"{self} is several files, but a {format} graph is one. Name it.")
        return first


def _matches(path: Location) -> list[Location]:
    if path.exists():
        return [path]
    if not _WILDCARD.search(path.uri):
        return []
    children = [
        child
        for parent in _matches(path.parent())
        if parent.is_folder()
        for child in parent.children()
    ]
    shows_hidden = path.name.startswith(("_", "."))
    return [
        child
        for child in children
        if fnmatchcase(child.name, path.name) and (shows_hidden or child.name[0] not in "_.")
    ]
