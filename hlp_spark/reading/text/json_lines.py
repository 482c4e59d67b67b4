"""JSON Lines: an object a line, whose keys are the columns."""

import json
from dataclasses import replace
from typing import Any

from hlp_spark.backends.interface import Backend
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import InputError, shown
from hlp_spark.reading.columns import id_positions
from hlp_spark.reading.ends import chosen_columns
from hlp_spark.reading.preview import MOST_COLUMNS, Preview
from hlp_spark.reading.source import Contents, ReadOptions, described
from hlp_spark.reading.text.decoding import Text, until_alike
from hlp_spark.reading.text.lines import Lines, parser_for
from hlp_spark.reading.text.lookalikes import refuse_partitioned
from hlp_spark.reading.text.sample import SAMPLE_ROWS
from hlp_spark.reading.text.text_table import TextTable

_FIX = "Save it as JSON Lines, with a flat object for each edge on a line of its own."


class JsonLines:
    """A table of edges or of nodes in JSON Lines. Its keys are taken from the first lines."""

    def __init__(self, text: Text, options: ReadOptions, *, of_nodes: bool) -> None:
        self._text, self.description = text, text.describe("JSON Lines")
        rows = [_object(line) for line in text.sample().lines if line.strip()]
        if not rows or rows[0] is None:
            raise InputError(f"{text.input} does not start with a line of one JSON object. {_FIX}")
        names = list({name: None for row in rows for name in row or ()})
        if not names:
            raise InputError(f"The objects in {text.input} have no keys. {_FIX}")
        if of_nodes:
            positions = id_positions(options.id, names, len(names))
        else:
            refuse_partitioned(text, options.columns, names)
            some = [row for row in rows[:SAMPLE_ROWS] if row]
            columns = names[:MOST_COLUMNS]
            preview = Preview(
                str(text.input),
                names,
                len(names),
                lambda: [
                    ["" if row.get(at) is None else str(row[at]) for at in columns] for row in some
                ],
            )
            positions = chosen_columns(preview, options, text.input.warn)
            self._columns = described(options.columns, names, len(names), positions)
        self._keys = {role: names[place] for role, place in positions.items()}
        ids = [
            (role, row.get(key))
            for role, key in self._keys.items()
            if role != "weight"
            for row in rows
            if row
        ]
        for nested in (id for _, id in ids if isinstance(id, dict | list)):
            raise InputError(f"{text.input} has {shown(nested)} where an id belongs. {_FIX}")
        self._texts = {role for role, id in ids if isinstance(id, str)}

    def read(self, backend: Backend, report: InputReport) -> Contents:
        return Contents(self.rows(backend, report), names=self._keys, columns=self._columns)

    def rows(self, backend: Backend, report: InputReport) -> TextTable:
        text, keys, parse = self._text, self._keys, parser_for(backend).json_lines
        lines = until_alike(lambda: Lines(text, parse(text, keys, backend), list(keys), backend))
        lines.check(report, "other than one JSON object", _FIX)
        table = lines.rows()
        return replace(table, integers=0, declared_text=self._texts) if self._texts else table


def _object(line: str) -> dict[str, Any] | None:
    try:
        value = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None
