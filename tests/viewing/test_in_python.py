"""`Hierarchy.explore` and `Hierarchy.plot` make what the commands do, and show in a notebook."""

from html import escape

import pandas as pd
import pytest

import hlp_spark
from hlp_spark import InputError
from tests.support import BARBELL

EDGES = pd.DataFrame(BARBELL, columns=["src", "dst"])
PEOPLE = pd.DataFrame({"key": range(1, 7), "who": [*"ABCDE", '"></iframe>']})


@pytest.fixture(params=["arrow", pytest.param("spark", marks=pytest.mark.integration)])
def hierarchy(request, spark, tmp_path):
    with hlp_spark.detect(EDGES) as found:
        found.write(tmp_path / "out")
    return hlp_spark.load(spark if request.param == "spark" else None, tmp_path / "out")


def test_explore_writes_the_commands_page(hierarchy, command, tmp_path):
    PEOPLE.to_csv(people := tmp_path / "people.csv", index=False)
    flags = "--nodes", people, "--id", "key", "--name", "who"
    command("explore", tmp_path / "out", tmp_path / "command.html", *flags)
    page = hierarchy.explore(tmp_path / "python.html", nodes=PEOPLE, id="key", name="who")
    assert (text := (tmp_path / "python.html").read_text()) == (
        tmp_path / "command.html"
    ).read_text()
    assert escape(text) in page._repr_html_()
    assert page._repr_html_().count("</iframe>") == 1


def test_plot_draws_the_commands_picture(hierarchy, command, tmp_path):
    command("plot", tmp_path / "out", tmp_path / "command.png", "--level", 1, "--level", "top")
    figure = hierarchy.plot(tmp_path / "python.png", level=[1, "top"])
    assert (tmp_path / "python.png").read_bytes() == (tmp_path / "command.png").read_bytes()
    assert len(figure.axes) == 2
    assert hierarchy.plot(input_graph=True)._repr_png_().startswith(b"\x89PNG")


def test_mistakes_are_refused(hierarchy, tmp_path):
    with pytest.raises(InputError, match=r"must end in \.html"):
        hierarchy.explore(tmp_path / "page.txt")
    with pytest.raises(InputError, match="Give nodes too"):
        hierarchy.explore(name="who")
    with pytest.raises(InputError, match="There is no level 9"):
        hierarchy.plot(level=9)
