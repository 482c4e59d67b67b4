import pytest

from tests.support import BARBELL

PEOPLE = """id,name,team,age,zip
1,Ann,=sales,20,007
2,Bo\x1b[31m,=sales,20,007
3,Cy,=sales,20,008
4,Di,legal,50,009
5,,legal,60,009
6,Flo,=sales,60,009
"""


@pytest.fixture(params=[[], pytest.param(["--master", "local[2]"], marks=pytest.mark.integration)])
def report(command, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "edges.csv").write_text("".join(f"{src},{dst}\n" for src, dst in BARBELL))
    (tmp_path / "people.csv").write_text(PEOPLE)
    assert command("run", "edges.csv", "out", "--score", "modularity").exit_code == 0
    return lambda name, *more: command(name, "out", *more, *request.param)


def test_describe_reads_as_sentences(report):
    assert report("describe", "--nodes", "people.csv", "--top", 2).stdout.splitlines() == [
        "Level 1 has 2 communities, with 6 nodes in all.",
        "",
        "Community 0 has 3 nodes. Of their ties, 86% stay inside it.",
        "  Best connected: Cy (3 edges), Ann (2 edges)",
        "  team: =sales (100%, 1.5 times the usual)",
        "  age: 20 (100%, 2.0 times the usual)",
        "  zip: 007 (67%, 2.0 times the usual)",
        "",
        "Community 1 has 3 nodes. Of their ties, 86% stay inside it.",
        "  Best connected: Di (3 edges), 5 (2 edges)",
        "  team: legal (67%, 2.0 times the usual)",
        "  age: 60 (67%, 2.0 times the usual)",
        "  zip: 009 (100%, 2.0 times the usual)",
    ]


def test_describe_needs_no_node_table_and_escapes_names(report):
    assert report("describe", "--communities", 1).stdout.splitlines()[::3] == [
        "Level 1 has 2 communities, with 6 nodes in all. The largest holds 50% of the nodes.",
        "  Best connected: 3 (3 edges), 1 (2 edges), 2 (2 edges)",
    ]
    assert r"Bo\x1b[31m (2 edges)" in report("describe", "--nodes", "people.csv").stdout


def test_a_word_for_a_missing_value_leaves_a_column_one_of_numbers(report, tmp_path):
    ages = [20, 20, "NA", "NA", "NA", 60]
    rows = "".join(f"{id},{age},NA\n" for id, age in enumerate(ages, 1))
    (tmp_path / "gaps.csv").write_text(f"id,age,region\n{rows}")
    (tmp_path / "empty.csv").write_text("id,age,region\n" + rows.replace(",NA,", ",,"))
    found = report("describe", "--nodes", "gaps.csv").stdout
    assert found == report("describe", "--nodes", "empty.csv").stdout
    assert "  age: 20 (67%, 2.0 times the usual)\n  region: NA (100%)" in found


def test_compare_takes_a_table_or_a_result(report):
    assert report("compare", "people.csv", "--label", "team").stdout.splitlines() == [
        "Of the result's 6 nodes, 6 are in people.csv.",
        "",
        "level     nmi     ari  precision  recall      f1",
        "    1  0.4787  0.3243     0.6667  0.5714  0.6154  <- best",
        "",
        "At level 1, 66.7% of the pairs that share a community also share a label, and 57.1% of "
        "the pairs that share a label also share a community.",
        "",
        "Community 0 has 3 nodes, and shares 3 with the label =sales (Jaccard index 0.75).",
        "Community 1 has 3 nodes, and shares 2 with the label legal (Jaccard index 0.67).",
    ]
    assert "1  1.0000  1.0000" in report("compare", "out").stdout


def test_mistakes_are_named(report):
    for arguments, message in [
        (["describe", "--nodes", "people.csv", "--name", "x"], "no column 'x' in"),
        (["describe", "--level", 2], "There is no level 2"),
        (["compare", "people.csv"], "--label names that column"),
        (["compare", "out", "--label", "team"], "out is a result"),
        (["compare", "lost.csv"], "lost.csv"),
    ]:
        ran = report(*arguments)
        assert (ran.exit_code, message in ran.stderr) == (2, True), ran.stderr


def test_an_export_of_one_level_has_two_columns(report, tmp_path):
    report("export", "one.csv", "--level", "best")
    assert (tmp_path / "one.csv").read_text().split()[:2] == ['"id","community"', "1,0"]
    report("export", "one.csv", "--level", 1, "--nodes", "people.csv")
    assert (tmp_path / "one.csv").read_text().startswith('"id","community","name","team"')


def test_a_flag_for_the_node_table_is_not_ignored_silently(report):
    ran = report("explore", "page.html", "--name", "name")
    assert (ran.exit_code, "--name is ignored" in ran.stderr) == (0, True)
    ran = report("explore", "page.html", "--nodes", "people.csv", "--name", "title")
    assert (ran.exit_code, "There is no column 'title' in" in ran.stderr) == (2, True)
