"""Split the lines of a text table in Spark, in parallel, and refuse any line that does not fit.

Spark's CSV reader cannot split on runs of white space, and lets a stray quote join or swallow
fields without an error.
"""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hlp_spark.cleaning.bad_rows import BadRows
from hlp_spark.errors import InputError, counted, shown
from hlp_spark.logs import log
from hlp_spark.reading.dialect import PADDING, WHITESPACE, Dialect
from hlp_spark.reading.lines import Kind, Lines, TextTable, as_long, is_integral, unreadable
from hlp_spark.reading.sample import LONGEST_LINE
from hlp_spark.reading.text import Text
from hlp_spark.spark.scratch import Scratch

_QUOTED = r'"(?:[^"]++|"")*+"'


def read_table(
    text: Text, dialect: Dialect, positions: dict[str, int], scratch: Scratch, bad_rows: BadRows
) -> TextTable:
    """Read the fields at `positions`, under their keys' names."""
    lines = Lines(text, _parsed(text.lines(scratch), dialect, positions), list(positions), scratch)
    lines.check(
        bad_rows,
        f"other than {counted(dialect.width, 'well-formed field')}",
        f"It was read as {dialect}. Correct these lines, quote fields that hold the delimiter, "
        "keep each row on one line, or set --delimiter or --format.",
    )
    if lines.count(Kind.COMMENT_LIKE_A_ROW):
        log.warning(
            "%sSuch lines are skipped as comments. If they are data, quote their first field.",
            lines.described(
                Kind.COMMENT_LIKE_A_ROW, "a leading # or %, but as many fields as a row"
            ),
        )
    table = lines.rows()
    copies = lines.count(Kind.HEADER) - _files_with_header(text, dialect)
    if copies > 0 and dialect.header_is_like_data:
        copied = lines.of(Kind.HEADER).limit(copies)
        integers = table.integers + copied.where(is_integral(positions)).count()
        return TextTable(table.rows.union(copied), table.lines + copies, integers)
    if copies > 0:
        log.warning("%s repeats its header; skipped %s.", text.input, counted(copies, "such line"))
    return table


def _files_with_header(text: Text, dialect: Dialect) -> int:
    """Count the parts that have the header, and refuse any whose columns may differ."""
    files = 0
    for file in [] if dialect.header is None else text.files:
        lines = text.sample(file).lines
        if dialect.header in lines:
            files += 1
        elif any(line.strip() for line in lines):
            raise InputError(
                f"{file} lacks the header {shown(dialect.header)} that the first part has. "
                "Give every part the same header."
            )
    return files


def _parsed(lines: DataFrame, dialect: Dialect, positions: dict[str, int]) -> DataFrame:
    """Return the columns that `Lines` takes. One pattern spares a plain row all other checks."""
    line, is_plain = F.col("value"), F.col("is_plain")
    special = [*dialect.preamble, *([] if dialect.header is None else [dialect.header])]
    plain = line.rlike(_plain_row(dialect, positions)) & ~line.isin("", *special)
    rows = (
        lines.withColumn("is_plain", plain & (F.octet_length(line) <= LONGEST_LINE))
        .withColumn("fields", F.when(~is_plain, _fields(line, dialect.delimiter)))
        .withColumn("kind", F.when(is_plain, Kind.ROW.value).otherwise(_kind(line, dialect)))
    )
    columns = []
    for role, place in positions.items():
        up_to = F.substring_index(line, dialect.delimiter, place + 1)
        quick = F.substring_index(up_to, dialect.delimiter, -1)
        rows = rows.withColumn(
            role, F.when(is_plain, quick).otherwise(_unquoted(F.get("fields", place)))
        )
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
    return rows.select(*columns, "kind", "value")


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


def _kind(line: Column, dialect: Dialect) -> Column:
    is_blank = line.rlike(f"^[{PADDING}{_escaped(dialect.delimiter)}]*$")
    is_comment = line.rlike(r"^\s*[#%]" if dialect.marks_are_comments else r"^\s*[#%]+(?:\s|$)")
    fits = F.size("fields").eqNullSafe(dialect.width)
    comment = F.when(fits, Kind.COMMENT_LIKE_A_ROW.value).otherwise(Kind.IGNORED.value)
    is_malformed = ~fits | line.rlike("[\\x00\ufeff]")
    return F.coalesce(
        F.when(is_blank | line.isin("", *dialect.preamble), Kind.IGNORED.value)
        .when(line.eqNullSafe(F.lit(dialect.header).cast("string")), Kind.HEADER.value)
        .when(is_comment, comment),
        unreadable(line),
        F.when(is_malformed, Kind.MALFORMED.value).otherwise(Kind.ROW.value),
    )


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


def _unquoted(field: Column) -> Column:
    """Return a field's text, or null if it is empty."""
    text = F.btrim(field, F.lit(PADDING))
    inner = F.replace(text.substr(F.lit(2), F.length(text) - 2), F.lit('""'), F.lit('"'))
    return F.when(text.isin("", '""'), None).when(text.startswith('"'), inner).otherwise(text)


def _escaped(character: str) -> str:
    return f"\\x{ord(character):02x}"
