"""Opening the explorer page in headless Chromium, and reading its data without a browser."""

import json
import shutil
from contextlib import contextmanager

import pytest

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
PHONE = {"width": 390, "has_touch": True, "is_mobile": True}


@contextmanager
def opened(file, width=1280, address="", **device):
    """Lend the page; then assert that it logged nothing and asked for nothing but itself."""
    from playwright.sync_api import sync_playwright

    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(viewport={"width": width, "height": 800}, **device)
        page.set_default_timeout(20_000)
        noise, requests = [], set()
        page.on("console", lambda message: noise.append(message.text))
        page.on("pageerror", noise.append)
        page.on("request", lambda request: requests.add(request.url.partition("#")[0]))
        page.goto(file.as_uri() + address)
        yield page
        browser.close()
    assert (noise, requests) == ([], {file.as_uri()})


def find(page, text):
    page.fill("#search", text)
    page.press("#search", "Enter")


def data_of(html):
    return json.loads(html.split('type="application/json">')[1].split("</script>")[0])
