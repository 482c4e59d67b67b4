"""Spark's failures that mean a damaged input file, as InputErrors that name the file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import unquote

from pyspark.errors import PySparkException

from hlp_spark.backends.spark.java_errors import Py4JJavaError
from hlp_spark.backends.spark.scratch import SparkScratch
from hlp_spark.errors import InputError

_FILE = re.compile(r"(?:error while reading file|cannot be converted in file) (\S+?)\.?(?:\s|$)")
_MISMATCH = re.compile(r"SchemaColumnConvertNotSupported|cannot be converted|DATA_TYPE_MISMATCH")
_DAMAGE = re.compile(
    "Unexpected end of (?:input )?stream|not a gzip file|gzip stream CRC failure|crc error|"
    "invalid (?:distance|block|code|stored|literal|bit length)[a-z /]*|"
    "bad block header|stream corrupted|block overrun|Checksum error|InvalidRecordException|"
    "could not verify [a-z ]*page integrity|can not read class [a-z.]*PageHeader",
    re.IGNORECASE,
)
# Another attempt may get past these, so they are not the input's fault.
_OF_THE_CLUSTER = re.compile(
    r"OutOfMemoryError|FileNotFoundException|FILE_NOT_EXIST|java\.net\.\w+Exception|"
    r"\w+TimeoutException|BlockMissingException|\.AWS\w+Exception|No space left"
)
_CAUSE = re.compile(r"^Caused by: (?:[\w.$]+: )?(.+)$", re.MULTILINE)


@contextmanager
def damage_reported(input: object, scratch: SparkScratch) -> Iterator[None]:
    """`input` is named where Spark does not say which file it was reading."""
    try:
        yield
    except (Py4JJavaError, PySparkException) as error:
        text = str(error)
        file, damage = _FILE.search(text), _DAMAGE.search(text)
        name = str(input) if file is None else unquote(file[1])
        if not (file or damage) or _OF_THE_CLUSTER.search(text) or scratch.holds(name):
            raise
        name = re.sub("^file:/+", "/", name)
        if re.search("Permission denied|AccessControlException|AccessDenied", text):
            raise InputError(f"Spark may not read {name}. Check who may read it.") from error
        if _MISMATCH.search(text):
            raise InputError(
                f"A column of {name} has another type than in the other parts. Write all parts "
                "with the same types, or read them apart and cast them."
            ) from error
        cause = damage[0] if damage else [*_CAUSE.findall(text), "Spark cannot decode it"][0]
        fix = "Fetch it again."
        if "Checksum error" in text:
            fix = "Fetch it again or, if you edited it, delete the hidden .crc file beside it."
        raise InputError(f"{name} is cut short or damaged ({cause[:300]}). {fix}") from error
