"""The explorer's main path, in headless Chromium and in Firefox."""

import shutil
import socket
from itertools import combinations

import pytest

import hlp_spark
from tests.support import Stored
from tests.update.test_formats import VERSION_5
from tests.viewing.browser import find, opened
from tests.viewing.conftest import AWKWARD

pytestmark = pytest.mark.integration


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
        assert page.locator("#breadcrumb small").all_text_contents() == ["Level 2:", "Level 1:"]
        circles.first.click()
        assert page.inner_text("#details h2") in stored.membership(1)

        crumbs.first.click()
        assert crumbs.all_inner_texts() == ["All of level 2"]
        page.go_back()
        crumbs.nth(2).wait_for()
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
            find(page, id)
            assert page.inner_text("#details h2") == id
            assert page.locator("#homes button span").first.inner_text() == f"#{home[id]}"
            page.reload()
            assert page.inner_text("#details h2") == id
        assert set(page.locator("#labels text").all_text_contents()) == set(AWKWARD)
        assert page.locator("b").count() == 0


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


def test_the_page_works_inside_a_notebooks_frame(result, tmp_path):
    (file := tmp_path / "notebook.html").write_text(hlp_spark.load(result).explore()._repr_html_())
    with opened(file) as page:
        frame = page.frame_locator("iframe")
        frame.locator(".item").first.click()
        assert frame.locator("#details h2").inner_text() == "Community 0 of level 2"


def test_the_main_path_in_firefox(html, tmp_path):
    from marionette_driver import By, Wait
    from marionette_driver.keys import Keys
    from marionette_driver.marionette import Marionette

    if (firefox := shutil.which("firefox-esr") or shutil.which("firefox")) is None:
        pytest.skip("firefox is not on PATH")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    settings = {"headless": True, "app_args": ["--offline"], "gecko_log": str(tmp_path / "log")}
    browser = Marionette("127.0.0.1", port, bin=firefox, **settings)

    def first(selector):
        return browser.find_element(By.CSS_SELECTOR, selector)

    def shows(heading):
        Wait(browser, 10).until(lambda _: first("#details h2").text == heading)

    try:
        browser.start_session()
        browser.navigate(html.as_uri())
        first(".item .disc").click()
        shows("Community 0 of level 2")
        first("#search").send_keys("ζωη", Keys.ENTER)
        shows("Ζωή 東京")
        assert len(browser.find_elements(By.CSS_SELECTOR, "#neighbours li")) == 5
        browser.refresh()
        shows("Ζωή 東京")
        browser.go_back()
        shows("Community 0 of level 2")
    finally:
        browser.cleanup()
