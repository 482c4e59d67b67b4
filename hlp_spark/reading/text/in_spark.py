"""Splitting lines in Spark, in parallel, exactly as `records` does in Python.

Spark's own CSV reader cannot split on runs of white space, and lets a stray quote join or swallow
fields without an error.
"""

import re
from collections.abc import Iterable

import narwhals as nw
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hlp_spark.backends.interface import Backend
from hlp_spark.backends.locations import Location
from hlp_spark.backends.rows import Frame
from hlp_spark.backends.spark import strict
from hlp_spark.logs import progress
from hlp_spark.reading.files.input_file import File
from hlp_spark.reading.text.decoding import Join, Text, TooLargeToCopyError, refuse_endless_lines
from hlp_spark.reading.text.delimiters import (
    BREAK,
    MOST_PLAIN_FIELDS,
    PADDING,
    QUOTE,
    WHITESPACE,
    escaped,
)
from hlp_spark.reading.text.dialect import Dialect
from hlp_spark.reading.text.quoting import ESCAPE, Quoting
from hlp_spark.reading.text.records import REPLACEMENT, SHOWN_BYTES, Kind
from hlp_spark.reading.text.sample import LONGEST_LINE
from hlp_spark.reading.text.text_table import PLAIN_ROLES
from hlp_spark.reading.text.whole_numbers import LONG

MOST_COPIED_BYTES = 16 << 30
_QUOTED = r'"(?:[^"]++|"")*+"'


def delimited(
    text: Text, dialect: Dialect, positions: dict[str, int], backend: Backend, join: Join | None
) -> Frame:
    """Return the columns that `Lines` takes. One pattern spares a plain row all other checks."""
    lines = _lines(text, backend, join)
    line, is_plain = F.col("value"), F.col("is_plain")
    special = [*dialect.preamble, *([] if dialect.header is None else [dialect.header])]
    plain = line.rlike(_plain_row(dialect, positions)) & ~line.isin("", *special)
    used = [_unquoted(F.get("fields", place), dialect.quoting) for place in positions.values()]
    fields = _fields(_doubled(line, dialect.quoting), dialect.delimiter)
    kind = _kind(
        line, dialect, F.concat_ws("", *(F.get("fields", at) for at in positions.values()))
    )
    rows = (
        lines.withColumn("is_plain", plain & (F.octet_length(line) <= LONGEST_LINE))
        .withColumn("fields", F.when(~is_plain, fields))
        .withColumn("kind", F.when(is_plain, Kind.ROW.value).otherwise(kind))
    )
    columns = []
    for (role, place), field in zip(positions.items(), used, strict=True):
        up_to = F.substring_index(line, dialect.delimiter, place + 1)
        quick = F.substring_index(up_to, dialect.delimiter, -1)
        rows = rows.withColumn(role, F.when(is_plain, quick).otherwise(field))
        if role in PLAIN_ROLES:
            columns.append(F.col(role))
            continue
        number = _as_long(F.col(role))
        if dialect.marks_are_comments:
            number = F.when(is_plain, F.col(role).cast("long")).otherwise(number)
        rows = rows.withColumn(f"{role}_long", number)
        columns += [
            F.when(F.isnull(f"{role}_long"), F.col(role)).alias(role),
            F.col(f"{role}_long"),
        ]
    return _finished(rows, columns)


def json_lines(text: Text, keys: dict[str, str], backend: Backend) -> Frame:
    """Return the columns that `Lines` takes. `keys` has the key of each role."""
    lines = _lines(text, backend, None)
    # As strings, integers keep their digits. In brackets, nothing after an object goes unseen.
    fields = T.StructType([T.StructField(key, T.StringType()) for key in keys.values()])
    line, found = F.col("value"), F.col("found")
    listed = F.concat(F.lit("["), line, F.lit("]"))
    objects = F.from_json(listed, T.ArrayType(fields), {"allowSingleQuotes": "false"})
    # Under their roles' names, as Spark cannot pick between keys that differ only in case.
    roles = T.StructType([T.StructField(role, T.StringType()) for role in keys])
    rows = lines.withColumn("found", objects.cast(T.ArrayType(roles)))
    values = {role: F.get(found, 0).getField(role) for role in keys}
    is_row = F.size(found).eqNullSafe(1) & line.rlike(r"(?s)^\s*\{.*\}\s*\z")
    kind = F.coalesce(
        F.when(line.rlike(r"^\s*\z"), Kind.IGNORED.value),
        _unreadable(line, is_row, F.concat_ws("", *values.values())),
        F.when(is_row, Kind.ROW.value).otherwise(Kind.MALFORMED.value),
    )
    columns = []
    for role, value in values.items():
        if role != "weight":
            columns.append(_as_long(value).alias(f"{role}_long"))
            value = F.when(_as_long(value).isNull(), value)
        columns.append(value.alias(role))
    return _finished(rows.withColumn("kind", kind), columns)


def _lines(text: Text, backend: Backend, join: Join | None) -> DataFrame:
    """Return the column `value`; and `file`, if some parts are assumed.

    What Spark cannot open is first copied to scratch as UTF-8.
    """
    if join is not None:
        text.check(text.files, they_differ=True)
    direct = [] if join else list(filter(text.is_direct, text.files))
    refuse_endless_lines(text, direct)
    uris, scratch = text.input.uris(direct), backend.workspace.spark.scratch
    if others := sorted(set(text.files) - set(direct), key=str):
        uris.append(_copy(text, others, scratch.new_location(), join).uri)
    lines = strict.load(scratch.spark, "text", uris, recursiveFileLookup="true")
    has_assumed = not text.assumed.isdisjoint(text.files)
    return lines.withColumn("file", F.col("_metadata.file_path")) if has_assumed else lines


def _copy(text: Text, files: list[File], folder: Location, join: Join | None) -> Location:
    progress.info("Copying %s as UTF-8", text.input)
    copied = 0
    for number, file in enumerate(files):
        with (folder / f"part-{number}").uploading() as path, path.open("wb") as target:
            for chunk in text.chunks(file, join):
                copied += target.write(chunk.encode(errors="surrogateescape"))
                if copied > MOST_COPIED_BYTES:
                    raise TooLargeToCopyError(
                        f"{text.input} holds over {MOST_COPIED_BYTES >> 30} GiB of text, too "
                        "much to convert on the driver. Save it as Parquet, or as UTF-8 with "
                        "its header first and one row a line, plain or as .gz or .bz2."
                    )
    return folder


def _finished(rows: DataFrame, columns: list[Column]) -> Frame:
    """Keep a line's text and its file only if it is no row."""
    kept = {"value": F.substring(F.col("value").cast("binary"), 1, SHOWN_BYTES)}
    kept |= {"file": F.col("file")} if "file" in rows.columns else {}
    is_odd = F.col("kind") != Kind.ROW.value
    odd = (F.when(is_odd, column).alias(name) for name, column in kept.items())
    return nw.from_native(rows.select(*columns, "kind", *odd))


def _as_long(text: Column) -> Column:
    """Return the long that prints as `text`, or null."""
    # A failed cast throws and catches an exception, so only what must fit is cast.
    may_fit = (F.octet_length(text) <= len(str(-(2**63)))) & (text < ":")  # before a slow pattern
    number = F.when(may_fit & text.rlike(rf"^{LONG}\z"), text.cast("decimal(19, 0)"))
    return F.when(number.between(-(2**63), 2**63 - 1), number.cast("long"))


def _doubled(line: Column, quoting: Quoting) -> Column:
    if quoting.is_off:
        return F.translate(line, '"', QUOTE)
    if not quoting.backslashes:
        return line
    return F.when(line.contains('\\"'), F.regexp_replace(line, ESCAPE, "$1$2$2")).otherwise(line)


def _unreadable(line: Column, is_row: Column, used: Column) -> Column:
    """Return the kind of a line that no format can use, or else null.

    In a row, only the text that is `used` must be UTF-8.
    """
    # A pattern sees the line as Java decodes it, and `replace` sees its bytes.
    undecodable = F.replace(line, F.lit(REPLACEMENT), F.lit(" ")).rlike(REPLACEMENT)
    undecodable &= ~is_row | used.rlike(REPLACEMENT)
    too_long = F.octet_length(line) > LONGEST_LINE
    return F.when(too_long, Kind.TOO_LONG.value).when(undecodable, Kind.UNDECODABLE.value)


def _plain_row(dialect: Dialect, positions: dict[str, int]) -> str:
    """Match a row with no quotes, padding or odd characters, and ids like the sample's."""
    separator = escaped(dialect.delimiter)
    other = rf'[^{separator}"\t\x00\ufeff\ufffd]'
    text = rf"(?![\s#%\u00a0]){other}++(?<![ \u00a0])"
    fields = [text] * max(dialect.width, 1)
    for role, place in positions.items():
        if dialect.marks_are_comments and role not in PLAIN_ROLES and place < len(fields):
            fields[place] = "(?:0|-?[1-9][0-9]{0,17}+)"
    is_usual = dialect.delimiter in "\t,;| " and 0 < dialect.width <= MOST_PLAIN_FIELDS
    return rf"^{separator.join(fields)}\z" if is_usual else "^(?!)"


def _kind(line: Column, dialect: Dialect, used: Column) -> Column:
    is_blank = line.rlike(rf"^[\s{PADDING}{escaped(dialect.delimiter)}]*\z")
    is_comment = line.rlike(r"^\s*[#%]" if dialect.marks_are_comments else r"^\s*[#%]+(?:\s|\z)")
    fits = F.size("fields").eqNullSafe(dialect.width)
    comment = F.when(fits, Kind.COMMENT_LIKE_A_ROW.value).otherwise(Kind.IGNORED.value)
    is_row = fits & ~line.rlike("^\ufeff|\\x00{8}") & ~used.rlike("[\\x00\ufeff]")
    rewritten = _doubled(line, dialect.quoting)
    header = [] if dialect.header is None else [dialect.header]
    return F.coalesce(
        F.when(is_blank | _is_one_of(rewritten, dialect.preamble), Kind.IGNORED.value)
        .when(_is_one_of(rewritten, header), Kind.HEADER.value)
        .when(is_comment, comment),
        _unreadable(line, fits, used),
        F.when(is_row, Kind.ROW.value)
        .when(line.contains('\\"'), Kind.MALFORMED_WITH_ESCAPED_QUOTE.value)
        .when(line.contains('"'), Kind.MALFORMED_WITH_QUOTE.value)
        .otherwise(Kind.MALFORMED.value),
    )


def _is_one_of(line: Column, lines: Iterable[str]) -> Column:
    """Java and Python differ in how many characters they make of bytes that are not UTF-8."""
    known = [re.sub(f"{REPLACEMENT}+", REPLACEMENT, one) for one in lines]
    if any(REPLACEMENT in one for one in known):
        line = F.regexp_replace(line, f"{REPLACEMENT}+", REPLACEMENT)
    return line.isin(*known) if known else F.lit(False)


def _fields(line: Column, delimiter: str) -> Column:
    """Return a line's fields, still quoted and padded; null if its quotes do not pair up."""
    if delimiter == WHITESPACE:
        line = F.btrim(line, F.lit(PADDING))
        separator, pad, inside = r"[ \t]++", "", r" \t"
    else:
        separator = inside = escaped(delimiter)
        pad = f"[{PADDING.replace(delimiter, '')}]*+"
    field = f'{pad}(?:{_QUOTED}{pad}|(?!")[^{inside}]*+)'
    closed = F.concat(line, F.lit(delimiter))
    quoted = F.when(
        closed.rlike(rf"^(?:{field}{separator})++\z"),
        F.regexp_extract_all(closed, F.lit(f"({field}){separator}"), 1),
    )
    # Java splits on one plain character without its regex engine.
    plain = F.split(line, delimiter if delimiter in ",;\t" else separator)
    return F.when(line.contains('"'), quoted).otherwise(plain)


def _unquoted(field: Column, quoting: Quoting) -> Column:
    """Return a field's text, or null if it is empty."""
    text = F.btrim(field, F.lit(PADDING))
    inner = F.replace(text.substr(F.lit(2), F.length(text) - 2), F.lit('""'), F.lit('"'))
    if quoting.backslashes:
        inner = F.replace(inner, F.lit("\\\\"), F.lit("\\"))
    if quoting.spans:
        inner = F.replace(inner, F.lit(BREAK), F.lit("\n"))
    if quoting.is_off:
        return F.when(text != "", F.translate(text, QUOTE, '"'))
    return F.when(text.isin("", '""'), None).when(text.startswith('"'), inner).otherwise(text)
