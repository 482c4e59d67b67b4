"""Paths on this machine, or on any file system that Spark's Hadoop client knows."""

import ctypes
import io
import os
import re
import shutil
import sys
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import IO, Any

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from hlp_spark.errors import InputError

_REMOTE = re.compile(r"(?!file:)[A-Za-z][A-Za-z0-9+.-]+:/")
_RENAMES_AT_ONCE = ("file:", "hdfs:", "viewfs:", "webhdfs:")
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


class Location(ABC):
    """An absolute path. `uri` is how Spark names it."""

    uri: str

    @property
    def name(self) -> str:
        return self.uri.rpartition("/")[2]

    @property
    def renames_at_once(self) -> bool:
        """Whether a folder moves in one step. An object store copies it file by file."""
        return self.uri.startswith(_RENAMES_AT_ONCE)

    def swap(self, other: "Location") -> bool:
        """Exchange two folders in one step; return False where that cannot be done."""
        return False

    def read_text(self) -> str:
        with self.open() as stream:
            return stream.read().decode()

    def write_text(self, text: str) -> None:
        with self.uploading() as path:
            path.write_bytes(text.encode())

    def holds(self, other: "Location") -> bool:
        return f"{other.uri}/".startswith(f"{self.uri.rstrip('/')}/")

    def data_files(self) -> list["Location"]:
        """Return this file, or the files below this folder that Spark does not hide."""
        if not self.is_folder():
            return [self]
        visible = (child for child in self.children() if not child.name.startswith(("_", ".")))
        return [file for child in visible for file in child.data_files()]

    @abstractmethod
    def __truediv__(self, name: str) -> "Location": ...

    @abstractmethod
    def parent(self) -> "Location": ...

    @abstractmethod
    def exists(self) -> bool: ...

    @abstractmethod
    def is_folder(self) -> bool: ...

    @abstractmethod
    def children(self) -> list["Location"]: ...

    @abstractmethod
    def make_folder(self) -> None:
        """Create this folder and its parents, or raise OSError."""

    @abstractmethod
    def delete(self) -> None:
        """Delete this file, or this folder with all it holds, if it is there."""

    @abstractmethod
    def rename(self, target: "Location") -> None:
        """Move this folder to where nothing is yet, or raise OSError."""

    @abstractmethod
    def open(self) -> IO[bytes]: ...

    @abstractmethod
    def downloaded(self) -> AbstractContextManager[Path]:
        """Lend a path on this machine that has the same content."""

    @abstractmethod
    def uploading(self) -> AbstractContextManager[Path]:
        """Lend a path on this machine; the file written there becomes this file."""


class LocalLocation(Location):
    def __init__(self, path: Path) -> None:
        self.path = path
        self.uri = f"file:{path.as_posix()}"

    def __str__(self) -> str:
        return str(self.path)

    def __truediv__(self, name: str) -> Location:
        return LocalLocation(self.path / name)

    def holds(self, other: Location) -> bool:
        if not isinstance(other, LocalLocation):
            return False
        return other.path.resolve().is_relative_to(self.path.resolve())

    def parent(self) -> Location:
        return LocalLocation(self.path.parent)

    def exists(self) -> bool:
        return os.path.exists(self.path)

    def is_folder(self) -> bool:
        return os.path.isdir(self.path)

    def children(self) -> list[Location]:
        return [LocalLocation(child) for child in sorted(self.path.iterdir())]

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


class HadoopLocation(Location):
    """The one place that calls into the JVM: DataFrames have no way to list, move or delete."""

    def __init__(self, file_system: Any, path: Any, path_class: Any, listed: Any = None) -> None:
        """`listed` is the status that a folder's listing gave, which spares a request."""
        self._fs, self._path, self._path_class = file_system, path, path_class
        self._listed = listed
        self.uri = path.toString()

    def __str__(self) -> str:
        return self.uri

    def __truediv__(self, name: str) -> Location:
        return self._at(self._path_class(f"{self.uri}/{name}"))

    def parent(self) -> Location:
        return self._at(self._path.getParent() or self._path)

    def exists(self) -> bool:
        return bool(self._fs.exists(self._path))

    def is_folder(self) -> bool:
        if self._listed is not None and self._listed.isFile():
            return False
        return bool(self._fs.isDirectory(self._path))

    def children(self) -> list[Location]:
        try:
            listed = self._fs.listStatus(self._path)
        except Py4JJavaError as error:
            raise OSError(_cause(error)) from error
        return sorted((self._at(status.getPath(), status) for status in listed), key=str)

    def make_folder(self) -> None:
        try:
            self._fs.mkdirs(self._path)
        except Py4JJavaError as error:
            raise OSError(_cause(error)) from error

    def delete(self) -> None:
        self._fs.delete(self._path, True)

    def rename(self, target: Location) -> None:
        # Hadoop would move this folder into an existing one.
        if target.exists() or not self._fs.rename(self._path, self._path_class(target.uri)):
            raise OSError(f"Could not move {self} to {target}")

    def open(self) -> IO[bytes]:
        try:
            return io.BufferedReader(_JavaStream(self._fs.open(self._path), self._size), 1 << 16)
        except Py4JJavaError as error:
            raise OSError(_cause(error)) from error

    @contextmanager
    def downloaded(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "copy")
            self._fs.copyToLocalFile(False, self._path, self._path_class(f"file:{copy}"), True)
            yield copy

    @contextmanager
    def uploading(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "copy")
            yield copy
            self._fs.copyFromLocalFile(self._path_class(f"file:{copy}"), self._path)

    def _at(self, path: Any, listed: Any = None) -> Location:
        return HadoopLocation(self._fs, path, self._path_class, listed)

    def _size(self) -> int:
        return int((self._listed or self._fs.getFileStatus(self._path)).getLen())


class _JavaStream(io.RawIOBase):
    def __init__(self, stream: Any, size: Callable[[], int]) -> None:
        self._stream, self._size = stream, size
        self._at = self._java_at = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        start = self._size() if whence == io.SEEK_END else self._at * (whence == io.SEEK_CUR)
        self._at = max(0, start + offset)
        return self._at

    def readinto(self, buffer: Any) -> int:
        try:
            if self._at != self._java_at:
                if self._at >= self._size():  # Hadoop refuses to go there
                    return 0
                self._stream.seek(self._at)
            data = self._stream.readNBytes(len(buffer))
        except Py4JJavaError as error:
            raise OSError(_cause(error)) from error
        self._at = self._java_at = self._at + len(data)
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        if not self.closed:
            self._stream.close()
        super().close()


def is_remote(path: str) -> bool:
    """Whether a path names a file system other than this machine's."""
    return _REMOTE.match(path) is not None


def is_connect(spark: SparkSession) -> bool:
    return ".connect." in type(spark).__module__


def locate(path: str | os.PathLike[str], spark: SparkSession | None) -> Location:
    """Resolve a path as Spark would: without a scheme it is on the default file system."""
    text = os.fspath(path)
    if not text:
        raise InputError("A path is empty. Give the name of a file or folder.")
    if spark is None or is_connect(spark):
        if is_remote(text):
            raise InputError(
                f"{text} cannot be reached over Spark Connect. Use a folder that this machine "
                "and the server share, or run under spark-submit."
            )
        return _local(text)

    session: Any = spark
    settings = session._jsparkSession.sessionState().newHadoopConf()
    is_plain = not is_remote(text) and settings.get("fs.defaultFS", "file:").startswith("file:")
    if is_plain or text.startswith("file:"):
        return _local(text)
    path_class = session._jvm.org.apache.hadoop.fs.Path
    try:
        file_system = path_class(text).getFileSystem(settings)
    except (Py4JJavaError, PySparkException) as error:
        raise InputError(
            f"Spark cannot open {text}: {_cause(error)}. Check the address, and that the file "
            "system's jars are given to Spark."
        ) from error
    return HadoopLocation(file_system, file_system.makeQualified(path_class(text)), path_class)


def _local(text: str) -> Location:
    path = re.sub(r"^file:(//(localhost)?(?=/))?", "", text)
    return LocalLocation(Path(os.path.abspath(os.path.expanduser(path))))


def _cause(error: Exception) -> str:
    message = error.java_exception.getMessage() if isinstance(error, Py4JJavaError) else error
    return str(message).partition("\n")[0]
