"""The files that a path stands for: one, a folder of parts, a glob's matches or an archive's."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from hlp_spark.backends.locations import LocalLocation, Location
from hlp_spark.errors import EXAMPLES, InputError, counted, listed
from hlp_spark.logs import log
from hlp_spark.reading.files import archives
from hlp_spark.reading.files.input_file import File
from hlp_spark.reading.files.listing import Listing, is_bookkeeping, is_hidden, is_note, is_result

_WILDCARD = re.compile(r"[*?\[{]")


class Input:
    """A path, listed once. One that exists is never taken for a glob.

    Attributes:
        tables: The Delta, Hudi and Iceberg folders in it. Their files are listed only
            `into_tables`.
        warnings: What looks wrong in the files, for the manifest. Readers add to it.
    """

    def __init__(
        self, path: Location, sheets: Sequence[str] = (), *, into_tables: bool = False
    ) -> None:
        """Of a workbook with several sheets, the one that has a name in `sheets` is read."""
        self.path, listing = path, Listing(into_tables)
        self.warnings: list[str] = []
        found = _matches(path, listing)
        if not found:
            fault = "matches nothing" if _WILDCARD.search(path.uri) else "does not exist"
            raise InputError(f"{path} {fault}. Check the path.")
        self.matches = [match for match, _ in found]
        for match, names in found:
            listing.add(match, names if match.is_folder() else names[:-1])
        local = [one.location for one in listing.files if isinstance(one.location, LocalLocation)]
        self._versions = {location: location.version() for location in local}
        if listing.files and archives.is_archive(listing.files[0]):
            archives.unpack(listing, sheets)
        self._listing, self.tables = listing, listing.tables
        for note in listing.notes[:EXAMPLES]:
            log.info("Leaving out %s, which is no data by its name", note)
        if listing.skipped:
            self.warn(
                f"Left out {counted(len(listing.skipped), 'file or folder', 'files or folders')} "
                f"of {path}{listed(listing.skipped[:10])}\nA name that starts with _ or a dot is "
                "hidden, a citation or changelog is taken for a note, a stream's log says which "
                "files count, and of an archive one graph is read. Rename or unpack any that "
                "holds edges."
            )

    def __str__(self) -> str:
        return str(self.path)

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def check_unchanged(self) -> None:
        """Raise InputError if a file on this machine has been written to since it was listed."""
        for file in (file for file, version in self._versions.items() if file.version() != version):
            raise InputError(
                f"{file} changed while it was read. Run again once its writer has finished, or on "
                "a copy."
            )

    def files(self) -> list[File]:
        if not self._listing.files:
            raise InputError(f"{self} holds no data files. Check the path.")
        return self._listing.files

    def only_file(self, format: str) -> File:
        first, *others = self.files()
        if others:
            raise InputError(
                f"{self} is several files, but a graph that is {format} is one. Name it."
            )
        return first

    def uris(self, files: Sequence[File], base: str | None = None) -> list[str]:
        """Return few paths, all in `base`, below which Spark finds just these files."""
        few = [match.uri for match in self.matches]
        is_in_base = base is None or all(f"{uri}/".startswith(f"{base}/") for uri in few)
        if self._listing.spark_agrees and len(files) == len(self._listing.files) and is_in_base:
            return few
        return [file.location.uri for file in files if file.location is not None]


def _matches(path: Location, listing: Listing) -> list[tuple[Location, tuple[str, ...]]]:
    """Return each match, with its names from the first wildcard on."""
    if path.exists():
        return [(path, ())]
    if not _WILDCARD.search(path.uri):
        return []
    found = []
    for parent, names in _matches(path.parent(), listing):
        for child in parent.children() if parent.is_folder() else []:
            patterns = (fnmatchcase(child.name, one) for one in _patterns(path.name))
            if child.name != path.name and not any(patterns):
                continue
            if child.name == path.name or path.name[0] in "_.":
                found.append((child, (*names, child.name)))
            elif is_hidden(child.name):
                listing.skipped += [] if is_bookkeeping(child.name) else [str(child)]
            elif is_result(child) if child.is_folder() else _is_unasked_note(child.name, path.name):
                listing.leave_out(str(child), child.name)
            else:
                found.append((child, (*names, child.name)))
    return found


def _is_unasked_note(name: str, pattern: str) -> bool:
    return is_note(name) and not is_note(pattern)


def _patterns(name: str) -> list[str]:
    """Return what `fnmatch` needs for a glob as Spark reads it, with [^0] and {1,2}."""
    if (group := re.search(r"\{([^{}]*)\}", name)) is None:
        return [name.replace("[^", "[!")]
    names = (name[: group.start()] + one + name[group.end() :] for one in group[1].split(","))
    return [pattern for one in names for pattern in _patterns(one)]
