"""The explorer in headless Chromium."""

import shutil
from contextlib import contextmanager
from itertools import combinations

import pytest

from hlp_spark.viewing import explorer
from hlp_spark.viewing.layers import Budget
from tests.support import Stored
from tests.update.test_formats import VERSION_5
from tests.viewing.conftest import AWKWARD

pytestmark = pytest.mark.integration

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@contextmanager
def opened(file, width=1280):
    """Lend the page; then assert that it logged nothing and asked for nothing but itself."""
    from playwright.sync_api import sync_playwright

    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page, noise, requests = browser.new_page(viewport={"width": width, "height": 800}), [], []
        page.on("console", lambda message: noise.append(message.text))
        page.on("pageerror", noise.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(file.as_uri())
        yield page
        browser.close()
    assert (noise, requests) == ([], [file.as_uri()])


@pytest.fixture(scope="module")
def html(command, result):
    assert command("explore", result, result.with_name("page.html")).exit_code == 0
    return result.with_name("page.html")


@pytest.mark.parametrize("width", [1280, 390])
def test_drill_down_to_a_node_and_go_back(html, result, width):
    stored = Stored(result)
    with opened(html, width) as page:
        circles, crumbs = page.locator(".item"), page.locator("#breadcrumb button")
        assert page.inner_text("h1") == "<i>ring"
        colours = {disc.get_attribute("fill") for disc in page.locator(".disc").all()}
        assert len(colours) == circles.count()
        assert circles.count() == stored.levels[1]["communities"]
        circles.first.click()
        assert circles.count() == sum(row[1] == 0 for row in stored.rows("communities", 1))
        circles.first.click()
        assert (circles.count(), crumbs.count(), page.locator("#links path").count()) == (6, 3, 15)
        assert [text.partition(":")[0] for text in crumbs.all_inner_texts()[1:]] == [
            "Level 2",
            "Level 1",
        ]
        circles.first.click()
        assert page.inner_text("#details h2") in stored.membership(1)

        crumbs.first.click()
        assert crumbs.all_inner_texts() == ["All of level 2"]
        page.go_back()
        assert crumbs.count() == 3
        page.select_option("#level", "1")
        assert circles.count() == 12
        boxes = [label.bounding_box() for label in page.locator("#labels text").all()]
        assert len(boxes) > 3
        assert not any(overlap(*pair) for pair in combinations(boxes, 2))
        before = circles.first.bounding_box()["width"]
        page.click("#zoom-in")
        assert circles.first.bounding_box()["width"] > 1.3 * before


def overlap(one, other):
    return all(
        one[start] < other[start] + other[length] and other[start] < one[start] + one[length]
        for start, length in [("x", "width"), ("y", "height")]
    )


def test_search_shows_any_id_as_text_with_its_path(html, result):
    home = Stored(result).membership(1)
    with opened(html) as page:
        for id in AWKWARD:
            page.fill("#search", id)
            page.press("#search", "Enter")
            assert page.inner_text("#details h2") == id
            assert page.locator("#details li button").first.inner_text().startswith(f"#{home[id]} ")
        assert set(page.locator("#labels text").all_text_contents()) == set(AWKWARD)
        assert page.locator("b").count() == 0


def test_a_bounded_page_with_names_says_what_it_lacks(command, result, tmp_path, monkeypatch):
    monkeypatch.setattr(explorer, "Budget", lambda: Budget(communities=100, nodes=24, links=9))
    rows = "".join(f"{node % 2},Dr {node}; PhD,n{node}\n" for node in range(6, 72))
    (tmp_path / "people.csv").write_text("team,who,id\n" + rows + "0,,nobody\n")
    names = "--nodes", tmp_path / "people.csv", "--name", "who"
    ran = command("explore", result, tmp_path / "page.html", *names)
    assert ran.exit_code == 0, ran.stderr
    with opened(tmp_path / "page.html") as page:
        assert "Left out: 48 of 72 nodes. It holds 9 of" in page.inner_text("#left-out")
        page.fill("#search", "dr 12;")
        assert page.inner_text("#matches") == "Dr 12; PhD"
        page.fill("#search", "n71")
        assert (
            page.inner_text("#matches") == "No such node among the 24 nodes that this page holds."
        )


def test_the_chart_shows_resolution_persistence_and_objective(command, tmp_path):
    command("explore", VERSION_5, file := tmp_path / "page.html")
    with opened(file, 390) as page:
        rows = [row.inner_text().split() for row in page.locator("#chart tr").all()]
        assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert rows == [
        ["Level", "Resolution", "Persistence", "Objective", "Count"],
        ["2", "2.5", "1.00", "0.701", "12"],
        ["1", "-", "-", "-", "24"],
    ]
