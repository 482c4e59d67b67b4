"""Ids of several columns, beside runs on the same graphs with one text for each id."""

import json
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import hlp_spark
from hlp_spark import InputError
from hlp_spark.cleaning.composite_ids import IdColumns, common_names, merged
from tests.support import ENGINES, Stored, rows_of, run, written

SRC, DST = ["system_l", "key_l"], ["system_r", "key_r"]
ENDS, FLAGS = {"src": SRC, "dst": DST}, ["--src", ",".join(SRC), "--dst", ",".join(DST)]
# Two triangles whose nodes have the same keys, in two systems, and one edge between them.
ROWS = [(at, one, at, other) for at in ("crm", "web") for one, other in [(1, 2), (2, 3), (1, 3)]]
PAIRS = pd.DataFrame([*ROWS, ("web", 3, "crm", 3)], columns=SRC + DST)
NODES = [(system, key) for system in ("crm", "web") for key in (1, 2, 3)]
PEOPLE = pd.DataFrame(NODES, columns=["system", "key"]).assign(name=[*"ABCDEF"])


def groups(stored):
    found = {}
    for *id, community in stored.rows("membership", 1):
        found.setdefault(community, []).append(tuple(id))
    return sorted(found.values())


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.tuples(*[st.text(":%3A25\n é", max_size=4)] * 3), min_size=1, unique=True))
def test_different_ids_stay_different_and_come_back(backend, ids):
    columns = IdColumns([*"abc"], [*"def"], [*"ghi"], ["string"] * 3)
    rows = backend.frame(pa.table(list(zip(*ids, strict=True)), ["id", "id_2", "id_3"]))
    texts = merged(rows, columns, "the nodes")
    assert len(set(rows_of(texts))) == len(ids)
    assert sorted(rows_of(stored := columns.split(texts))) == sorted(ids)
    assert sorted(rows_of(columns.merged(stored))) == sorted(rows_of(texts))


@pytest.mark.parametrize(
    ("src", "dst", "names"),
    [
        (
            "source_dataset_l unique_id_l",
            "source_dataset_r unique_id_r",
            "source_dataset unique_id",
        ),
        ("left_type left_id", "right_type right_id", "type id"),
        ("system key", "other_system other_key", "system key"),
        ("db1 row1", "db2 row2", "db row"),
        ("tenant caller", "tenant callee", "tenant caller"),
        ("a_id b_id", "c_id d_id", "a_id b_id"),
    ],
)
def test_a_part_is_named_by_what_both_ends_share(src, dst, names):
    assert common_names(src.split(), dst.split()) == names.split()


def test_every_table_has_the_parts_in_place_of_the_id():
    pinned = PEOPLE[:1].rename(columns={"name": "label"})
    with hlp_spark.detect(PAIRS, **ENDS, pinned=pinned, max_degree=9) as hierarchy:
        stored = written(hierarchy)
        assert list(hierarchy.paths())[:3] == ["system", "key", "level_1"]
        assert list(hierarchy.membership()) == ["system", "key", "community", "label"]
        assert list(hierarchy.edges()) == [*SRC, *DST, "weight"]
        assert list(hierarchy.communities())[-3:] == ["top_system", "top_key", "label"]
        stats = hierarchy.node_stats().set_index(["system", "key"])
        assert stats["degree"].to_dict() == {id: 2 + (id[1] == 3) for id in NODES}
        assert hierarchy.compare(PEOPLE.assign(label=PEOPLE["system"]))["f1"][0] == 1
        assert hierarchy.describe(PEOPLE)["value"].tolist() in ([*"ABCDEF"], [*"DEFABC"])
        assert hierarchy.tree()["size"].sum() == 12
        assert set(hierarchy.to_networkx(0)) == {f"{system}:{key}" for system, key in NODES}
    assert groups(stored) == [NODES[:3], NODES[3:]]
    assert stored.rows("pinned") == [("crm", 1, "A")]
    schema = [("system", "string"), ("key", "int64"), ("community", "int64")]
    assert stored.tables["membership/level=2"][0] == schema
    assert stored.manifest["format_version"] == 6


def test_parts_keep_their_types_and_odd_names(backend):
    values = [b"\0:", Decimal("1.50"), 7.0, "x"]
    names = [[f"{name} {end}" for name in ("a.b", "`c", "id", "label")] for end in "lr"]
    columns = [[value] for value in [*values, *values[:3], "y"]]
    edges = backend.frame(pa.table(columns, [f"at_{at}" for at in range(8)])).to_native()
    given = names[0] + names[1]
    edges = edges.rename_columns(given) if backend.in_memory else edges.toDF(*given)
    schema, rows = run(edges, src=names[0], dst=names[1]).tables["membership/level=1"]
    types = {"a_b": "binary", "`c": "decimal128(3, 2)", "id": "int64", "id_label": "string"}
    assert (schema[:4], rows[0][:4]) == (list(types.items()), tuple(values))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("bipartite", [False, True])
def test_runs_and_updates_are_those_of_the_joined_ids(spark, engine, bipartite):
    def as_text(pairs):
        ends = {end: pairs[one] + ":" + pairs[two].astype(str) for end, (one, two) in ENDS.items()}
        return pd.DataFrame(ends)

    def results(table, **options):
        added = table(PAIRS.assign(key_r=9))
        options |= {"bipartite": bipartite, "max_degree": 5, "sub_rounds": 2, "max_levels": 2}
        with (
            hlp_spark.detect(table(PAIRS), **options) as first,
            first.update(added, table(PAIRS[-1:])) as second,
            hlp_spark.detect(added, ids_from=second, **options) as third,
        ):
            return [written(one).tables for one in (first, second, third)]

    def texts(schema, row):
        """Join each system with the key that follows it."""
        names, found = [name for name, _ in schema], list(row)
        for at in (at for at in reversed(range(len(row))) if "system" in names[at]):
            found[at : at + 2] = [row[at] and f"{row[at]}:{row[at + 1]}"]
        return tuple(found)

    ours = results(spark.createDataFrame, engine=engine, **ENDS)
    for tables, plain in zip(ours, results(as_text), strict=True):
        assert {name: {texts(one[0], row) for row in one[1]} for name, one in tables.items()} == {
            name: set(rows) for name, (_, rows) in plain.items()
        }


SAVERS = {
    "pairs.csv": lambda path: PAIRS.to_csv(path, index=False),
    "floats.csv": lambda path: PAIRS.astype({"key_r": float}).to_csv(path, index=False),
    "pairs.json": lambda path: PAIRS.to_json(path, orient="records", lines=True),
    "pairs.parquet": lambda path: PAIRS.astype({"key_r": "int32"}).to_parquet(path),
    "partitioned": lambda path: PAIRS.to_parquet(path, partition_cols=["system_l"]),
    "pairs.xlsx": lambda path: PAIRS.to_excel(path, index=False),
}


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("on_spark", [False, pytest.param(True, marks=pytest.mark.integration)])
def test_each_kind_of_table_gives_the_same_result(command, tmp_path, name, on_spark):
    SAVERS[name](tmp_path / name)
    ran = command("run", tmp_path / name, tmp_path / "out", *FLAGS, on_spark=on_spark)
    assert "columns ('system_l', 'key_l') and ('system_r', 'key_r')" in ran.stderr
    assert Stored(tmp_path / "out").content() == run(PAIRS, **ENDS).content()


@pytest.mark.parametrize("on_spark", [False, pytest.param(True, marks=pytest.mark.integration)])
@pytest.mark.parametrize(
    ("text", "src", "dst", "names", "ids"),
    [
        ("a,1,b,1\na,2,b,1\n", "1,2", "3,4", "id_1 id_2", [("a", 1), ("a", 2), ("b", 1)]),
        ("t,x,y\n1,07,7\n", "t,x", "t,y", "t x", [(1, "07"), (1, "7")]),
        ('"a,b","c,d",a,b,c,d\n1,2,3,4,5,6\n', "a,b", "c,d", "id", [(1,), (2,)]),
    ],
)
def test_positions_shared_parts_and_commas(command, tmp_path, on_spark, text, src, dst, names, ids):
    (tmp_path / "in.csv").write_text(text)
    flags = "--src", src, "--dst", dst
    command("run", tmp_path / "in.csv", tmp_path / "out", *flags, on_spark=on_spark)
    command("update", tmp_path / "out", tmp_path / "next", "--snapshot", tmp_path / "in.csv")
    schema, rows = Stored(tmp_path / "next").tables["membership/level=1"]
    assert ([name for name, _ in schema[:-1]], [row[:-1] for row in rows]) == (names.split(), ids)


def test_commands_resume_update_and_view(command, broken, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PAIRS.to_csv("pairs.csv", index=False)
    PAIRS[:1].assign(key_r=9)[DST + SRC].to_csv("new.csv", index=False)
    PEOPLE.to_csv("people.csv", index=False)
    PEOPLE[:1].rename(columns={"name": "label"}).to_csv("pins.csv", index=False)
    PEOPLE[4:5].to_parquet("gone.parquet")
    (tmp_path / "job.toml").write_text(f"src = {json.dumps(SRC)}\ndst = {json.dumps(DST)}")
    for name, arguments in {
        "first": "run pairs.csv --config job.toml --nodes people.csv --pinned pins.csv",
        "second": "update first --add new.csv --remove-nodes gone.parquet",
    }.items():

        def start(*flags, out=name, arguments=arguments):
            return command(*arguments.split(), out, *flags)

        broken(start, 2)
        assert "Resuming after level 1" in start("--resume").stderr
        start(out=f"{name}-unbroken")
        assert Stored(tmp_path / name).content() == Stored(tmp_path / f"{name}-unbroken").content()
    assert {row[:3] for row in Stored(tmp_path / "second").rows("changes", 1)} == {
        ("added", "crm", 9),
        ("removed", "web", 2),
    }

    command("export", "first", "all.parquet", "--level", 1, "--nodes", "people.csv")
    exported = pq.read_table("all.parquet").to_pandas().sort_values("name", ignore_index=True)
    assert exported[["system", "key", "name"]].values.tolist() == PEOPLE.values.tolist()
    command("export", "first", "all.csv")
    assert list(pd.read_csv("all.csv"))[:3] == ["system", "key", "level_1"]
    assert "C (3 edges)" in command("describe", "first", "--nodes", "people.csv").stdout
    assert "5 are in second" in command("compare", "first", "second").stdout
    command("explore", "first", "page.html", "--nodes", "people.csv")
    assert '"crm:3"' in (tmp_path / "page.html").read_text()
    command("export", "first", "graph.graphml", "--level", 0)
    assert '"web:2"' in (tmp_path / "graph.graphml").read_text()
    assert command("plot", "first", "picture.png", "--input-graph").exit_code == 0


def test_a_node_tables_columns_name_the_parts():
    nodes = pd.DataFrame({"db": ["erp"], "row": [1]})
    with hlp_spark.detect(PAIRS, **ENDS, nodes=nodes, id=["db", "row"]) as hierarchy:
        assert len(hierarchy.membership().merge(nodes)) == 1


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        (PAIRS, {"src": SRC}, "src has 2 columns, and dst has 0"),
        (PAIRS, {"src": SRC, "dst": "key_r"}, "src has 2 columns, and dst has 1"),
        (PAIRS, {"src": SRC, "dst": SRC}, "One column cannot serve twice"),
        (PAIRS, {"src": [], "dst": []}, "src is an empty list"),
        (
            PAIRS,
            {"src": SRC, "dst": DST[::-1]},
            "'system_l' is string, the column 'key_r' is bigint",
        ),
        (PAIRS.assign(system_r=None), ENDS, "7 rows with a missing end"),
        (PAIRS, {**ENDS, "nodes": pd.DataFrame({"id": ["a"]})}, "in the node table have 1 column"),
        (PAIRS, {**ENDS, "pinned": PEOPLE[["key", "name"]]}, "in pinned have 1 column"),
    ],
)
def test_mistakes_are_refused(edges, options, message):
    with pytest.raises(InputError, match=message):
        hlp_spark.detect(edges, **options)


def test_a_change_must_have_the_same_parts():
    with hlp_spark.detect(PAIRS, **ENDS) as hierarchy:
        with pytest.raises(InputError, match="cannot hold 'x' of the column 'key' in add"):
            hierarchy.update(PAIRS.assign(key_l="x"))
        with pytest.raises(InputError, match="those in add have 1 column"):
            hierarchy.update(PAIRS, src="key_l", dst="key_r")
    with (
        hlp_spark.detect(PAIRS, src="key_l", dst="key_r") as hierarchy,
        pytest.raises(InputError, match="have one column, but those in add have 2"),
    ):
        hierarchy.update(PAIRS, **ENDS)


@pytest.mark.parametrize("on_spark", [False, True])
def test_an_empty_or_padded_part_is_treated_as_such_an_id_is(spark, on_spark):
    rows = [("crm", "", "crm", "a"), ("crm", "b", "crm", "b "), ("web", "a ", "crm", "b")]
    edges = pd.DataFrame(rows, columns=SRC + DST)
    edges = spark.createDataFrame(edges) if on_spark else edges
    empty, padded = run(edges, **ENDS).manifest["warnings"][:2]
    assert "column 'key'. An id is an empty string in 1 edge" in empty
    assert "column 'key'. Ids such as 'b' and 'b ' are read as different" in padded
    assert run(edges, **ENDS, skip_bad_rows=True).manifest["edges"] == 2


@pytest.mark.integration
def test_parts_of_fixed_width_are_padded_alike(spark, tmp_path):
    columns = "system_l char(3), key_l int, system_r char(5), key_r int"
    spark.sql(f"CREATE TABLE padded ({columns}) USING parquet LOCATION '{tmp_path}'")
    try:
        spark.createDataFrame(PAIRS).write.insertInto("padded")
        assert run(spark.table("padded"), **ENDS).manifest["nodes"] == len(NODES)
    finally:
        spark.sql("DROP TABLE padded")


@pytest.mark.parametrize(
    ("text", "keys", "warning"),
    [
        ('{"system_l":"a","key_l":"1","system_r":"a","key_r":"1.0"}\n', ["1", "1.0"], "different"),
        ("system_l,key_l,system_r,key_r\na,1,a,2\na,1.0,a,3\n", [1, 2, 3], "are one node"),
    ],
)
def test_a_part_in_a_text_file_gets_its_type_as_an_id_does(command, tmp_path, text, keys, warning):
    (tmp_path / "pairs").write_text(text)
    assert warning in command("run", tmp_path / "pairs", tmp_path / "out", *FLAGS).stderr
    assert [row[1] for row in Stored(tmp_path / "out").rows("membership", 1)] == keys


def test_labels_go_by_the_results_names_and_never_by_the_order_of_other_names():
    edges = pd.DataFrame([(1, 2, 2, 1)], columns=["src_label", "src_id", "dst_label", "dst_id"])
    ends = {"src": list(edges)[:2], "dst": list(edges)[2:]}
    pins = pd.DataFrame({"id": [2], "id_label": [1], "label": ["a"]})
    assert run(edges, **ends, pinned=pins).rows("pinned") == [(1, 2, "a")]
    with pytest.raises(InputError, match="needs the columns id_1, id_2 and label"):
        hlp_spark.detect(edges, src=[1, 2], dst=[3, 4], pinned=pins.rename(columns={"id": "key"}))


def test_a_table_of_nodes_may_have_ids_that_the_graphs_type_cannot_hold():
    people = PEOPLE.assign(key=[*"12312", "A17"]).rename(columns={"name": "label"})
    with hlp_spark.detect(PAIRS, **ENDS) as hierarchy:
        assert hierarchy.compare(people)["nodes"][0] == 5


@pytest.mark.parametrize("key", [Decimal("1.505"), "1.505"])
def test_a_decimal_part_is_never_rounded(backend, key):
    columns = IdColumns([*"ab"], [*"cd"], [*"ef"], ["string", "decimal(3,2)"])
    with pytest.raises(InputError, match="cannot hold"):
        merged(backend.frame(pa.table({"id": ["a"], "id_2": [key]})), columns, "add")
    fitting = backend.frame(pa.table({"id": ["a"], "id_2": [type(key)("1.500")]}))
    assert rows_of(merged(fitting, columns, "add")) == [("a:1.50",)]


def test_a_title_above_the_named_columns_is_skipped(command, tmp_path):
    (tmp_path / "pairs.csv").write_text(f"Matches,,,\n,,,\n{PAIRS.to_csv(index=False)}")
    ran = command("run", tmp_path / "pairs.csv", tmp_path / "out", *FLAGS, "--score", "modularity")
    assert ran.exit_code == 0
    assert groups(Stored(tmp_path / "out")) == [NODES[:3], NODES[3:]]
