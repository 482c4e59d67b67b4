import pytest

from tests.support import BARBELL, Stored, frame


def test_a_catalog_table_and_its_node_table(spark, command, tmp_path):
    frame(spark, BARBELL).write.saveAsTable("calls")
    spark.range(8, 9).write.saveAsTable("people")
    ran = command(
        "run", "default.calls", tmp_path / "out", "--format", "table", "--nodes", "people"
    )
    assert ran.exit_code == 0, ran.output
    assert Stored(tmp_path / "out").parts() == [[1, 2, 3], [4, 5, 6], [8]]


def test_any_source_by_name_and_options(command, tmp_path):
    (tmp_path / "in").write_text('[\n{"src": 1,\n"dst": 2}\n]')
    source = ["--format", "org.apache.spark.sql.json", "--read-option", "multiLine=true"]
    ran = command("run", tmp_path / "in", tmp_path / "out", *source)
    assert ran.exit_code == 0, ran.output
    assert Stored(tmp_path / "out").rows("edges") == [(1, 2, 1.0)]


@pytest.mark.parametrize("format", ["table", "cvs"])
def test_a_table_or_source_that_is_not_there(command, tmp_path, format):
    ran = command("run", "nothing", tmp_path / "out", "--format", format)
    assert ran.exit_code == 2
    assert "Check --format" in ran.stderr
