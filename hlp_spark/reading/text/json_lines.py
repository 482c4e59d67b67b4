"""JSON Lines: an object a line, whose keys are the columns."""

import json
from dataclasses import replace
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hlp_spark.backends.spark.scratch import Scratch
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import InputError, shown
from hlp_spark.reading.columns import id_position
from hlp_spark.reading.source import Contents, ReadOptions
from hlp_spark.reading.text.decoding import Text, until_alike
from hlp_spark.reading.text.lines import Kind, Lines, TextTable, unreadable
from hlp_spark.reading.text.lookalikes import refuse_partitioned
from hlp_spark.reading.text.whole_numbers import as_long

_FIX = "Save it as JSON Lines, with a flat object for each edge on a line of its own."


class JsonLines:
    def __init__(self, text: Text, options: ReadOptions, *, of_nodes: bool) -> None:
        self._text, self.description = text, text.describe("JSON Lines")
        rows = [_object(line) for line in text.sample().lines if line.strip()]
        if not rows or rows[0] is None:
            raise InputError(f"{text.input} does not start with a line of one JSON object. {_FIX}")
        names = list({name: None for row in rows for name in row or ()})
        if not names:
            raise InputError(f"The objects in {text.input} have no keys. {_FIX}")
        if of_nodes:
            positions = {"id": id_position(options.id, names, len(names))}
        else:
            refuse_partitioned(text, options.columns, names)
            positions = options.columns.positions(names, len(names))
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

    def read(self, scratch: Scratch, report: InputReport) -> Contents:
        return Contents(self.rows(scratch, report), names=self._keys)

    def rows(self, scratch: Scratch, report: InputReport) -> TextTable:
        text, roles = self._text, list(self._keys)
        lines = until_alike(lambda: Lines(text, self._parsed(text.lines(scratch)), roles, scratch))
        lines.check(report, "other than one JSON object", _FIX)
        table = lines.rows()
        return replace(table, integers=0, is_declared_text=True) if self._has_text_ids else table

    def _parsed(self, lines: DataFrame) -> DataFrame:
        # As strings, numbers keep their digits. In brackets, nothing after an object goes unseen.
        fields = T.StructType([T.StructField(key, T.StringType()) for key in self._keys.values()])
        line, found = F.col("value"), F.col("found")
        objects = F.from_json(F.concat(F.lit("["), line, F.lit("]")), T.ArrayType(fields))
        # Under their roles' names, as Spark cannot pick between keys that differ only in case.
        roles = T.StructType([T.StructField(role, T.StringType()) for role in self._keys])
        rows = lines.withColumn("found", objects.cast(T.ArrayType(roles)))
        values = {role: F.get(found, 0).getField(role) for role in self._keys}
        is_row = F.size(found).eqNullSafe(1) & line.rlike(r"(?s)^\s*\{.*\}\s*\z")
        kind = F.coalesce(
            F.when(line.rlike(r"^\s*\z"), Kind.IGNORED.value),
            unreadable(line, is_row, F.concat_ws("", *values.values())),
            F.when(is_row, Kind.ROW.value).otherwise(Kind.MALFORMED.value),
        )
        columns = []
        for role, value in values.items():
            if role != "weight":
                columns.append(as_long(value).alias(f"{role}_long"))
                value = F.when(as_long(value).isNull(), value)
            columns.append(value.alias(role))
        return rows.select(*columns, kind.alias("kind"), *lines.columns)


def _object(line: str) -> dict[str, Any] | None:
    try:
        value = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None
