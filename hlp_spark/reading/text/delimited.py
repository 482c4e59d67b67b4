"""Split the lines of a text table in Spark, in parallel, and refuse any line that does not fit.

Spark's CSV reader cannot split on runs of white space, and lets a stray quote join or swallow
fields without an error.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hlp_spark.backends.spark.scratch import Scratch
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import counted, shown
from hlp_spark.reading.text.decoding import Text, TooLargeToCopyError
from hlp_spark.reading.text.delimiters import BREAK, PADDING, WHITESPACE, split
from hlp_spark.reading.text.dialect import Dialect
from hlp_spark.reading.text.lines import (
    MALFORMED,
    REPLACEMENT,
    Kind,
    Lines,
    TextTable,
    is_integral,
    unreadable,
)
from hlp_spark.reading.text.quoting import Quoting
from hlp_spark.reading.text.sample import LONGEST_LINE
from hlp_spark.reading.text.whole_numbers import as_long

_QUOTED = r'"(?:[^"]++|"")*+"'


def read_table(
    text: Text, dialect: Dialect, positions: dict[str, int], scratch: Scratch, report: InputReport
) -> TextTable:
    """Read the fields at `positions`, under their keys' names. Each file has the header, if any."""
    lines, warnings = _best_lines(text, dialect, positions, scratch)
    for warning in [*dialect.warnings, *warnings]:
        text.input.warn(warning)
    lines.check(
        report,
        f"other than {counted(dialect.width, 'well-formed field')}",
        f"It was read as {dialect}. Correct these lines, quote fields that hold the delimiter, "
        "close each quote, or set --delimiter or --format.",
    )
    if lines.count(Kind.COMMENT_LIKE_A_ROW):
        found = lines.described(Kind.COMMENT_LIKE_A_ROW, "a leading # or %, but a row's fields")
        text.input.warn(
            f"{found}Such lines are skipped as comments. If they are data, quote their first field."
        )
    table, copies = lines.rows(), lines.count(Kind.HEADER) - len(text.files)
    if copies > 0 and dialect.header_is_like_data:
        copied = lines.of(Kind.HEADER).limit(copies)
        integers = copied.where(is_integral(positions)).count()
        return table + TextTable(copied, copies, integers)
    if copies > 0:
        text.input.warn(f"{text.input} repeats its header; skipped {counted(copies, 'such line')}.")
    return table


def _best_lines(
    text: Text, dialect: Dialect, positions: dict[str, int], scratch: Scratch
) -> tuple[Lines, list[str]]:
    """Where malformed lines have quotes, try the kinds of quoting that the sample did not show."""
    known = dialect.quoting
    best = first = _lines(text, dialect, positions, scratch)
    escaped = first[0].count(Kind.MALFORMED_WITH_ESCAPED_QUOTE) > 0
    if not escaped and not first[0].count(Kind.MALFORMED_WITH_QUOTE):
        return best
    kinds = [
        Quoting(backslashes or known.backslashes, spans)
        for spans in (known.spans, dialect.delimiter)
        for backslashes in (False, escaped)
    ]
    for quoting in list(dict.fromkeys(kinds))[1:]:
        try:
            other = _lines(text, replace(dialect, quoting=quoting), positions, scratch)
        except TooLargeToCopyError:
            break
        best = min(best, other, key=lambda read: read[0].count(*MALFORMED))
        if not best[0].count(*MALFORMED):
            break
    return best


def _lines(
    text: Text, dialect: Dialect, positions: dict[str, int], scratch: Scratch
) -> tuple[Lines, list[str]]:
    warnings: list[str] = []

    def joined(lines: Iterable[str]) -> Iterator[str]:
        for row in dialect.quoting.joined(lines, dialect.width):
            if BREAK in row and not warnings:
                inner = (line.replace('"', "") for line in row.split(BREAK)[1:])
                if any(len(split(line, dialect.delimiter)) == dialect.width > 1 for line in inner):
                    warnings.append(
                        f"A quoted value in {text.input} spans lines that look like rows, in "
                        f"{shown(row.replace(BREAK, chr(10)))}. If they are, remove the quotes."
                    )
            yield row

    lines = text.lines(scratch, joined if dialect.quoting.spans else None)
    parsed, has_header = _parsed(lines, dialect, positions), dialect.header is not None
    return Lines(text, parsed, list(positions), scratch, has_header=has_header), warnings


def _parsed(lines: DataFrame, dialect: Dialect, positions: dict[str, int]) -> DataFrame:
    """Return the columns that `Lines` takes. One pattern spares a plain row all other checks."""
    line, is_plain = F.col("value"), F.col("is_plain")
    special = [*dialect.preamble, *([] if dialect.header is None else [dialect.header])]
    plain = line.rlike(_plain_row(dialect, positions)) & ~line.isin("", *special)
    used = [_unquoted(F.get("fields", place), dialect.quoting) for place in positions.values()]
    fields = _fields(dialect.quoting.doubled(line), dialect.delimiter)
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
        if role == "weight":
            columns.append(F.col(role))
            continue
        number = as_long(F.col(role))
        if dialect.marks_are_comments:
            number = F.when(is_plain, F.col(role).cast("long")).otherwise(number)
        rows = rows.withColumn(f"{role}_long", number)
        columns += [
            F.when(F.isnull(f"{role}_long"), F.col(role)).alias(role),
            F.col(f"{role}_long"),
        ]
    return rows.select(*columns, "kind", *lines.columns)


def _plain_row(dialect: Dialect, positions: dict[str, int]) -> str:
    """Match a row with no quotes, padding or odd characters, and ids like the sample's."""
    separator = _escaped(dialect.delimiter)
    other = rf'[^{separator}"\t\x00\ufeff\ufffd]'
    text = rf"(?![\s#%\u00a0]){other}++(?<![ \u00a0])"
    fields = [text] * max(dialect.width, 1)
    for role, place in positions.items():
        if dialect.marks_are_comments and role != "weight" and place < len(fields):
            fields[place] = "(?:0|-?[1-9][0-9]{0,17}+)"
    is_usual = dialect.delimiter in "\t,;| " and dialect.width > 0
    return rf"^{separator.join(fields)}\z" if is_usual else "^(?!)"


def _kind(line: Column, dialect: Dialect, used: Column) -> Column:
    is_blank = line.rlike(rf"^[\s{PADDING}{_escaped(dialect.delimiter)}]*$")
    is_comment = line.rlike(r"^\s*[#%]" if dialect.marks_are_comments else r"^\s*[#%]+(?:\s|$)")
    fits = F.size("fields").eqNullSafe(dialect.width)
    comment = F.when(fits, Kind.COMMENT_LIKE_A_ROW.value).otherwise(Kind.IGNORED.value)
    is_row = fits & ~line.rlike("^\ufeff|\\x00{8}") & ~used.rlike("[\\x00\ufeff]")
    rewritten = dialect.quoting.doubled(line)
    header = [] if dialect.header is None else [dialect.header]
    return F.coalesce(
        F.when(is_blank | _is_one_of(rewritten, dialect.preamble), Kind.IGNORED.value)
        .when(_is_one_of(rewritten, header), Kind.HEADER.value)
        .when(is_comment, comment),
        unreadable(line, fits, used),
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
        separator = inside = _escaped(delimiter)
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
    return F.when(text.isin("", '""'), None).when(text.startswith('"'), inner).otherwise(text)


def _escaped(character: str) -> str:
    return f"\\x{ord(character):02x}"
