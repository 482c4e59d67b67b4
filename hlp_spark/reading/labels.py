"""A table of (id, label). As a file it is read as edges are, with those two for the ends."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.interface import Backend
from hlp_spark.cleaning.composite_ids import part_role
from hlp_spark.cleaning.labels import GivenLabels
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import InputError, shown
from hlp_spark.reading.column_names import is_numbering, names_id
from hlp_spark.reading.columns import Columns, UsualId, id_positions
from hlp_spark.reading.graph_files import GraphFiles
from hlp_spark.reading.source import NAMED, ReadOptions
from hlp_spark.reading.text.whole_numbers import with_whole_doubles
from hlp_spark.system.sessions import Session


@dataclass(frozen=True)
class LabelColumns(Columns):
    """The columns of a `table` of ids and one value each, which goes by the name in `label`.

    The ids are in `src`, have a usual name or come first. The values are named, or the only others.
    """

    table: str = ""
    label: str = "label"

    def is_header(self, fields: Sequence[str]) -> bool:
        is_of_pandas = len(fields) == 2 and fields[0] == ""  # a Series, with an unnamed index
        is_named = super().is_header(fields) or self.label in map(str.casefold, fields)
        return is_of_pandas or names_id(fields) or is_named

    def has_both_ends(self, names: Sequence[str] | None) -> bool:
        return True

    def unused_weight(self, names: Sequence[str] | None, width: int, used: dict[str, int]) -> None:
        """Labels have no weights."""

    def positions(self, names: Sequence[str] | None, width: int) -> dict[str, int]:
        """The ids stand for the source, and the values for the target."""
        plain = [name.casefold() for name in names or []]
        id = self._id_positions(names, width)
        parts = {part_role("src", number): place for number, place in enumerate(id, 1)}
        others = [place for place in range(width) if place not in id]
        is_known = names_id(plain) or len(id) > 1 or not isinstance(self.src, UsualId | None)
        if len(others) == 1:
            return parts | {"dst": others[0]}
        if plain.count(self.label) == 1 and is_known:
            return parts | {"dst": plain.index(self.label)}
        found = ", ".join(shown(name, 40) for name in (names or [])[:30]) or f"{width} columns"
        wanted = ", ".join(self.src) if isinstance(self.src, UsualId) else "id"
        raise InputError(
            f"The table {self.table} needs the columns {wanted} and {self.label}, but has {found}. "
            "Name them so, or give only those."
        )

    def _id_positions(self, names: Sequence[str] | None, width: int) -> list[int]:
        plain = [name.casefold() for name in names or []]
        is_unnamed = names is None or is_numbering(names)
        if isinstance(self.src, UsualId) and is_unnamed and width == len(self.src) + 1:
            return list(range(width - 1))
        if width == 2 and plain.count(self.label) == 1:
            return [1 - plain.index(self.label)]
        if width == 2 and self.src is None and plain[:1] in ([""], ["unnamed: 0"]):
            return [0]  # a Series of pandas
        return list(id_positions(self.src, names, width).values())

    def renamed(self, roles: Iterable[str]) -> dict[str, str]:
        """Return the name that each column of `positions` has once it is read."""
        return {role: self.label if role == "dst" else role.replace("src", "id") for role in roles}


class LabelFile:
    """A file of labels. Of the edges' flags, only the encoding and a catalog's format apply."""

    def __init__(
        self, columns: LabelColumns, path: str, edges: ReadOptions, spark: Session | None
    ) -> None:
        format = edges.format if edges.format in NAMED else None
        options = ReadOptions(columns, format=format, encoding=edges.encoding, of_edges=False)
        try:
            self._files = GraphFiles(path, None, options, spark)
        except InputError as error:
            if "--header" not in str(error) and "--delimiter" not in str(error):
                raise
            cause = str(error).split(". Add --")[0].split(". Set --")[0]
            fix = f"Write {columns.table} as CSV with the header id,{columns.label}."
            raise InputError(f"{cause}. {fix}") from error
        self.locations = self._files.locations

    def read(self, backend: Backend, report: InputReport, id_type: pa.DataType) -> GivenLabels:
        """If the graph's ids have an integer `id_type`, 1.0 in a text file is the id 1."""
        found = self._files.read(backend, report, as_text=True)
        rows = found.edges.rename(LabelColumns().renamed(found.edges.columns))
        if found.is_text and pa.types.is_integer(id_type):
            rows = with_whole_doubles(rows, "whole", "id")
            whole = nw.col("whole").cast(nw.String)
            rows = rows.with_columns(id=nw.coalesce(whole, "id")).drop("whole")
        return GivenLabels(rows, found.is_text)
