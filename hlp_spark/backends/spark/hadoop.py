"""Paths on any file system that Spark's Hadoop client knows.

This calls into the JVM, as DataFrames have no way to list, move or delete.
"""

import io
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, Any, NamedTuple

from hlp_spark.backends.locations import Location
from hlp_spark.backends.spark.java_errors import Py4JJavaError, cause
from hlp_spark.system import threads

_RENAMES_AT_ONCE = ("file:", "hdfs:", "viewfs:", "webhdfs:", "swebhdfs:")
_STATUS = re.compile(r"(?s)\{path=(.*?); isDirectory=(?:true|false; length=(\d+));")


class _Listed(NamedTuple):
    """What a folder's listing said of a child, which spares requests. A folder has no `size`."""

    size: int | None


class HadoopLocation(Location):
    """A path on HDFS, an object store, or any other file system that Hadoop opens."""

    def __init__(self, file_system: Any, uri: str, jvm: Any, listed: _Listed | None = None) -> None:
        self._fs, self.uri, self._jvm, self._listed = file_system, uri, jvm, listed

    def __truediv__(self, name: str) -> Location:
        return self._at(f"{self.uri.rstrip('/')}/{name}")

    @property
    def renames_at_once(self) -> bool:
        return self.uri.startswith(_RENAMES_AT_ONCE)

    def parent(self) -> Location:
        return self._at((self._path.getParent() or self._path).toString())

    def exists(self) -> bool:
        return bool(self._fs.exists(self._path))

    def is_folder(self) -> bool:
        if self._listed is not None:
            return self._listed.size is None
        return bool(self._fs.isDirectory(self._path))

    def size(self) -> int:
        if self._listed is not None and self._listed.size is not None:
            return self._listed.size
        return int(self._fs.getFileStatus(self._path).getLen())

    def children(self) -> list[Location]:
        try:
            listed = self._fs.listStatus(self._path)
        except Py4JJavaError as error:
            raise OSError(cause(error)) from error
        return sorted((self._at(uri, _Listed(size)) for uri, size in self._sizes(listed)), key=str)

    def make_folder(self) -> None:
        try:
            self._fs.mkdirs(self._path)
        except Py4JJavaError as error:
            raise OSError(cause(error)) from error

    def delete(self) -> None:
        try:
            self._fs.delete(self._path, True)
        except Py4JJavaError as error:
            raise OSError(cause(error)) from error

    def rename(self, target: Location) -> None:
        # Hadoop would move this folder into an existing one.
        if target.exists() or not self._fs.rename(self._path, self._java_path(target.uri)):
            raise OSError(f"Could not move {self} to {target}")

    def open(self) -> IO[bytes]:
        try:
            return io.BufferedReader(_JavaStream(self._fs.open(self._path), self.size), 1 << 16)
        except Py4JJavaError as error:
            raise OSError(cause(error)) from error

    @contextmanager
    def downloaded(self) -> Iterator[Path]:
        """Of a folder, only the data files are fetched, several at once."""
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "copy")

            def fetch(file: Location) -> None:
                target = f"file:{copy}{file.uri.removeprefix(self.uri.rstrip('/'))}"
                self._fs.copyToLocalFile(False, *map(self._java_path, (file.uri, target)), True)

            if self.is_folder():
                copy.mkdir()
            threads.waiting(fetch, self.data_files())
            yield copy

    @contextmanager
    def uploading(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "copy")
            yield copy
            self._fs.copyFromLocalFile(self._java_path(f"file:{copy}"), self._path)

    @cached_property
    def _path(self) -> Any:
        return self._java_path(self.uri)

    def _java_path(self, uri: str) -> Any:
        return getattr(self._jvm, "org.apache.hadoop.fs.Path")(uri)

    def _at(self, uri: str, listed: _Listed | None = None) -> Location:
        return HadoopLocation(self._fs, uri, self._jvm, listed)

    def _sizes(self, statuses: Any) -> list[tuple[str, int | None]]:
        """Read all statuses from one text, where it is plain, to spare calls to the JVM."""
        text = getattr(self._jvm, "org.apache.commons.lang3.ArrayUtils").toString(statuses)
        found = [(uri, int(size) if size else None) for uri, size in _STATUS.findall(text)]
        is_plain = (
            len(found) == text.count("{path=") == text.count("; isDirectory=") == len(statuses)
        )
        if found and is_plain and found[0] == _size(statuses[0]):  # viewfs prints other values
            return found
        return list(map(_size, statuses))


def _size(status: Any) -> tuple[str, int | None]:
    return status.getPath().toString(), None if status.isDirectory() else status.getLen()


class _JavaStream(io.RawIOBase):
    """Hadoop's input stream as a Python file. It seeks only when it next reads."""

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
            raise OSError(cause(error)) from error
        self._at = self._java_at = self._at + len(data)
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        if not self.closed:
            self._stream.close()
        super().close()
