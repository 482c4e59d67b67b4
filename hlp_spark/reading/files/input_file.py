"""One file of an input: on a file system, or taken from an archive."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import IO, TypeVar
from urllib.parse import unquote

from hlp_spark.backends.locations import LocalLocation, Location
from hlp_spark.errors import InputError
from hlp_spark.system import threads

START_BYTES = 512
_NULL_PARTITIONS = ("__HIVE_DEFAULT_PARTITION__", "")
_Place = TypeVar("_Place", "File", Location)
_Found = TypeVar("_Found")


@dataclass(frozen=True, eq=False)
class File:
    """One data file of an input.

    `path` has the folders below the input, then the name. A member of an archive has no `location`.
    """

    label: str
    path: tuple[str, ...]
    opener: Callable[[], IO[bytes]]
    location: Location | None = None

    @classmethod
    def at(cls, location: Location, folders: tuple[str, ...]) -> "File":
        return cls(str(location), (*folders, location.name), location.open, location)

    def __str__(self) -> str:
        return self.label

    @property
    def name(self) -> str:
        return self.path[-1]

    @property
    def partitions(self) -> dict[str, str | None]:
        """The columns that its folders give, such as day=2."""
        pairs = (folder.partition("=") for folder in self.path[:-1])
        return {
            unquote(key): None if value in _NULL_PARTITIONS else unquote(value)
            for key, _, value in pairs
            if key and _
        }

    @property
    def spark_finds(self) -> bool:
        """Spark skips a name that starts with _ or a dot, and Hadoop fails on a colon."""
        return self.location is not None and self.name[0] not in "_." and ":" not in self.name

    @property
    def is_remote(self) -> bool:
        return _is_remote(self.location)

    @property
    def is_empty(self) -> bool:
        """On a server, the folder's listing has told."""
        location = self.location
        return not (location.size() if location and self.is_remote else self.start)

    @cached_property
    def start(self) -> bytes:
        """Its first bytes, not unpacked."""
        if self.is_remote and self.is_empty:
            return b""
        with self.open() as stream:
            return stream.read(START_BYTES)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            stream = self.opener()
        except OSError as error:
            raise InputError(
                f"{self} cannot be read: {error.strerror or error}. Check that it is there, and "
                "who may read it."
            ) from error
        with stream:
            yield stream


def for_each(places: Sequence[_Place], look: Callable[[_Place], _Found]) -> list[_Found]:
    """Look into each file or folder; into several at once where that is waiting for a server."""
    first = [one.location if isinstance(one, File) else one for one in places[:1]]
    if len(places) < threads.REQUESTS_AT_ONCE or not _is_remote(first[0]):
        return list(map(look, places))
    return threads.waiting(look, places)


def _is_remote(location: Location | None) -> bool:
    return location is not None and not isinstance(location, LocalLocation)
