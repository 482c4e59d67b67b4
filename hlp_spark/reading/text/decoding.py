"""An input's text, whatever its encoding and packing: as a sample, a stream or chunks of lines."""

import codecs
import copy
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import IO, TypeVar

from hlp_spark.errors import InputError, shown
from hlp_spark.logs import progress
from hlp_spark.reading.files.archives import is_archive
from hlp_spark.reading.files.input_file import File, for_each
from hlp_spark.reading.files.input_path import Input
from hlp_spark.reading.files.unpacking import (
    is_packed,
    opened,
    read_head,
    refuse_large_zstandard,
    spark_opens,
    spark_opens_or_fails,
)
from hlp_spark.reading.text import sample
from hlp_spark.reading.text.sample import LONGEST_LINE, Sample

_CHUNK_CHARACTERS = 4 << 20
OPENED_PARTS = 16
ENDLESS_LINE = 32 << 20
"""A longer line is not even read to its end, and so cannot be skipped."""
_MOST_PROBES, _MOST_PROBED_BYTES = 256, 64 << 20
ENCODING_FIX = (
    "Name its encoding, as in --encoding cp1252 for Western Windows, or save it as UTF-8."
)

_UTF_8 = "utf-8-sig"
_UNICODE_SIGNS = [
    (rb"\xef\xbb\xbf", _UTF_8),
    (rb"\xff\xfe\0\0|\0\0\xfe\xff", "utf-32"),
    (rb"\xff\xfe|\xfe\xff", "utf-16"),
    (rb"([^\0]\0){3}", "utf-16-le"),
    (rb"(\0[^\0]){3}", "utf-16-be"),
]
_NOT_TEXT = [
    (rb"\xd0\xcf\x11\xe0", "a spreadsheet", "Save it as CSV."),
    (rb"(?s)PAR1.{0,60}[\x00-\x08\x15]", "Parquet", "Unpack it, or move it away from the text."),
]
_Read = TypeVar("_Read")
Join = Callable[[Iterable[str]], Iterable[str]]


class TooLargeToCopyError(InputError):
    """The driver would have to convert more text for Spark than it may."""


class PartsDifferError(Exception):
    """A part is not as it was assumed to be. It has been opened, so reading again takes it in."""


class Text:
    """The text files of an input. A file's own byte-order mark outranks `encoding`.

    Of many parts on a server the driver opens only the first few. The others are `assumed` to be
    like them, until the lines that Spark has read call for `check`.
    """

    def __init__(self, input: Input, encoding: str | None = None, skip_lines: int = 0) -> None:
        self.input, self._skip_lines, self.files = input, skip_lines, input.files()
        self._default = _UTF_8 if encoding is None else _checked(encoding)
        self._encodings: dict[File, str] = {}
        self.assumed: set[File] = set()
        filled = [file for file in self.files if file.is_remote and not file.is_empty]
        self._open(first := filled[:OPENED_PARTS])
        if all(map(self.is_direct, first)) and any(read_head(file, 1) for file in first):
            self.assumed.update(filter(spark_opens_or_fails, filled[OPENED_PARTS:]))
        self._open([file for file in self.files if file not in self.assumed])
        self.first = next((file for file in self.files if read_head(file, 1)), self.files[0])

    def check(self, files: Iterable[File], *, they_differ: bool = False) -> None:
        """Open assumed parts. Raise PartsDifferError if Spark has misread one, or `they_differ`."""
        doubtful = sorted(self.assumed.intersection(files), key=str)
        self.assumed.difference_update(doubtful)
        self._open(doubtful)
        if doubtful and (they_differ or not all(map(self.is_direct, doubtful))):
            raise PartsDifferError

    def open_all(self) -> None:
        """For a driver that reads the files itself."""
        self.assumed.clear()
        self._open(self.files)

    def only(self, files: list[File]) -> "Text":
        part = copy.copy(self)
        part.files, part.first = files, self.first if self.first in files else files[0]
        return part

    def describe(self, format: str) -> str:
        encoding = self._encodings[self.first]
        return format if encoding == _UTF_8 else f"{format}, in {encoding}"

    def head(self, file: File) -> str:
        """Return the text that a sample is made of."""
        with self.opened(file, errors="replace") as stream:
            head = stream.read(sample.SAMPLE_BYTES)
        if "\0" in head and _is_binary(head):
            raise InputError(f"{file} is binary, or damaged. Give Parquet, ORC or text.")
        return head

    def sample(self, file: File | None = None) -> Sample:
        head = self.head(file or self.first)
        return Sample.of(
            file or self.first, head, len(head) < sample.SAMPLE_BYTES, self._skip_lines
        )

    def pieces(self) -> Iterator[str | bytes]:
        """Yield the only file in parts; as bytes where only its content can tell the encoding."""
        is_open = self._encodings[self.first] == _UTF_8 and not self._skip_lines
        with opened(self.first) if is_open else self.opened(self.first) as stream:
            while piece := stream.read(1 << 16):
                yield piece

    def lines(self, errors: str = "surrogateescape") -> Iterator[str]:
        """Yield the only file's lines, for a format in which one may be longer than a row."""
        with self.opened(self.first, errors) as stream:
            while line := stream.readline(ENDLESS_LINE + 1):
                if len(line) > ENDLESS_LINE:
                    raise _endless_line(self.first)
                yield line.removesuffix("\n")

    @contextmanager
    def opened(self, file: File, errors: str = "strict") -> Iterator[IO[str]]:
        encoding = self._encodings[file]
        try:
            with opened(file) as packed, io.TextIOWrapper(packed, encoding, errors) as stream:
                for _ in range(self._skip_lines):
                    if not stream.readline(LONGEST_LINE):
                        break
                yield stream
        except UnicodeError as error:
            name = encoding.removesuffix("-sig").upper()
            raise InputError(f"{file} has text that is not {name}. {ENCODING_FIX}") from error

    def chunks(self, file: File, join: Join | None = None) -> Iterator[str]:
        """Yield a file's text in whole lines, for which `join` may make one line of several.

        Bytes that are not UTF-8 pass through as surrogates, as they do no harm in an unused column.
        """
        errors = "surrogateescape" if self._encodings[file] == _UTF_8 else "strict"
        with self.opened(file, errors) as stream:
            if join is None:
                while chunk := stream.read(_CHUNK_CHARACTERS):
                    begun = len(chunk) - 1 - chunk.rfind("\n")
                    yield chunk + (_bounded_line(stream, file, begun) or "\n" if begun else "")
                return
            lines = (line[:-1] for line in iter(partial(_bounded_line, stream, file), ""))
            held = io.StringIO()
            for row in join(lines):
                held.write(f"{row}\n")
                if held.tell() >= _CHUNK_CHARACTERS:
                    yield held.getvalue()
                    held = io.StringIO()
            yield held.getvalue()

    def _open(self, files: list[File]) -> None:
        new = [file for file in files if file not in self._encodings]
        found = for_each(new, partial(_encoding_of, default=self._default))
        self._encodings.update(zip(new, found, strict=True))

    def is_direct(self, file: File) -> bool:
        """Whether Spark reads it where it is."""
        return file in self.assumed or (
            self._encodings[file] == _UTF_8 and spark_opens(file) and not self._skip_lines
        )


def until_alike(read: Callable[[], _Read]) -> _Read:
    """Read again while parts turn out to differ. Each time fewer of them are assumed."""
    while True:
        with suppress(PartsDifferError):
            return read()
        progress.info("Some parts differ from the first ones. Reading again.")


def refuse_endless_lines(text: Text, files: list[File]) -> None:
    """Spark holds a line whole, so one without end would kill its JVM.

    A plain file is probed at a few places. Small packed ones, which may unpack to anything, are
    read through.
    """
    budget = _MOST_PROBED_BYTES
    for file in (file for file in files if file not in text.assumed and file.location):
        size, is_suspect = file.location.size() if file.location else 0, is_packed(file)
        if is_suspect and (budget := budget - size) < 0:
            continue
        with file.open() as stream:
            for place in range(
                0, size - ENDLESS_LINE // 2, max(ENDLESS_LINE // 2, size // _MOST_PROBES)
            ):
                stream.seek(place)
                is_suspect |= not re.search(b"[\r\n]", stream.read(LONGEST_LINE + 2))
        for _ in text.chunks(file) if is_suspect else ():
            pass


def _endless_line(file: File) -> InputError:
    return InputError(
        f"{file} has a line of over {ENDLESS_LINE >> 20} MiB, which is the limit. Check that it is "
        "a graph file, and save it with one edge a line."
    )


def _bounded_line(stream: IO[str], file: File, begun: int = 0) -> str:
    """Return the rest of a line, of which `begun` characters have been read, and a line break.

    Of one that is too long, return only as much as shows that.
    """
    line = rest = stream.readline(LONGEST_LINE + 2)
    length = begun + len(line)
    while rest and not rest.endswith("\n"):
        if (length := length + len(rest := stream.readline(LONGEST_LINE))) > ENDLESS_LINE:
            raise _endless_line(file)
    return line and line.removesuffix("\n") + "\n"


def _encoding_of(file: File, default: str) -> str:
    """Return a file's encoding, or refuse one that is no text."""
    head = read_head(file, 64)
    for signature, kind, fix in _NOT_TEXT:
        if re.match(signature, head):
            raise InputError(f"{file} is {kind}. {fix}")
    if is_archive(file):
        raise InputError(f"{file} is an archive among other files, or in another. Unpack it.")
    refuse_large_zstandard(file)
    return next((name for sign, name in _UNICODE_SIGNS if re.match(sign, head)), default)


def _is_binary(head: str) -> bool:
    """A NUL in a value is text. A run of them is a block that was lost."""
    odd = len(re.findall("[\0-\x08\ufffd]", head))
    return "\0" * 8 in head or "\0" in head.partition("\n")[0] or odd > max(len(head) / 20, 8)


def _checked(encoding: str) -> str:
    try:
        "".encode(encoding)
        name = codecs.lookup(encoding).name
    except (LookupError, ValueError) as error:
        raise InputError(
            f"There is no encoding {shown(encoding)}. Give a name such as cp1252 or shift_jis."
        ) from error
    return _UTF_8 if name == "utf-8" else name
