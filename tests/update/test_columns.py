"""A change's columns go by the names that the first run used."""

import json

import pytest

import hlp_spark
from hlp_spark import InputError
from tests.support import Stored, written


@pytest.fixture
def update(command, tmp_path):
    """Run on the first text, and add the second. Return the command and the edges that it added."""

    def both(first, change, *flags, again=(), as_release_0_1=False):
        (tmp_path / "first.csv").write_text(first)
        (tmp_path / "add.csv").write_text(change)
        assert command("run", tmp_path / "first.csv", tmp_path / "one", *flags).exit_code == 0
        if as_release_0_1:
            manifest = json.loads((file := tmp_path / "one" / "manifest.json").read_text())
            del manifest["column_names"]
            file.write_text(json.dumps(manifest))
        ran = command(
            "update", tmp_path / "one", tmp_path / "two", "--add", tmp_path / "add.csv", *again
        )
        if ran.exit_code:
            return ran, None
        before, after = (set(Stored(tmp_path / name).rows("edges")) for name in ("one", "two"))
        return ran, sorted(after - before)

    return both


FIRST = "user,item\n1,2\n3,2\n"


@pytest.mark.parametrize("flag", ["--bipartite", "--directed"])
def test_columns_in_the_other_order(update, flag):
    assert update(FIRST, "item,user\n10,5\n", flag)[1] == [(5, 10, 1.0)]


@pytest.mark.parametrize(
    ("change", "again"),
    [
        ("when,ITEM,User\n7,10,5\n", ()),
        ("5,10\n", ()),
        ("dst,src\n10,5\n", ()),
        ("b,a\n10,5\n", ("--src", "a", "--dst", "b")),
    ],
)
def test_other_ways_to_tell_the_ends_apart(update, change, again):
    assert update(FIRST, change, "--directed", again=again)[1] == [(5, 10, 1.0)]


@pytest.mark.parametrize("header", ["film,viewer", "item,viewer"])
def test_names_that_disagree_are_refused(update, header):
    ran, _ = update(FIRST, f"{header}\n10,5\n", "--directed")
    assert (ran.exit_code, "edges went from 'user' to 'item'" in ran.stderr) == (2, True)


def test_without_direction_any_names_will_do(update):
    assert update(FIRST, "film,viewer\n10,5\n")[1] == [(5, 10, 1.0)]


def test_a_weight_that_was_chosen_by_position_goes_by_its_name(update):
    first, change = "a,b,km,toll\n1,2,3,4\n", "a,b,toll,km\n5,6,7,8\n"
    assert update(first, change, "--src", 1, "--dst", 2, "--weight", 3, "--header")[1] == [
        (5, 6, 8.0)
    ]


def test_a_result_without_names_takes_the_order_and_says_so(update, tmp_path):
    _, added = update(FIRST, "user,item\n5,10\n", "--directed", as_release_0_1=True)
    assert added == [(5, 10, 1.0)]
    assert "'user' as src, and 'item' as dst" in Stored(tmp_path / "two").manifest["warnings"][0]


def test_the_names_last_through_a_line_of_updates(spark):
    def table(schema, *rows):
        return spark.createDataFrame(list(rows), schema)

    with hlp_spark.detect(table("user long, item long", (1, 2)), directed=True) as first:
        second = first.update(table("item long, user long", (10, 5)))
        third = second.update(remove=table("item long, user long", (2, 1)))
        assert written(third).rows("edges") == [(5, 10, 1.0)]
        with pytest.raises(InputError, match="Rename them"):
            third.update(table("film long, viewer long", (2, 1)))
