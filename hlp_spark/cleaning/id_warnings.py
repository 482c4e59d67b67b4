"""Signs that valid rows do not say what their writer meant. Each gives a warning."""

import unicodedata
from collections.abc import Iterator

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hlp_spark.backends.spark.scratch import Table
from hlp_spark.cleaning.ids import is_blank
from hlp_spark.errors import counted, shown

_PROBED_ROWS = 1000
_NUMBER = r"^\+?0*([0-9]+)(?:\.0+)?\z"
_ACCENT = r"[\u0300-\u036f\u1161-\u1175\u3099\u309a]"  # also Korean vowels and Japanese voicing
_ROUNDED = r"^[1-9](?:[.,][0-9]+)?E\+[0-9]+\z"


def text_figures(tagged: bool) -> dict[str, Column]:
    """Return what `about_texts` needs to know of pairs of strings, which may have a side's tag."""
    src, dst = (_untagged(F.col(end), tagged) for end in ("src", "dst"))
    return {
        "blank": F.count_if(is_blank(src) | is_blank(dst)),
        "unusual": F.count_if(_is_unusual(src) | _is_unusual(dst)),
        "decomposed": F.count_if(_is_decomposed(src) | _is_decomposed(dst)),
    }


def about_texts(pairs: Table, tagged: bool) -> Iterator[str]:
    """Warn of empty ids, and of ids that may be one node written in two ways."""
    ids = pairs.frame.select(F.explode(F.array("src", "dst")).alias("id"))
    return _about_texts(ids, pairs.aggregates, tagged)


def about_ids(nodes: DataFrame, edges: DataFrame, *, tagged: bool) -> Iterator[str]:
    """The same from a table of the ids. The edges are read only if one is empty."""
    ids, columns = nodes.select("id"), text_figures(tagged)
    loops = ids.selectExpr("id AS src", "id AS dst")
    figures = loops.agg(*(one.alias(name) for name, one in columns.items())).collect()[0].asDict()
    if figures["blank"]:
        figures["blank"] = edges.agg(columns["blank"]).collect()[0][0]
    return _about_texts(ids, figures, tagged)


def _about_texts(ids: DataFrame, figures: dict[str, int], tagged: bool) -> Iterator[str]:
    if count := figures["blank"]:
        yield (
            f"An id is an empty string in {counted(count, 'row')}. It is read as one node, which "
            "links all its neighbours. If it stands for a missing end, add --skip-bad-rows (in "
            "Python, skip_bad_rows=True)."
        )
    if figures["decomposed"]:
        yield from _about_accents(ids, tagged)
    if figures["unusual"]:
        yield from _about_numbers(ids, tagged)


def _about_accents(ids: DataFrame, tagged: bool) -> Iterator[str]:
    """Spark cannot normalise Unicode, so the driver does it for some ids."""
    some = ids.where(_is_decomposed(F.col("id"))).distinct().orderBy("id").take(_PROBED_ROWS)
    forms = {unicodedata.normalize("NFC", id): id for [id] in some}
    twins = ids.where(F.col("id").isin([one for one, other in forms.items() if one != other]))
    if (twin := twins.agg(F.min(_untagged(F.col("id"), tagged))).collect()[0][0]) is not None:
        yield (
            f"Ids such as {shown(twin)} occur with their accents both composed and apart, and are "
            "read as different nodes. If they are the same node, normalise them to Unicode's NFC."
        )


def _about_numbers(ids: DataFrame, tagged: bool) -> Iterator[str]:
    id = _untagged(F.col("id"), tagged)
    side = F.substring_index("id", ":", 1) if tagged else F.lit("")
    usual = F.regexp_replace(F.trim(id), _NUMBER, "$1")
    groups = ids.distinct().groupBy(side.alias("side"), usual.alias("usual"))
    forms = groups.agg(F.min(id).alias("one"), F.max(id).alias("other"))
    is_twin, is_rounded = F.col("one") != F.col("other"), F.col("one").rlike(_ROUNDED)
    [(twins, rounded)] = forms.agg(
        F.min(F.when(is_twin, F.struct("one", "other"))), F.min(F.when(is_rounded, F.col("one")))
    ).collect()
    if twins is not None:
        yield (
            f"Ids such as {shown(twins[0])} and {shown(twins[1])} are read as different nodes. If "
            "they are the same node, write them alike."
        )
    if rounded is not None:
        yield (
            f"Ids such as {shown(rounded)} look like long numbers that a spreadsheet has rounded, "
            "which merges nodes. Export them again as text."
        )


def about_listed(pairs: Table, listed: DataFrame) -> Iterator[str]:
    """Warn of a node table that has no id in common with the edges."""
    edges = pairs.frame.where(F.col("src") != F.col("dst"))
    ids = listed.select(F.col("id").cast(edges.schema["src"].dataType).alias("id"))

    def ends(rows: DataFrame) -> DataFrame:
        return rows.select(F.explode(F.array("src", "dst")).alias("id"))

    if not ids.join(F.broadcast(ends(edges.limit(_PROBED_ROWS))), "id", "left_semi").isEmpty():
        return
    is_apart = pairs.rows <= _PROBED_ROWS or ids.join(ends(edges), "id", "left_semi").isEmpty()
    node, end = (table.agg(F.min("id")).collect()[0][0] for table in (ids, ends(edges)))
    if is_apart and node is not None and end is not None:
        yield (
            f"No id in the node table, such as {shown(node)}, is on an edge, whose ends are such "
            f"as {shown(end)}. If another of its columns holds the ends' ids, name it with --id "
            "(in Python, id=)."
        )


def _untagged(id: Column, tagged: bool) -> Column:
    return F.substr(id, F.instr(id, ":") + 1) if tagged else id


def _is_decomposed(id: Column) -> Column:
    return (F.octet_length(id) > F.length(id)) & id.rlike(_ACCENT)


def _is_unusual(id: Column) -> Column:
    """Whether an id is padded, or a number that is not plain. Few ids get as far as a pattern."""
    may_be_number = (id < ":") & (
        id.startswith("0") | id.startswith("+") | id.contains(".0") | id.contains("E+")
    )
    is_number = may_be_number & (id != "0") & id.rlike(f"{_NUMBER}|{_ROUNDED}")
    return id.startswith(" ") | id.endswith(" ") | is_number
