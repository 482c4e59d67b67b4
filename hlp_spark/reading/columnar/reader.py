"""Parquet and ORC files. Spark is asked for the columns in use alone, each by its part's type."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hlp_spark.backends.spark import strict
from hlp_spark.backends.spark.scratch import Scratch
from hlp_spark.cleaning import ids
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import InputError, shown
from hlp_spark.logs import progress
from hlp_spark.reading.columnar.footers import Field, Footer, read_footer
from hlp_spark.reading.columnar.in_arrow import PARTITION, recoded
from hlp_spark.reading.columns import by_position, names_at
from hlp_spark.reading.files.input_file import File, for_each
from hlp_spark.reading.files.input_path import Input
from hlp_spark.reading.source import Contents
from hlp_spark.reading.text.whole_numbers import whole_number

COLUMNAR_FORMATS = {"parquet": "Parquet", "orc": "ORC"}


@dataclass(frozen=True)
class _Layout:
    """What the files of one read have in common. Spark takes partitions from below `base`."""

    fields: tuple[tuple[str, Field], ...]
    spark_reads: bool
    base: str | None
    partitions: tuple[str, ...]


class Columnar:
    """`choose` takes the columns' names, and returns the index of each role's column."""

    def __init__(
        self, input: Input, format: str, choose: Callable[[list[str]], dict[str, int]]
    ) -> None:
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
        positions = choose(names)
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
        self._type_partitions()

    def read(self, scratch: Scratch, report: InputReport) -> Contents:
        return Contents(self.rows(scratch, report), names=self._names)

    def rows(self, scratch: Scratch, report: InputReport) -> DataFrame:
        frames = (self._frame(layout, files, scratch) for layout, files in self._layouts.items())
        return reduce(lambda one, other: one.union(other), frames)

    def _type_of(self, role: str) -> T.DataType | None:
        """Return the type that holds a role's values in all parts; None for partitions alone."""
        seen: dict[T.DataType, tuple[File, Field]] = {}
        for layout, (file, *_) in self._layouts.items():
            field = dict(layout.fields)[role]
            is_weight = isinstance(field.type, T.NumericType | T.StringType | T.NullType)
            if field.type is None or (role == "weight" and not is_weight):
                held = "weights" if role == "weight" else "node ids"
                raise InputError(
                    f"The column {shown(field.name)} of {file} has type {field.stored}, which "
                    f"cannot hold {held}. Cast it to a number or a string, or name another column."
                )
            if field.stored != PARTITION:
                seen.setdefault(field.type, (file, field))
        if role == "weight":
            return T.StringType() if not seen or T.StringType() in seen else T.DoubleType()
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

    def _type_partitions(self) -> None:
        """Ids in folders' names are text, which becomes integers only if no id changes by it."""
        values = {
            file.partitions[field.name]
            for layout, files in self._layouts.items()
            for role, field in layout.fields
            if role != "weight" and field.stored == PARTITION
            for file in files
        }
        numbers = [whole_number(value) for value in values if value is not None]
        roles = [role for role in self._types if role != "weight"]
        if None in numbers or (values and T.StringType() in map(self._types.get, roles)):
            binary = [role for role in roles if self._types[role] == T.BinaryType()]
            self._types |= {role: T.StringType() for role in roles if role not in binary}
        elif values:
            is_narrow = all(-(2**31) <= (number or 0) < 2**31 for number in numbers)
            least = T.IntegerType() if is_narrow else T.LongType()
            self._types |= {role: ids.widest([self._types[role] or least, least]) for role in roles}

    def _frame(self, layout: _Layout, files: list[File], scratch: Scratch) -> DataFrame:
        fields = dict(layout.fields)
        version = float(".".join(scratch.spark.version.split(".")[:2]))
        if layout.spark_reads and all(self._footers[one].least_spark <= version for one in files):
            frame = self._read_by_spark(layout, files, scratch)
        else:
            progress.info("Copying the columns of %s", self._input)
            rows = sum(self._footers[file].rows for file in files)
            frame = recoded(files, self._format, fields, rows, scratch)
        as_text = scratch.spark.conf.get("spark.sql.parquet.binaryAsString", "false") == "true"
        columns = []
        for role, field in fields.items():
            column, type = F.col(role), self._types[role] or T.BinaryType()
            is_float = isinstance(field.type, T.FloatType | T.DoubleType)
            if role != "weight" and is_float and type != field.type:
                column = ids.whole(frame, role, f"column {shown(field.name)} of {self._input}")
            elif role != "weight" and field.stored == PARTITION and isinstance(type, T.NumericType):
                column = F.translate(column, ",", ".").cast("decimal(38, 18)")
            if as_text and type == T.BinaryType() and self._format == "parquet":
                type = T.StringType()
            column = column.cast(T.LongType() if type == T.NullType() else type)
            columns.append(column.alias(role))
        return frame.select(*columns)

    def _read_by_spark(self, layout: _Layout, files: list[File], scratch: Scratch) -> DataFrame:
        # Spark puts partition columns last, in the folders' order.
        fields = {field.name: field for _, field in layout.fields}
        names = [name for name in fields if name not in layout.partitions] + [*layout.partitions]
        types = (fields[name].type if name in fields else None for name in names)
        schema = [T.StructField(n, t or T.StringType()) for n, t in zip(names, types, strict=True)]
        options = {"basePath": layout.base} if layout.base else {"recursiveFileLookup": "true"}
        uris = self._input.uris(files, layout.base)
        table = strict.load(scratch.spark, self._format, uris, T.StructType(schema), **options)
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
    folders = [Field(key, T.StringType(), PARTITION) for key in file.partitions]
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
