"""A file's bytes, whatever it is packed with. The content tells, not the name."""

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import IO, Any

from hlp_spark.errors import InputError
from hlp_spark.spark.locations import Location

_PACKINGS: dict[str, tuple[bytes, Any]] = {
    ".gz": (rb"\x1f\x8b", gzip.open),
    ".bz2": (rb"BZh\d(1AY|\x17rE)", bz2.open),
    ".xz": (rb"\xfd7zXZ", lzma.open),
}
_SPARK_UNPACKS = (".gz", ".bz2")
_HADOOP_CODECS = (*_SPARK_UNPACKS, ".deflate", ".lz4", ".snappy", ".zst")


@contextmanager
def opened(file: Location) -> Iterator[IO[bytes]]:
    packing = _packing(file)
    unpack = nullcontext if packing is None else _PACKINGS[packing][1]
    try:
        with file.open() as packed, unpack(packed) as stream:
            yield stream
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        if packing is None or getattr(error, "errno", None):
            raise
        raise InputError(f"{file} is cut short or damaged ({error}). Fetch it again.") from error


def read_head(file: Location, size: int) -> bytes:
    with opened(file) as stream:
        return stream.read(size)


def spark_opens(file: Location) -> bool:
    """Whether Spark, which goes by the name, gets the bytes that `opened` does."""
    packing = _packing(file)
    if packing is None:
        return not file.name.endswith(_HADOOP_CODECS)
    return packing in _SPARK_UNPACKS and file.name.endswith(packing)


def _packing(file: Location) -> str | None:
    try:
        with file.open() as stream:
            head = stream.read(8)
    except PermissionError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}. Check its owner.") from error
    return next((name for name, (magic, _) in _PACKINGS.items() if re.match(magic, head)), None)
