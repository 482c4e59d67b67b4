"""What separates the fields of a text table, and how the driver splits a line."""

import csv

from hlp_spark.errors import InputError, shown
from hlp_spark.reading.text.sample import LONGEST_LINE

WHITESPACE = " "
DELIMITERS = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": WHITESPACE}
PADDING = " \t\u00a0"
BREAK = "\ufdd0"
"""Stands for a line break inside a row. Unicode keeps this character out of all text."""
QUOTE = "\ufdd1"
"""Likewise stands for a quote that is part of a value, under `--no-quotes`."""
MOST_PLAIN_FIELDS = 200
"""A pattern for a wider row would be too large for RE2, and overflow Java's stack."""


def parse_delimiter(given: str) -> str:
    delimiter = (DELIMITERS | {r"\t": "\t"}).get(given, given)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise InputError(
            f"delimiter must be one character or one of {', '.join(DELIMITERS)}, "
            f"not {shown(given)}."
        )
    return delimiter


def allow_long_fields() -> None:
    """The limit is the whole process's, so it is only raised once a text table is read."""
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        line = line.replace("\t", " ").strip(PADDING)
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # a NUL, before Python 3.11
        fields = line.split(delimiter)
    return [field.strip(PADDING).replace(BREAK, "\n").replace(QUOTE, '"') for field in fields]


def escaped(delimiter: str) -> str:
    """Return a delimiter as it goes into a pattern for Python, Java or RE2."""
    return f"\\x{ord(delimiter):02x}"
