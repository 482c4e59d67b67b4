"""Headers in comments, words for a missing value, quotes that are text, and the advice on them."""

import os

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hlp_spark import InputError
from hlp_spark.cleaning.report import InputReport
from tests.reading.packing import parquet
from tests.support import Stored


@pytest.fixture(
    params=[False, pytest.param(True, marks=pytest.mark.integration)], ids=["", "Spark"]
)
def run(command, save, tmp_path, request):
    """Run on a file, on each back end in turn. Return the log, and the result if there is one."""

    def run(content, *flags, name="edges.csv"):
        out = tmp_path / "out"
        ran = command(
            "run", save(content, name), out, "--overwrite", *flags, on_spark=request.param
        )
        assert ran.exit_code in (0, 2), ran.stderr
        return ran.stderr, Stored(out) if ran.exit_code == 0 else None

    return run


def test_a_header_in_a_comment(read):
    content = "# source, target, label, weight\n0,1,901,5\n1,2,902,1\n"
    assert read(content, weight="weight")[0] == [(0, 1, "5"), (1, 2, "1")]


def test_ldbc_s_header_has_one_name_twice(read, warnings):
    content = "Person.id|Person.id|creationDate\n1|2|2010-01-01\n2|3|2010-01-02\n"
    assert (read(content)[0], warnings) == ([(1, 2), (2, 3)], [])


def test_gephi_s_undirected_rows_count_both_ways(read):
    content = "Source,Target,Type\n1,2,Undirected\n2,3,Directed\n"
    assert read(content, directed=True)[0] == [(1, 2), (2, 1), (2, 3)]
    assert read(content)[0] == [(1, 2), (2, 3)]


def test_quotes_that_are_part_of_an_id(read):
    content = 'from\tto\n"Rain"\tRain\n"Rain"_(song)\tfog\n"Sun\tfog\n'
    with pytest.raises(InputError, match="add --no-quotes") as refusal:
        read(content)
    assert "--skip-bad-rows" not in str(refusal.value)
    rows = [('"Rain"', "Rain"), ('"Rain"_(song)', "fog"), ('"Sun', "fog")]
    assert read(content, quotes=False)[0] == rows


def test_three_thousand_unused_columns(read):
    header = ",".join(["src", "dst", *(f"c{number}" for number in range(3000))])
    rows = "".join(
        f"{n},{n + 1}" + ',"x",y' * 1500 * (n % 2) + ",x" * 3000 * (1 - n % 2) + "\n"
        for n in range(8)
    )
    assert read(f"{header}\n{rows}")[0] == [(n, n + 1) for n in range(8)]


@pytest.mark.parametrize("null", ["NA", "\\N"])
def test_a_word_for_a_missing_end(run, null):
    content = f"from,to\n1,{null}\n2,{null}\n3,4\n4,5\n"
    log, _ = run(content)
    assert "is an end of 2 edges" in log
    assert "add --null " in log
    _, result = run(content, "--null", null, "--skip-bad-rows")
    assert result.rows("edges") == [(3, 4, 1.0), (4, 5, 1.0)]


def test_null_applies_to_typed_columns_too(run):
    _, result = run(parquet(src=[1, 2, 3], dst=[2, 3, -1]), "--null=-1", "--skip-bad-rows")
    assert result.rows("edges") == [(1, 2, 1.0), (2, 3, 1.0)]


@pytest.mark.parametrize("twin", ["New\u00a0York", "New York\u200b"])
def test_an_id_with_an_unusual_space(run, twin):
    log, _ = run(f"src,dst\nNew York,a\n{twin},b\n")
    assert f"'New York' and {twin!r} are read as different nodes" in log


def test_skipping_is_not_advised_for_most_rows_or_negative_weights(run):
    assert "--skip-bad-rows" in run("src,dst\n1,2\n2,3\n3,\n")[0]
    assert "--skip-bad-rows" not in run("src,dst\n1,2\n2,\n3,\n")[0]
    log, _ = run("src,dst,w\n1,2,1\n2,3,1\n3,4,-2.5\n", "--weight", "w")
    assert "cannot be negative. For scored pairs" in log
    assert "--skip-bad-rows" not in log
    assert "--decimal" not in log


@pytest.mark.parametrize(
    ("pins", "count", "warning"),
    [
        (parquet(id=range(1, 7), label=["sales", "", "", "", "", "legal"]), 2, "empty in 4 rows"),
        ("id,label\n1,sales\n2,\n6,legal\n", 2, "empty in 1 row"),
        (parquet(id=range(1, 7), label=[0, -1, -1, -1, -1, 1]), 6, "4 rows have the label -1"),
        ("id,label\n1.0,sales\n6.0,legal\n", 2, None),
        (",cluster\n1,sales\n6,legal\n", 2, None),
    ],
    ids=range(5),
)
def test_pins_as_people_save_them(run, save, pins, count, warning):
    _, result = run("1,2\n2,3\n1,3\n3,4\n4,5\n5,6\n4,6\n", "--pinned", save(pins, "pins"))
    assert len(result.rows("pinned")) == count
    assert [warning in one for one in result.manifest["warnings"] if "pinned" in one] == [
        True
    ] * bool(warning)


def test_data_that_is_named_like_a_note(read, save, warnings):
    for name in ("edges/citation.csv", "edges/patent.csv", "all/citation/edges.csv"):
        save("1,2\n", name)
    assert len(read(None, "edges")[0]) == 2
    assert len(read(None, "all/*/edges.csv")[0]) == 1
    save("3,4\n", "edges/citation.txt")
    assert len(read(None, "edges")[0]) == 2
    assert "citation.txt" in warnings[0]


@pytest.mark.parametrize("glob", ["part-[^0].csv", "part-{1,2}.csv"])
def test_globs_mean_what_they_do_in_spark(read, save, glob):
    for number in range(3):
        save(f"{number},9\n", f"part-{number}.csv")
    assert read(None, glob)[0] == [(1, 9), (2, 9)]


def test_a_file_that_changes_while_it_is_read(check, backend, save):
    files = check("1,2\n2,3\n")
    os.replace(save("1,2\n2,3\n3,4\n", "new"), save(None, "graph.txt"))
    with pytest.raises(InputError, match="changed while it was read"):
        files.read(backend, InputReport(skip=False))


def test_parquet_packed_by_brotli(read, tmp_path):
    pq.write_table(pa.table({"src": [1], "dst": [2]}), tmp_path / "graph.txt", compression="brotli")
    assert read(None)[0] == [(1, 2)]
