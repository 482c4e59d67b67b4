"""From a user's rows to checked pairs of ids, which an engine merges into a simple graph."""

from dataclasses import dataclass

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hlp_spark.backends.spark.damage import damage_reported
from hlp_spark.backends.spark.scratch import Scratch, Table
from hlp_spark.cleaning import id_warnings, ids, weights
from hlp_spark.cleaning.report import InputReport, examples
from hlp_spark.cleaning.sides import Sides
from hlp_spark.errors import InputError
from hlp_spark.logs import announce
from hlp_spark.options import Options
from hlp_spark.system.digests import digest

# Fast to write, and in files that a Python worker can take whole.
WRITING = {"parquet.enable.dictionary": "false", "maxRecordsPerFile": str(1 << 20)}


@dataclass(frozen=True)
class Pairs:
    """Checked rows, with their repeats, and a self-loop for each listed node.

    `table` has the columns src and dst; weight, in units, if `weighted`; and src_key and dst_key,
    unless the ids are their own keys. `fingerprint` does not depend on the order of the rows.
    """

    table: Table
    scale: float
    weighted: bool
    sides: Sides | None
    report: InputReport
    fingerprint: str

    @property
    def id_type(self) -> T.DataType:
        """The type of the user's ids."""
        return self.table.frame.schema["src"].dataType if self.sides is None else self.sides.id_type

    @property
    def bytes_per_id(self) -> int:
        return self.id_bytes // max(2 * self.table.rows, 1)

    @property
    def key_columns(self) -> list[str]:
        return ["src_key", "dst_key"] if "src_key" in self.table.frame.columns else ["src", "dst"]

    @property
    def key_range(self) -> int:
        """How many keys there can be."""
        figures = self.table.aggregates
        return (
            2**64 if figures.get("least") is None else int(figures["most"] - figures["least"] + 1)
        )

    @property
    def id_bytes(self) -> int:
        """The length of the ids at both ends of every row, unless they are integers."""
        return int(self.table.aggregates.get("id_bytes") or 0)

    def id_length(self, id: Column) -> Column:
        return ids.length(id, self.table.frame.schema["src"].dataType)


def clean(
    rows: DataFrame,
    nodes: DataFrame | None,
    options: Options,
    report: InputReport,
    scratch: Scratch,
    declared: DataFrame | None = None,
) -> Pairs:
    """Check the rows, put each one's ends in order unless directed, and key the ids.

    `rows` has the columns src, dst and, if weighted, weight; the user's `nodes`, and those that
    a graph file has `declared`, have the column id. Unless a row is refused or its ids are
    floating-point numbers, each is evaluated once.
    """
    announce("Cleaning the edges")
    with damage_reported("The input", scratch):
        tables = [rows] if nodes is None else [rows, nodes]
        rows, *listed = ids.comparable(tables, bipartite=options.bipartite)
        if report.skip:
            rows = ids.without_blanks(rows)
        if "weight" in rows.columns:
            rows = with_checked_weights(rows, report, scratch)
        nodes = listed[0] if listed else declared
        if listed and declared is not None and not options.bipartite:
            kinds = declared.schema[0].dataType, listed[0].schema[0].dataType
            ids.common_type({"graph file's id": kinds[0], "node table's id": kinds[1]})
            nodes = listed[0].union(declared)
        pairs = _paired(rows, nodes, options, report, scratch)
        for table in listed:
            report.warn(*id_warnings.about_listed(pairs.table, table))
    return pairs


def _paired(
    rows: DataFrame,
    nodes: DataFrame | None,
    options: Options,
    report: InputReport,
    scratch: Scratch,
) -> Pairs:
    """The rest of `clean`, for rows whose weights are known to be usable."""
    sides = Sides.of(rows) if options.bipartite else None
    if sides is not None:
        rows, nodes = sides.tagged_rows(rows), None if nodes is None else sides.tagged_nodes(nodes)
    pairs, scale = _pairs(rows, nodes, options, report)
    id_type = pairs.schema["src"].dataType
    figures, tagged = _figures(pairs, id_type), sides is not None
    has_texts = id_type == T.StringType() if sides is None else sides.id_type == T.StringType()
    if has_texts:
        figures |= id_warnings.text_figures(tagged)
    if not isinstance(id_type, T.IntegralType):
        pairs = pairs.withColumns({f"{end}_key": ids.key(F.col(end), 0) for end in ("src", "dst")})
    incomplete = F.col("src").isNull() | F.col("dst").isNull()
    table = scratch.materialize(pairs, WRITING, incomplete=F.count_if(incomplete), **figures)
    if table.aggregates["incomplete"]:
        if nodes is not None and not nodes.where(F.col("id").isNull()).isEmpty():
            raise InputError("The node table has rows without an id. Remove them.")
        report.missing_ends(table.aggregates["incomplete"], rows.where(incomplete))
        table = scratch.materialize(table.frame.where(~incomplete), WRITING, **figures)
    if has_texts:
        report.warn(*id_warnings.about_texts(table, tagged))
    traits = *traits_of(table), scale, id_type.simpleString()
    return Pairs(table, scale, "weight" in pairs.columns, sides, report, digest(repr(traits)))


def _figures(pairs: DataFrame, id_type: T.DataType) -> dict[str, Column]:
    src, dst = F.col("src"), F.col("dst")
    of_ids = {"least": F.min(F.least(src, dst)), "most": F.max(F.greatest(src, dst))}
    if not isinstance(id_type, T.IntegralType):
        of_ids = {"id_bytes": F.sum(ids.length(src, id_type) + ids.length(dst, id_type))}
    return of_ids | fingerprint_figures(pairs)


def fingerprint_figures(rows: DataFrame) -> dict[str, Column]:
    row = F.xxhash64(*rows.columns)
    # A row that comes twice cancels out of the xor. The sum has few bits, so it cannot overflow.
    return {"xor": F.bit_xor(row), "sum": F.sum(F.shiftright(row, 40))}


def traits_of(table: Table) -> tuple[int, int | None, int | None]:
    """Return what tells a table that has `fingerprint_figures` from another, whatever its order."""
    return table.rows, table.aggregates["xor"], table.aggregates["sum"]


def _pairs(
    rows: DataFrame, nodes: DataFrame | None, options: Options, report: InputReport
) -> tuple[DataFrame, float]:
    """Return the rows as pairs, with a self-loop per listed node; and the weights' scale."""
    columns = {
        "source column": rows.schema["src"].dataType,
        "target column": rows.schema["dst"].dataType,
    }
    if nodes is not None:
        columns["node table's id column"] = nodes.schema["id"].dataType
    id_type = ids.common_type(columns)

    weighted = "weight" in rows.columns
    scale, units = 1.0, (F.col("src") != F.col("dst")).cast("long")
    if weighted:
        edges = rows.where(F.col("src") != F.col("dst"))
        scale = (magnitudes := weights.Magnitudes.of(edges)).scale()
        report.warn(*magnitudes.blurred(scale))
        units = F.when(F.col("src") != F.col("dst"), weights.in_units(F.col("weight"), scale))
        units = units.otherwise(0)

    src, dst = F.col("src").cast(id_type), F.col("dst").cast(id_type)
    # least and greatest would skip a null end and make a self-loop of it
    in_order = F.lit(True) if options.directed else src <= dst
    pairs = rows.select(
        F.when(in_order, src).otherwise(dst).alias("src"),
        F.when(in_order, dst).otherwise(src).alias("dst"),
        units.alias("weight"),
    )
    if nodes is not None:
        id = F.col("id").cast(id_type)
        pairs = pairs.union(nodes.select(id.alias("src"), id.alias("dst"), F.lit(0)))
    return pairs if weighted or options.count_repeats else pairs.drop("weight"), scale


def with_checked_weights(rows: DataFrame, report: InputReport, scratch: Scratch) -> DataFrame:
    kind = rows.schema["weight"].dataType
    if not isinstance(kind, T.NumericType | T.StringType | T.NullType):
        raise InputError(
            f"The weight column has type {kind.simpleString()}. Name a column of numbers."
        )
    number = (
        weights.parsed("weight")
        if isinstance(kind, T.StringType)
        else F.col("weight").cast("double")
    )
    invalid = ~weights.is_valid(number)
    table = scratch.materialize(rows, invalid=F.count_if(invalid))
    if table.aggregates["invalid"]:
        report.bad_rows(
            table.aggregates["invalid"],
            "a bad weight",
            examples(table.frame.where(invalid)),
            f"A weight is a number from 0 to {weights.LARGEST:g}. Correct or remove them, or run "
            "without weights. For text with decimal commas, add --decimal comma.",
        )
    return table.frame.where(~invalid).select("src", "dst", number.alias("weight"))
