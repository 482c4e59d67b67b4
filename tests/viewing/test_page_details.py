"""What an analyst does with the explorer, in headless Chromium."""

import re
from functools import partial

import networkx as nx
import pandas as pd
import pytest

import hlp_spark
from hlp_spark.viewing import explorer
from hlp_spark.viewing.layers import Budget
from tests.support import clique
from tests.viewing.browser import PHONE, data_of, find, opened

pytestmark = pytest.mark.integration

LONG, HUGE = "https://example.org/" + "a" * 100 + "/end", "b" * 900 + "/end"
HEBREW = "משרד החינוך והתרבות של מדינת ישראל לדורותיה"
NAMES = {1: "Ministère", 2: LONG, 3: HEBREW, 4: HUGE, 5: "\u202eevil"}
NAMES |= dict.fromkeys(range(100, 135), "Twin")


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """130 cliques of five in a ring, and a hub with a link into each of the first twenty."""
    graph = nx.ring_of_cliques(130, 5)
    nx.set_edge_attributes(graph, 1.0, "weight")
    graph.add_weighted_edges_from((999, 5 * at + 2, (at + 1) / 100) for at in range(20))
    graph.add_weighted_edges_from([(1000, 1001, 152_905.21), (1002, 1003, 1 / 3)])
    nodes = pd.DataFrame({"id": list(graph)})
    nodes["name"], nodes["trade"] = nodes["id"].map(NAMES), (nodes["id"] // 5 % 2).map("t{}".format)
    file = tmp_path_factory.mktemp("town") / "page.html"
    with hlp_spark.detect(graph, weight="weight") as hierarchy:
        hierarchy.explore(file, nodes=nodes)
        return file, hierarchy.membership(1).set_index("id")["community"]


@pytest.fixture
def level_1(town):
    return partial(opened, town[0], address="#level=1")


def test_a_nodes_strongest_neighbours_are_shown_wherever_they_are(town, level_1):
    with level_1() as page:
        find(page, "999")
        rows = [row.split("\n") for row in page.locator("#neighbours li").all_inner_texts()]
        nodes = [5 * at + 2 for at in range(19, 9, -1)]
        assert rows == [[str(id), f"{(id + 3) / 500}, in #{town[1][id]}"] for id in nodes]
        assert "And 10 more links." in page.inner_text("#details")
        assert (page.locator(".item").count(), page.locator("#links .lit").count()) == (21, 20)


def test_a_view_that_omits_links_says_so(level_1):
    with level_1() as page:
        page.click("#caption >> text=Smaller")
        assert "Links that leave this view are not drawn" in page.inner_text("#caption")
        assert "lacks" not in page.inner_text("#caption")


def test_hidden_links_are_counted_and_can_be_shown(tmp_path):
    with hlp_spark.detect(nx.complete_graph(20)) as hierarchy:
        hierarchy.explore(file := tmp_path / "page.html")
    with opened(file, address="#inside=1:0") as page:
        assert "161 of 190 links are hidden" in page.inner_text("#caption")
        page.click("text=Show them")
        assert page.locator("#links path:visible").count() == 190


def test_a_place_survives_a_reload_back_and_forward(town, level_1):
    with level_1() as page:
        page.click("#caption >> text=Smaller")
        page.locator(".item").first.click()
        heading = page.inner_text("#details h2")
        page.locator(".item").first.click()
        node, address = page.inner_text("#details h2"), page.url
        page.reload()
        assert page.inner_text("#details h2") == node
        page.go_back()
        page.wait_for_selector(f"h2:text-is('{heading}')")
        page.go_back()
        page.wait_for_selector("#caption >> text=after the 100 largest")
        page.go_forward()
        page.wait_for_selector(f"h2:text-is('{heading}')")
    with opened(town[0], address="#" + address.partition("#")[2]) as page:
        assert page.inner_text("#details h2") == node


def test_an_address_from_another_result_leads_to_the_nearest_place(town):
    home = f"Community {town[1][50]} of level 1"
    with opened(town[0]) as page:
        for address, heading, notice in [
            ("level=1&inside=1:9999&member=50", home, "now has its top member"),
            (f"level=1&inside=1:{town[1][50]}&node=gone", home, "gone\u2069 is not on"),
            (f"level=1&inside=1:{town[1][50]}&member=gone", home, "may be another one"),
            ("level=1&inside=1:9999&page=77&colour=x", "Level 1", "not on this page"),
            ("level=99&around=50", "50", "no such level"),
            ("level=1&inside=x:%&page=-1", "Level 1", "not on this page"),
        ]:
            page.goto(f"{town[0].as_uri()}#{address}")
            page.reload()
            assert page.inner_text("#details h2").startswith(heading)
            assert notice in page.inner_text("#notice")


def test_search_takes_long_names_accents_twins_and_arrow_keys(level_1):
    with level_1() as page:
        for text, name in [("ministere", "Ministère"), (LONG, LONG)]:
            find(page, text)
            assert page.inner_text("#details h2") == name
        find(page, HUGE)
        assert re.fullmatch("b+…[0-9a-f]{8}…b+/end", page.inner_text("#details h2"))
        page.fill("#search", "twin")
        rows = page.locator("#matches button").all_inner_texts()
        assert (page.inner_text("#matches p"), len(set(rows))) == ("35 matches.", 35)
        for key in ["ArrowDown"] * 3 + ["ArrowUp", "Enter"]:
            page.press("#search", key)
        assert f"id \u2068{page.locator('#details dd').first.inner_text()}\u2069" in rows[2]


def test_ids_that_differ_only_in_what_is_cut_stay_apart(tmp_path):
    ids = [f"{'é' * 250}{middle}{'🙂' * 250}" for middle in "xyz"]
    graph = nx.Graph([(ids[0], ids[1]), (ids[0], ids[2]), (ids[0], "Wait..."), (ids[2], "Wait...")])
    with hlp_spark.detect(graph) as hierarchy:
        hierarchy.explore(file := tmp_path / "page.html")
    with opened(file) as page:
        for id in ids:
            find(page, id)
            page.reload()
            assert page.locator("#details dd").nth(1).inner_text() == str(graph.degree(id))
        page.fill("#search", "wait for me")
        assert page.inner_text("#matches") == "No such node."


def test_search_says_when_an_id_may_have_been_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(explorer, "Budget", partial(Budget, nodes=30))
    graph = nx.star_graph([74654, *range(7000, 7466)])
    with hlp_spark.detect(graph) as hierarchy:
        hierarchy.explore(file := tmp_path / "page.html")
    with opened(file) as page:
        find(page, "7465")
        assert page.inner_text("#details h2").startswith("Level 1")
        assert "yours may have been left out" in page.inner_text("#matches")
        find(page, "74654")
        assert "this page lacks 45" in page.inner_text("#details")
        assert "This page lacks some links here" in page.inner_text("#caption")


def test_a_weight_is_exact_or_marked(level_1):
    with level_1() as page:
        for id, weight in [("1000", "152,905.21"), ("1002", "≈ 0.3333")]:
            find(page, id)
            assert page.locator("#details dd").all_inner_texts() == [id, "1", weight]


def test_the_dark_theme_follows_the_system(level_1):
    colours = "['color', 'backgroundColor'].map((one) => getComputedStyle(document.body)[one])"
    for scheme in ("light", "dark"):
        with level_1(color_scheme=scheme) as page:
            ink, paper = (int(re.findall(r"\d+", one)[1]) for one in page.evaluate(colours))
        assert (paper - ink) * (1 if scheme == "light" else -1) > 200


def test_a_phone_has_one_line_of_breadcrumb_and_circles_to_tap(town):
    with opened(town[0], address="#level=4&around=3", **PHONE) as page:
        assert page.locator("#breadcrumb").bounding_box()["height"] < 40
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        page.select_option("#level", "1")
        assert min(item.bounding_box()["width"] for item in page.locator(".item").all()) >= 24
        assert re.findall("Tap|Click|[Pp]oint", page.inner_text("#caption")) == ["Tap"]
        box = page.locator(".item").last.bounding_box()
        page.touchscreen.tap(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        page.wait_for_selector("h2:has-text('Community')")


def test_the_focus_stays_in_the_drawing_and_the_zoom_stays_put(level_1):
    with level_1() as page:
        page.locator(".item").first.press("Enter")
        assert page.evaluate("document.activeElement.classList.contains('item')")
        page.click("#zoom-out")
        before = page.get_attribute("#world", "transform")
        page.locator(".item").nth(1).click()
        assert page.locator(".item.chosen").count() == 1
        assert page.get_attribute("#world", "transform") == before


def test_a_right_to_left_name_keeps_its_start_and_leaves_its_neighbours_alone(level_1):
    start_is_seen = """(name) => {
        const range = document.createRange();
        range.setStart(name.firstChild, 0);
        range.setEnd(name.firstChild, 1);
        const [letter, box] = [range, name].map((one) => one.getBoundingClientRect());
        return name.scrollWidth > name.clientWidth && Math.abs(letter.right - box.right) < 2;
    }"""
    with level_1() as page:
        page.goto(page.url + "&around=3")
        page.reload()
        last = page.locator("#breadcrumb button").last
        assert last.locator("bdi").evaluate(start_is_seen)
        find(page, "evil")
        titles = page.locator(".item title").all_text_contents()
        assert "\u2068\u202eevil\u2069" in titles


def test_a_community_says_what_it_is_about_and_takes_that_colour(town, level_1):
    with level_1() as page:
        page.select_option("#colour", "column:trade")
        assert page.locator("#legend bdi").all_inner_texts() == ["t0", "t1"]
        page.goto(f"{page.url}&inside=1:{town[1][205]}")
        page.wait_for_selector("#about")
        assert page.inner_text("#about").split() == [
            "trade",
            "t1",
            "100%,",
            "2\N{MULTIPLICATION SIGN}",
            "usual",
        ]
        assert page.locator("#legend bdi").all_inner_texts() == ["t1"]


def test_the_runs_warnings_are_on_the_page(tmp_path):
    with hlp_spark.detect(pd.DataFrame([("<b>", "NA")], columns=["src", "dst"])) as hierarchy:
        hierarchy.explore(file := tmp_path / "page.html")
    with opened(file) as page:
        assert "The id 'NA' is an end of 1 edge" in page.inner_text("#warnings")


def test_an_updates_page_shows_what_was_born_split_and_merged(tmp_path):
    def table(*groups):
        return pd.DataFrame(
            [edge for one in groups for edge in clique(one)], columns=["src", "dst"]
        )

    first, later = [range(9), range(10, 16), range(20, 25)], [range(5), range(5, 9), range(30, 33)]
    with (
        hlp_spark.detect(table(*first), score="modularity") as before,
        before.update(snapshot=table(*later, [*first[1], *first[2]])) as after,
    ):
        after.explore(file := tmp_path / "page.html")
    with opened(file) as page:
        assert page.locator("#changes button").all_inner_texts() == [
            "#2 merged into #1, with 5 nodes",
            "#3 split off #0, with 4 nodes",
            "#4 was born, with 3 nodes",
        ]
        page.select_option("#colour", "change")
        assert page.locator("#legend bdi").count() == 4
        page.click("text=#3 split off")
        assert "In the last update: #3 split off #0" in page.inner_text("#details")


def test_a_bounded_page_of_a_large_update_names_every_community(tmp_path, monkeypatch):
    monkeypatch.setattr(explorer, "Budget", partial(Budget, nodes=30))
    monkeypatch.setattr(explorer, "_CHANGES_LISTED", 20)
    # Each barbell gains a clique, which is born at level 1 and joins the barbell at level 2.
    barbells = nx.disjoint_union_all([nx.barbell_graph(8, 0)] * 130)
    added = [(16 * at, 10_000 + 4 * at) for at in range(130)]
    added += [edge for _, first in added for edge in clique(range(first, first + 4))]
    with (
        hlp_spark.detect(barbells) as before,
        before.update(add=pd.DataFrame(added, columns=["src", "dst"])) as after,
    ):
        html = after.explore(file := tmp_path / "page.html").html
        born = after.levels[0].communities - before.levels[0].communities
    assert not any(None in layer["top"] for layer in data_of(html)["layers"][1:])
    with opened(file, address="#level=1") as page:
        assert f"Only the 20 largest of these {born} " in page.inner_text("#details")
