"""JSON Lines: an object a line, whose keys are the columns."""

import json
from dataclasses import replace
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hlp_spark.cleaning.bad_rows import BadRows
from hlp_spark.errors import InputError, shown
from hlp_spark.reading.columns import Columns, id_position
from hlp_spark.reading.lines import Kind, Lines, TextTable, as_long, unreadable
from hlp_spark.reading.source import Contents
from hlp_spark.reading.text import Text
from hlp_spark.spark.scratch import Scratch

_FIX = "Save it as JSON Lines, with a flat object for each edge on a line of its own."


class JsonLines:
    """`columns` is None for a node table."""

    def __init__(self, text: Text, columns: Columns | None) -> None:
        self._text, self.description = text, text.describe("JSON Lines")
        rows = [_object(line) for line in text.sample().lines if line.strip()]
        if not rows or rows[0] is None:
            raise InputError(f"{text.input} does not start with a line of one JSON object. {_FIX}")
        names = list({name: None for row in rows for name in row or ()})
        if not names:
            raise InputError(f"The objects in {text.input} have no keys. {_FIX}")
        positions = columns.positions(names, len(names)) if columns else {"id": id_position(names)}
        self._keys = {role: names[place] for role, place in positions.items()}
        ids = [
            row.get(key)
            for role, key in self._keys.items()
            if role != "weight"
            for row in rows
            if row
        ]
        for nested in (id for id in ids if isinstance(id, dict | list)):
            raise InputError(f"{text.input} has {shown(nested)} where an id belongs. {_FIX}")
        self._has_text_ids = any(isinstance(id, str) for id in ids)

    def read(self, scratch: Scratch, bad_rows: BadRows) -> Contents:
        return Contents(self.rows(scratch, bad_rows))

    def rows(self, scratch: Scratch, bad_rows: BadRows) -> TextTable:
        parsed = self._parsed(self._text.lines(scratch))
        lines = Lines(self._text, parsed, list(self._keys), scratch)
        lines.check(bad_rows, "other than one JSON object", _FIX)
        return replace(lines.rows(), integers=0) if self._has_text_ids else lines.rows()

    def _parsed(self, lines: DataFrame) -> DataFrame:
        # As strings, numbers keep their digits. In brackets, nothing after an object goes unseen.
        fields = T.StructType([T.StructField(key, T.StringType()) for key in self._keys.values()])
        line, found = F.col("value"), F.col("found")
        rows = lines.withColumn(
            "found", F.from_json(F.concat(F.lit("["), line, F.lit("]")), T.ArrayType(fields))
        )
        is_row = F.size(found).eqNullSafe(1) & line.rlike(r"(?s)^\s*\{.*\}\s*\z")
        kind = F.coalesce(
            F.when(line.rlike(r"^\s*\z"), Kind.IGNORED.value),
            unreadable(line),
            F.when(is_row, Kind.ROW.value).otherwise(Kind.MALFORMED.value),
        )
        columns = []
        for role, key in self._keys.items():
            value = F.get(found, 0).getField(key)
            if role != "weight":
                columns.append(as_long(value).alias(f"{role}_long"))
                value = F.when(as_long(value).isNull(), value)
            columns.append(value.alias(role))
        return rows.select(*columns, kind.alias("kind"), "value")


def _object(line: str) -> dict[str, Any] | None:
    try:
        value = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None
