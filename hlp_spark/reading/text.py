"""Text in any encoding and packing, for the driver as a stream and for Spark as lines."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from pyspark.sql import DataFrame

from hlp_spark.errors import InputError, shown
from hlp_spark.logs import progress
from hlp_spark.reading import sample
from hlp_spark.reading.inputs import Input
from hlp_spark.reading.sample import Sample
from hlp_spark.reading.unpacking import opened, read_head, spark_opens
from hlp_spark.spark.locations import Location
from hlp_spark.spark.parquet import STRICT
from hlp_spark.spark.scratch import Scratch

MOST_COPIED_BYTES = 16 << 30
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
    (
        rb"PK\x03\x04|\xd0\xcf\x11\xe0",
        "a zip archive or a spreadsheet",
        "Unpack it, or save it as CSV.",
    ),
    (rb"\x28\xb5\x2f\xfd", "compressed by Zstandard", "Unpack it."),
    (rb"(?s).{257}ustar", "a tar archive", "Unpack it."),
]


class Text:
    """The text files of an input. A file's own byte-order mark outranks `encoding`."""

    def __init__(self, input: Input, encoding: str | None = None, skip_lines: int = 0) -> None:
        self.input, self._skip_lines = input, skip_lines
        self._encoding = _UTF_8 if encoding is None else _checked(encoding)
        self.files = input.files()
        self.first = next((file for file in self.files if read_head(file, 1)), self.files[0])

    def describe(self, format: str) -> str:
        encoding = self._encoding_of(self.first)
        return format if encoding == _UTF_8 else f"{format}, in {encoding}"

    def head(self, file: Location) -> str:
        """Return the text that a sample is made of."""
        for signature, kind, fix in _NOT_TEXT:
            if re.match(signature, read_head(file, 512)):
                raise InputError(f"{file} is {kind}. {fix}")
        with self.opened(file, errors="replace") as stream:
            head = stream.read(sample.SAMPLE_BYTES)
        if "\0" in head:
            raise InputError(f"{file} is binary, or damaged. Give Parquet, ORC or text.")
        return head

    def sample(self, file: Location | None = None) -> Sample:
        head = self.head(file or self.first)
        return Sample.of(file or self.first, head, len(head) < sample.SAMPLE_BYTES)

    @contextmanager
    def opened(self, file: Location, errors: str = "strict") -> Iterator[IO[str]]:
        encoding = self._encoding_of(file)
        try:
            with opened(file) as packed, io.TextIOWrapper(packed, encoding, errors) as stream:
                for _ in range(self._skip_lines):
                    if not stream.readline():
                        break
                yield stream
        except UnicodeError as error:
            name = encoding.removesuffix("-sig").upper()
            raise InputError(f"{file} has text that is not {name}. {ENCODING_FIX}") from error

    def lines(self, scratch: Scratch) -> DataFrame:
        """Return the column `value`. What Spark cannot open is first copied to scratch as UTF-8."""
        is_hidden = any(
            m.name[0] in "_." or ":" in m.name for m in self.input.matches if not m.is_folder()
        )
        is_plain = self._encoding_of(self.first) == _UTF_8 and not self._skip_lines
        direct = is_plain and not is_hidden and spark_opens(self.first)
        uris = self.input.uris if direct else [self._copy(scratch.new_folder()).uri]
        return scratch.spark.read.options(**STRICT, recursiveFileLookup="true").text(uris)

    def _copy(self, folder: Location) -> Location:
        progress.info("Copying %s as UTF-8", self.input)
        copied = 0
        for number, file in enumerate(self.files):
            with (
                self.opened(file) as stream,
                (folder / f"part-{number}").uploading() as path,
                path.open("w", encoding="utf-8") as copy,
            ):
                while text := stream.read(1 << 20):
                    copied += copy.write(text)
                    if copied > MOST_COPIED_BYTES:
                        raise InputError(
                            f"{self.input} holds over {MOST_COPIED_BYTES >> 30} GiB of text, too "
                            "much to convert on the driver. Save it as UTF-8 that starts with its "
                            "header, plain or with a name that ends in .gz or .bz2."
                        )
        return folder

    def _encoding_of(self, file: Location) -> str:
        head = read_head(file, 8)
        return next((name for sign, name in _UNICODE_SIGNS if re.match(sign, head)), self._encoding)


def _checked(encoding: str) -> str:
    try:
        "".encode(encoding)
        name = codecs.lookup(encoding).name
    except (LookupError, ValueError) as error:
        raise InputError(
            f"There is no encoding {shown(encoding)}. Give a name such as cp1252 or shift_jis."
        ) from error
    return _UTF_8 if name == "utf-8" else name
