"""Places for tables and files.

A `Folder` is any place that Spark can use for a table. A `Location` is one whose files this process
can open too, and a `LocalLocation` is on this machine. The other kinds are in `spark/`.
"""

import ctypes
import os
import shutil
import sys
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import IO, Any

from hlp_spark.backends import commits

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


class Folder(ABC):
    """All that a run needs of a place for its tables, which only Spark may be able to open."""

    uri: str

    def __str__(self) -> str:
        return self.uri

    @property
    def name(self) -> str:
        return self.uri.rpartition("/")[2]

    @abstractmethod
    def __truediv__(self, name: str) -> "Folder": ...

    @abstractmethod
    def exists(self) -> bool: ...

    @abstractmethod
    def children(self) -> Sequence["Folder"]: ...

    def data_files(self) -> Sequence["Folder"]:
        """Return the files of this table that Spark would read."""
        raise NotImplementedError(f"{self} is not made of files that can be named")

    @abstractmethod
    def delete(self) -> None:
        """Delete this file, or this folder with all it holds, if it is there."""

    @abstractmethod
    def read_text(self) -> str:
        """Return the text of this file, or of the only file in this folder; or raise OSError."""

    @abstractmethod
    def write_text(self, text: str) -> None: ...

    @abstractmethod
    def save(self, frame: Any, options: dict[str, str]) -> None:
        """Have Spark write a DataFrame here, with options for its Parquet writer."""

    @abstractmethod
    def downloaded(self) -> AbstractContextManager[Path]:
        """Lend a path on this machine that has the same content."""

    @abstractmethod
    def filling(self) -> AbstractContextManager["Location"]:
        """Lend a folder; the Parquet files that this process writes there become this table."""


class Location(Folder):
    """An absolute path whose files this process can open. `uri` is how Spark names it."""

    @property
    def full_uri(self) -> str:
        """The name that every session gives this place. Over Connect, `uri` may lack its scheme."""
        return self.uri

    @property
    def renames_at_once(self) -> bool:
        """Whether a folder moves in one step. An object store copies it file by file."""
        return True

    def swap(self, other: "Location") -> bool:
        """Exchange two folders in one step; return False where that cannot be done."""
        return False

    def read_text(self) -> str:
        if len(files := self.data_files()) != 1:
            raise OSError(f"{self} is a folder")
        with files[0].open() as stream:
            return stream.read().decode()

    def write_text(self, text: str) -> None:
        with self.uploading() as path:
            path.write_bytes(text.encode())

    def save(self, frame: Any, options: dict[str, str]) -> None:
        frame.write.options(**options).parquet(self.uri)

    def filling(self) -> AbstractContextManager["Location"]:
        return nullcontext(self)

    def holds(self, other: "Location") -> bool:
        return f"{other.uri}/".startswith(f"{self.uri.rstrip('/')}/")

    def data_files(self) -> list["Location"]:
        """Return this file, or the files below this folder that Spark does not hide."""
        if not self.is_folder():
            return [self]
        children = {child.name: child for child in self.children()}
        hidden = self.uncommitted(children) | {name for name in children if name[0] in "_."}
        visible = (child for name, child in children.items() if name not in hidden)
        return [file for child in visible for file in child.data_files()]

    def uncommitted(self, names: Collection[str]) -> set[str]:
        """Return those of this folder's children that a failed or replaced write has left."""
        return commits.uncommitted(names, lambda name: (self / name).read_text(), self)

    @abstractmethod
    def __truediv__(self, name: str) -> "Location": ...

    @abstractmethod
    def parent(self) -> "Location": ...

    @abstractmethod
    def is_folder(self) -> bool: ...

    @abstractmethod
    def size(self) -> int: ...

    @abstractmethod
    def children(self) -> list["Location"]: ...

    @abstractmethod
    def make_folder(self) -> None:
        """Create this folder and its parents, or raise OSError."""

    @abstractmethod
    def rename(self, target: "Location") -> None:
        """Move this folder to where nothing is yet, or raise OSError."""

    @abstractmethod
    def open(self) -> IO[bytes]: ...

    @abstractmethod
    def uploading(self) -> AbstractContextManager[Path]:
        """Lend a path on this machine; the file written there becomes this file."""


class LocalLocation(Location):
    """A path on this machine. Over Spark Connect, its `scheme` is what the server accepts."""

    def __init__(self, path: Path, scheme: str = "file:") -> None:
        self.path, self._scheme = path, scheme
        self.uri = f"{scheme}{path.as_posix()}"

    def __str__(self) -> str:
        return str(self.path)

    @property
    def full_uri(self) -> str:
        return LocalLocation(self.path).uri

    def __truediv__(self, name: str) -> Location:
        return LocalLocation(self.path / name, self._scheme)

    def holds(self, other: Location) -> bool:
        if not isinstance(other, LocalLocation):
            return False
        return other.path.resolve().is_relative_to(self.path.resolve())

    def parent(self) -> Location:
        return LocalLocation(self.path.parent, self._scheme)

    def resolved(self) -> Location:
        return LocalLocation(self.path.resolve(), self._scheme)

    def exists(self) -> bool:
        return os.path.exists(self.path)

    def is_folder(self) -> bool:
        return os.path.isdir(self.path)

    def size(self) -> int:
        return self.path.stat().st_size

    def version(self) -> object:
        """Return a value that changes whenever this file is written to, replaced or removed."""
        with suppress(OSError):
            status = self.path.stat()
            return status.st_ino, status.st_size, status.st_mtime_ns
        return None

    def children(self) -> list[Location]:
        return [LocalLocation(child, self._scheme) for child in sorted(self.path.iterdir())]

    def make_folder(self) -> None:
        self.path.mkdir(parents=True, exist_ok=True)

    def delete(self) -> None:
        if self.is_folder():
            shutil.rmtree(self.path, ignore_errors=True)
        elif self.exists():
            self.path.unlink(missing_ok=True)

    def swap(self, other: Location) -> bool:
        if sys.platform != "linux" or not hasattr(libc := ctypes.CDLL(None), "renameat2"):
            return False
        one, another = os.fsencode(self.path), os.fsencode(str(other))
        return not libc.renameat2(_AT_FDCWD, one, _AT_FDCWD, another, _RENAME_EXCHANGE)

    def rename(self, target: Location) -> None:
        self.path.rename(str(target))

    def open(self) -> IO[bytes]:
        return self.path.open("rb")

    def downloaded(self) -> AbstractContextManager[Path]:
        return nullcontext(self.path)

    def uploading(self) -> AbstractContextManager[Path]:
        self.parent().make_folder()
        return nullcontext(self.path)
