"""Reading a delimited table, and refusing any line that does not fit its dialect."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from hlp_spark.backends.frames import count_rows
from hlp_spark.backends.interface import Backend
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import counted, shown
from hlp_spark.reading.text.decoding import Text, TooLargeToCopyError
from hlp_spark.reading.text.delimiters import BREAK, split
from hlp_spark.reading.text.dialect import Dialect
from hlp_spark.reading.text.lines import Lines, parser_for
from hlp_spark.reading.text.quoting import Quoting
from hlp_spark.reading.text.records import MALFORMED, Kind
from hlp_spark.reading.text.text_table import TextTable, is_integral


def read_table(
    text: Text, dialect: Dialect, positions: dict[str, int], backend: Backend, report: InputReport
) -> TextTable:
    """Read the fields at `positions`, under their keys' names. Each file has the header, if any."""
    lines, warnings = _best_lines(text, dialect, positions, backend)
    for warning in [*dialect.warnings, *warnings]:
        text.input.warn(warning)
    fix = "Correct these lines, quote fields that hold the delimiter, and close each quote."
    could_be_whole = False
    if quoted := lines.first(*MALFORMED[1:]):
        plain = (split(Quoting(is_off=True).doubled(line), dialect.delimiter) for line in quoted)
        could_be_whole = all(len(fields) == dialect.width for fields in plain)
    if could_be_whole:
        fix = "If quotes are part of the values, add --no-quotes. If not, close each quote."
    malformed = f"other than {counted(dialect.width, 'well-formed field')}"
    lines.check(report, malformed, f"It was read as {dialect}. {fix}", may_skip=not could_be_whole)
    if lines.count(Kind.COMMENT_LIKE_A_ROW):
        found = lines.described(Kind.COMMENT_LIKE_A_ROW, "a leading # or %, but a row's fields")
        text.input.warn(
            f"{found}Such lines are skipped as comments. If they are data, quote their first field."
        )
    table, copies = lines.rows(), lines.count(Kind.HEADER) - len(text.files)
    if copies > 0 and dialect.header_is_like_data:
        copied = backend.scan(backend.frame(lines.of(Kind.HEADER)).head(copies))
        integers = count_rows(copied.filter(is_integral(positions)))
        return table + TextTable(copied, copies, integers)
    if copies > 0:
        text.input.warn(f"{text.input} repeats its header; skipped {counted(copies, 'such line')}.")
    return table


def _best_lines(
    text: Text, dialect: Dialect, positions: dict[str, int], backend: Backend
) -> tuple[Lines, list[str]]:
    """Where malformed lines have quotes, try the kinds of quoting that the sample did not show."""
    known = dialect.quoting
    best = first = _lines(text, dialect, positions, backend)
    escaped = first[0].count(Kind.MALFORMED_WITH_ESCAPED_QUOTE) > 0
    if known.is_off or not (escaped or first[0].count(Kind.MALFORMED_WITH_QUOTE)):
        return best
    kinds = [
        Quoting(backslashes or known.backslashes, spans)
        for spans in (known.spans, dialect.delimiter)
        for backslashes in (False, escaped)
    ]
    for quoting in list(dict.fromkeys(kinds))[1:]:
        try:
            other = _lines(text, replace(dialect, quoting=quoting), positions, backend)
        except TooLargeToCopyError:
            break
        best = min(best, other, key=lambda read: read[0].count(*MALFORMED))
        if not best[0].count(*MALFORMED):
            break
    return best


def _lines(
    text: Text, dialect: Dialect, positions: dict[str, int], backend: Backend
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

    join = joined if dialect.quoting.spans else None
    parsed = parser_for(backend).delimited(text, dialect, positions, backend, join)
    lines = Lines(text, parsed, list(positions), backend, has_header=dialect.header is not None)
    return lines, warnings
