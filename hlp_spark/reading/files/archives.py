"""The graph in a zip or tar archive.

Its members are streamed into one nameless temporary file, so their names never become paths.
"""

import io
import re
import shutil
import stat
import tarfile
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import IO, Any, NamedTuple

from hlp_spark.errors import InputError, listed, shown
from hlp_spark.reading.files import workbooks
from hlp_spark.reading.files.input_file import File
from hlp_spark.reading.files.listing import Listing, is_bookkeeping, is_hidden, is_note
from hlp_spark.reading.files.unpacking import opened, read_head, too_large, unpacked_limit

MOST_MEMBERS = 10_000
_LARGEST_TAR_HEADER = 1 << 20
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_TAR = (b"ustar\0", b"ustar  \0")
_OF_SPREADSHEETS = ("[Content_Types].xml", "mimetype")
_OF_TABLES = ("_delta_log", ".hoodie", "_spark_metadata")
_GRAPH = re.compile(
    r"out\..*|.*\.(gml|graphml|gexf|sif|net|mtx|graph|metis|edges|edgelist)", re.IGNORECASE
)
_PART = re.compile(r"(?:part|data)[-_.]?[0-9].*|[0-9a-f]{32}-[0-9]+\.parquet|[0-9]+\.parquet")


class _Member(NamedTuple):
    """One entry of an archive. `open` is None for a folder or a link."""

    name: str
    size: int
    open: Callable[[], IO[bytes] | None] | None


def is_archive(file: File) -> bool:
    return file.start.startswith(_ZIP) or read_head(file, 265)[257:].startswith(_TAR)


def unpack(listing: Listing, sheets: Sequence[str]) -> None:
    """Put the graph of each archive in the archive's place. A workbook becomes a sheet's text."""
    spool, files = _Spool(), []
    for file in listing.files:
        if not is_archive(file):
            files.append(file)
        elif workbooks.is_workbook(file):
            with workbooks.sheet_as_text(file, sheets) as (label, text):
                files.append(File(label, (*file.path[:-1], "sheet.tsv"), spool.add(text)))
        else:
            files += _graph(file, _spooled(file, spool, listing), listing)
    listing.files, listing.spark_agrees = files, False


def _graph(archive: File, members: list[File], listing: Listing) -> list[File]:
    """Return the only member, the parts of one table, or the only one named like a graph."""
    parts = [member for member in members if _PART.fullmatch(member.name)]
    named = [member for member in members if _GRAPH.fullmatch(member.name)]
    if len(members) == 1 or 0 < len(parts) == len(members):
        return members
    if len(named) == 1:
        listing.skipped += [str(member) for member in members if member not in named]
        return named
    if not members:
        raise InputError(f"The archive {archive} holds no data file. Check the path.")
    names = listed(shown("/".join(member.path)) for member in members[:10])
    raise InputError(
        f"The archive {archive} holds several files that could be the graph{names}\n"
        "Unpack it, and name the one to read."
    )


def _spooled(archive: File, spool: "_Spool", listing: Listing) -> list[File]:
    members, limit, total = [], unpacked_limit(archive), 0
    read = _zip_members if archive.start.startswith(_ZIP) else _tar_members
    try:
        for count, member in enumerate(read(archive, limit), 1):
            total += member.size
            if total > limit:
                raise too_large(archive, limit)
            if count > MOST_MEMBERS:
                raise InputError(f"{archive} has over {MOST_MEMBERS:,} members. Unpack it.")
            path = tuple(name for name in re.split(r"[/\\]", member.name) if name.strip("."))
            label = f"{shown('/'.join(path))} in {archive}"
            _refuse_other_kinds(archive, path)
            if not path or member.name.endswith("/") or any(map(is_bookkeeping, path)):
                continue
            if is_note(path[-1]):
                listing.leave_out(label, path[-1])
            elif any(map(is_hidden, path)) or (stream := member.open and member.open()) is None:
                listing.skipped.append(label)
            else:
                with stream:
                    members.append(File(label, (*archive.path[:-1], *path), spool.add(stream)))
    except InputError:
        raise
    except (
        *(zipfile.BadZipFile, tarfile.TarError, zlib.error),
        *(EOFError, ValueError, OverflowError, NotImplementedError, RecursionError, OSError),
    ) as error:
        if getattr(error, "errno", None) not in (None, 22):  # 22: an offset before the start
            raise
        raise InputError(f"{archive} is cut short or damaged ({error}). Fetch it again.") from error
    return members


def _refuse_other_kinds(archive: File, path: tuple[str, ...]) -> None:
    if len(path) == 1 and path[0] in _OF_SPREADSHEETS:
        raise InputError(f"{archive} is a document other than an Excel workbook. Save it as CSV.")
    if any(name in _OF_TABLES or ".metadata.json" in name for name in path):
        raise InputError(f"{archive} holds a table whose log says which files count. Unpack it.")


def _zip_members(archive: File, limit: int) -> Iterator[_Member]:
    with archive.open() as stream, zipfile.ZipFile(stream) as packed:
        if sum(info.file_size for info in packed.infolist()) > limit:
            raise too_large(archive, limit)
        for info in packed.infolist():
            # Python unpacks the other methods without a bound on memory.
            if info.flag_bits & 1 or info.compress_type > zipfile.ZIP_DEFLATED:
                raise InputError(f"{archive} is encrypted, or not packed by Deflate. Unpack it.")
            is_link = stat.S_ISLNK(info.external_attr >> 16)
            yield _Member(
                info.filename, info.file_size, None if is_link else partial(packed.open, info)
            )


def _tar_members(archive: File, limit: int) -> Iterator[_Member]:
    with opened(archive) as stream:
        with tarfile.open(fileobj=stream, mode="r|", tarinfo=_TarHeader) as packed:
            for info in packed:
                open = partial(packed.extractfile, info) if info.isfile() else None
                yield _Member(info.name + "/" * info.isdir(), info.size, open)
        stream.read(_LARGEST_TAR_HEADER)  # a checksum is only checked at the end


class _TarHeader(tarfile.TarInfo):
    """A tar header that is refused if it is damaged or very large."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> "_TarHeader":
        """tarfile would take a damaged or missing header for the archive's end."""
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if type(error).__name__ == "EOFHeaderError":
                raise
            raise tarfile.ReadError(str(error)) from error

    def _proc_member(self, archive: tarfile.TarFile) -> Any:
        """tarfile's hook for subclasses. It would read an extended header of any size at once."""
        if self.size < 0 or (not self.isfile() and self.size > _LARGEST_TAR_HEADER):
            raise tarfile.ReadError("a header is too large")
        return super()._proc_member(archive)  # type: ignore[misc]


class _Spool:
    """One temporary file that holds the unpacked members, one after another."""

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile()  # noqa: SIM115 (it lasts as long as its members)
        weakref.finalize(self, self.file.close)

    def add(self, stream: IO[bytes]) -> Callable[[], IO[bytes]]:
        start = self.file.seek(0, io.SEEK_END)
        shutil.copyfileobj(stream, self.file, 1 << 20)
        size = self.file.tell() - start
        return lambda: io.BufferedReader(_Slice(self, start, size))


class _Slice(io.RawIOBase):
    """One member of a `_Spool`, as a file of its own."""

    def __init__(self, spool: _Spool, start: int, size: int) -> None:
        self._spool, self._start, self._size, self._at = spool, start, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = max(0, offset + (0, self._at, self._size)[whence])
        return self._at

    def readinto(self, buffer: Any) -> int:
        self._spool.file.seek(self._start + self._at)
        data = self._spool.file.read(max(0, min(len(buffer), self._size - self._at)))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)
