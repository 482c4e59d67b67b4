"""Parquet and ORC files, whose parts may differ in their columns and in those columns' types.

The footers are checked first. Parts that are alike are then read together, by Spark if it runs and
can, and otherwise by Arrow, and their columns are cast to one type.
"""

from dataclasses import dataclass
from functools import partial

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.columns import try_cast
from hlp_spark.backends.frames import by_position, stacked
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame
from hlp_spark.backends.types import is_number
from hlp_spark.cleaning import ids
from hlp_spark.cleaning.composite_ids import ROLES, part_role, parts_in
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import InputError, shown
from hlp_spark.reading.columnar.footers import Field, Footer, read_footer
from hlp_spark.reading.columnar.in_arrow import PARTITION, first_rows, scan
from hlp_spark.reading.columns import names_at, typed_id_positions
from hlp_spark.reading.ends import chosen_columns
from hlp_spark.reading.files.input_file import File, for_each
from hlp_spark.reading.files.input_path import Input
from hlp_spark.reading.preview import Preview
from hlp_spark.reading.source import Contents, ReadOptions, described
from hlp_spark.reading.text.whole_numbers import whole_number
from hlp_spark.system.sessions import Session

COLUMNAR_FORMATS = {"parquet": "Parquet", "orc": "ORC"}


@dataclass(frozen=True)
class _Layout:
    """What the files of one read have in common. Spark takes partitions from below `base`."""

    fields: tuple[tuple[str, Field], ...]
    spark_reads: bool
    base: str | None
    partitions: tuple[str, ...]


class Columnar:
    """A table in Parquet or ORC files. Making one reads their footers, and checks them.

    It is a table of edges, or with `of_nodes` one of ids.
    """

    def __init__(self, input: Input, format: str, options: ReadOptions, *, of_nodes: bool) -> None:
        self._input, self._format, self.description = input, format, COLUMNAR_FORMATS[format]
        for file in (file for file in input.files() if file.is_empty):
            input.warn(f"{file} is empty, and is left out. Fetch it again if it held edges.")
        files = [file for file in input.files() if not file.is_empty]
        found = for_each(files, lambda file: read_footer(file, format, self.description))
        self._footers = dict(zip(files, found, strict=True))
        filled = [file for file in files if self._footers[file].rows] or files[:1]
        names = [field.name for field in self._footers[filled[0]].fields]
        shared = [key for key in filled[0].partitions if all(key in f.partitions for f in filled)]
        names += [key for key in shared if key.casefold() not in map(str.casefold, names)]
        if of_nodes:
            positions = typed_id_positions(options.id, names)
        else:
            rows = partial(first_rows, filled[0], format, names)
            preview = Preview(str(input), names, len(names), rows)
            positions = chosen_columns(preview, options, input.warn)
            self._columns = described(options.columns, names, len(names), positions)
        chosen = {role: names[place] for role, place in positions.items()}
        self._names = names_at(names, positions)

        self._layouts: dict[_Layout, list[File]] = {}
        for file in filled:
            self._layouts.setdefault(_layout(file, self._footers[file], chosen), []).append(file)
        # An empty part with the same columns stays, so that Spark can be given the whole folder.
        for file in (file for file in files if not self._footers[file].rows and file != filled[0]):
            if self._footers[file].fields == self._footers[filled[0]].fields and not shared:
                self._layouts.get(_layout(file, self._footers[file], chosen), []).append(file)
        self._types = {role: self._type_of(role) for role in chosen}
        for number in range(1, len(parts_in(chosen, "id" if of_nodes else "src")) + 1):
            roles = (part_role(role, number) for role in ROLES)
            self._type_partitions([role for role in roles if role in chosen])

    def read(self, backend: Backend, report: InputReport) -> Contents:
        return Contents(self.rows(backend, report), names=self._names, columns=self._columns)

    def rows(self, backend: Backend, report: InputReport) -> Frame:
        return stacked([self._frame(*alike, backend) for alike in self._layouts.items()])

    def _type_of(self, role: str) -> pa.DataType | None:
        """Return the type that holds a role's values in all parts; None for partitions alone."""
        seen: dict[pa.DataType, tuple[File, Field]] = {}
        for layout, (file, *_) in self._layouts.items():
            field = dict(layout.fields)[role]
            if field.type is None or (role == "weight" and field.type == pa.binary()):
                held = "weights" if role == "weight" else "node ids"
                raise InputError(
                    f"The column {shown(field.name)} of {file} has type {field.stored}, which "
                    f"cannot hold {held}. Cast it to a number or a string, or name another column."
                )
            if field.stored != PARTITION:
                seen.setdefault(field.type, (file, field))
        if role == "weight":
            return pa.string() if not seen or pa.string() in seen else pa.float64()
        if len(seen) < 2:
            return next(iter(seen), None)
        if (common := ids.widest(list(seen))) is not None:
            return common
        found = (f"{field.stored} in {file}" for file, field in seen.values())
        name = shown(next(iter(seen.values()))[1].name)
        raise InputError(
            f"Node ids must have one type, but the column {name} is {' and '.join(found)}. "
            "Write all parts with the same type."
        )

    def _type_partitions(self, roles: list[str]) -> None:
        """Ids in folders' names are text, which becomes integers only if no id changes by it.

        The `roles` are those that must have one type: the ids, or the same part of each.
        """
        values = {
            file.partitions[field.name]
            for layout, files in self._layouts.items()
            for role, field in layout.fields
            if role in roles and field.stored == PARTITION
            for file in files
        }
        numbers = [whole_number(value) for value in values if value is not None]
        if None in numbers or (values and pa.string() in map(self._types.get, roles)):
            binary = [role for role in roles if self._types[role] == pa.binary()]
            self._types |= {role: pa.string() for role in roles if role not in binary}
        elif values:
            is_narrow = all(-(2**31) <= (number or 0) < 2**31 for number in numbers)
            least = pa.int32() if is_narrow else pa.int64()
            self._types |= {role: ids.widest([self._types[role] or least, least]) for role in roles}

    def _frame(self, layout: _Layout, files: list[File], backend: Backend) -> Frame:
        fields, session = dict(layout.fields), backend.workspace.session
        by_spark = binary_as_text = False
        if session is not None and not backend.in_memory:
            version = float(".".join(session.version.split(".")[:2]))
            is_known = all(self._footers[file].least_spark <= version for file in files)
            by_spark = layout.spark_reads and is_known
            setting = session.conf.get("spark.sql.parquet.binaryAsString", "false")
            binary_as_text = setting == "true" and self._format == "parquet"
        if by_spark:
            rows = self._read_by_spark(layout, files, session)
        else:
            rows = backend.scan(scan(files, self._format, fields))
        for role, field in fields.items():
            kind = self._types[role] or pa.binary()
            if role != "weight" and pa.types.is_floating(field.type) and kind != field.type:
                rows = ids.whole(rows, role, f"column {shown(field.name)} of {self._input}")
            elif role != "weight" and field.stored == PARTITION and is_number(kind):
                rows = rows.with_columns(nw.col(role).str.replace_all(",", ".", literal=True))
                rows = try_cast(rows, role, pa.decimal128(38, 18))
            kind = pa.string() if binary_as_text and kind == pa.binary() else kind
            rows = try_cast(rows, role, pa.int64() if kind == pa.null() else kind)
        return rows

    def _read_by_spark(self, layout: _Layout, files: list[File], session: Session) -> Frame:
        from hlp_spark.backends.spark import strict

        # Spark puts partition columns last, in the folders' order.
        fields = {field.name: field for _, field in layout.fields}
        names = [name for name in fields if name not in layout.partitions] + [*layout.partitions]
        types = (fields[name].type if name in fields else pa.string() for name in names)
        schema = pa.schema(zip(names, types, strict=True))
        options = {"basePath": layout.base} if layout.base else {"recursiveFileLookup": "true"}
        uris = self._input.uris(files, layout.base)
        table = strict.load(session, self._format, uris, schema, **options)
        places = {role: table.columns.index(field.name) for role, field in layout.fields}
        return by_position(table, places)


def _layout(file: File, footer: Footer, chosen: dict[str, str]) -> _Layout:
    fields = {role: _field(file, footer, name) for role, name in chosen.items()}
    names = [field.name.casefold() for field in footer.fields]
    spark_reads = file.spark_finds and all(
        field.spark_reads and names.count(field.name.casefold()) < 2 for field in fields.values()
    )
    base, partitions = file.location, tuple(file.partitions)
    if base is None or all(field.stored != PARTITION for field in fields.values()):
        return _Layout(tuple(fields.items()), spark_reads, None, ())
    for _ in range(len(partitions) + 1):
        base = base.parent()
    is_regular = all("=" in folder for folder in file.path[-1 - len(partitions) : -1])
    is_regular &= not {key.casefold() for key in partitions} & set(names)
    return _Layout(tuple(fields.items()), spark_reads and is_regular, base.uri, partitions)


def _field(file: File, footer: Footer, name: str) -> Field:
    folders = [Field(key, pa.string(), PARTITION) for key in file.partitions]
    for fields in (footer.fields, folders):
        found = [field for field in fields if field.name == name]
        found = found or [field for field in fields if field.name.casefold() == name.casefold()]
        if len(found) > 1:
            raise InputError(f"Several columns of {file} are named {shown(name)}. Rename them.")
        if found:
            return found[0]
    raise InputError(
        f"{file} lacks the column {shown(name)} that the first part has. Give every part that "
        "column, or move this one."
    )
