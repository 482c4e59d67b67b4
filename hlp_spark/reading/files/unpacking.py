"""A file's bytes, whatever it is packed with. The content tells, not the name."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import IO, Any

import pyarrow as pa

from hlp_spark.errors import InputError
from hlp_spark.reading.files.input_file import START_BYTES, File

LARGEST_DOCUMENT = 256 << 20
"""The most bytes of a file that the driver parses in Python, whatever its format."""
MOST_UNPACKED_BYTES = 16 << 30
ALWAYS_UNPACKED_BYTES, MOST_RATIO = 1 << 30, 200
"""No real graph shrinks to a 200th, so a file that grows more than that is stopped early."""

_ZSTANDARD = ".zst"
_PACKINGS: dict[str, tuple[bytes, Any]] = {
    ".gz": (rb"\x1f\x8b", gzip.open),
    ".bz2": (rb"BZh\d(1AY|\x17rE)", bz2.open),
    ".xz": (rb"\xfd7zXZ", lzma.open),
    _ZSTANDARD: (
        rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
        lambda packed: io.BufferedReader(pa.CompressedInputStream(packed, "zstd")),
    ),
}
_SPARK_UNPACKS = (".gz", ".bz2")
_HADOOP_CODECS = (*_SPARK_UNPACKS, ".deflate", ".lz4", ".snappy", ".zst", ".zstd", ".gzip")


@contextmanager
def opened(file: File) -> Iterator[IO[bytes]]:
    packing = _packing(file)
    unpack = nullcontext if packing is None else _PACKINGS[packing][1]
    try:
        with file.open() as packed, unpack(packed) as stream:
            yield stream
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        if packing is None or getattr(error, "errno", None):
            raise
        raise InputError(f"{file} is cut short or damaged ({error}). Fetch it again.") from error


def is_packed(file: File) -> bool:
    return _packing(file) is not None


def read_head(file: File, size: int) -> bytes:
    if _packing(file) is None and size <= START_BYTES:
        return file.start[:size]
    with opened(file) as stream:
        return stream.read(size)


def unpacks_to_more(file: File, limit: int) -> bool:
    with opened(file) as stream:
        while limit >= 0 and (data := stream.read(1 << 20)):
            limit -= len(data)
    return limit < 0


def unpacked_limit(file: File) -> int:
    """Return the most bytes that an archive or a Zstandard file may unpack to."""
    with file.open() as stream:
        packed = stream.seek(0, io.SEEK_END)
    return min(MOST_UNPACKED_BYTES, max(ALWAYS_UNPACKED_BYTES, MOST_RATIO * packed))


def too_large(file: File, limit: int) -> InputError:
    return InputError(
        f"{file} unpacks to over {limit / 2**30:.3g} GiB, too much to unpack on the driver. "
        "If it is a graph, unpack it and give the plain file."
    )


def refuse_large_zstandard(file: File) -> None:
    """Counting is much quicker than the copy that would find out."""
    if _packing(file) == _ZSTANDARD and unpacks_to_more(file, limit := unpacked_limit(file)):
        raise too_large(file, limit)


def spark_opens(file: File) -> bool:
    """Whether Spark, which goes by the name, gets the bytes that `opened` does."""
    packing = _packing(file)
    if packing is None:
        return file.spark_finds and not file.name.lower().endswith(_HADOOP_CODECS)
    return file.spark_finds and packing in _SPARK_UNPACKS and file.name.endswith(packing)


def spark_opens_or_fails(file: File) -> bool:
    """Whether, by its name alone, Spark cannot silently lose a file. Of a false .bz2 it can."""
    return file.spark_finds and (
        file.name.endswith(".gz") or not file.name.lower().endswith(_HADOOP_CODECS)
    )


def _packing(file: File) -> str | None:
    return next((name for name, (sign, _) in _PACKINGS.items() if re.match(sign, file.start)), None)
