"""Headless Chromium, in which the tests of the page open it."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from support import missing

DESKTOP = {"width": 1400, "height": 1000}


@pytest.fixture(scope="module")
def page():
    with sync_playwright() as playwright:
        system = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
        path = next(filter(None, system), playwright.chromium.executable_path)
        if not Path(path).exists():
            missing("needs Chromium: put it on PATH, or run `playwright install chromium`")
        browser = playwright.chromium.launch(executable_path=path)
        yield browser.new_page(viewport=DESKTOP)


@pytest.fixture
def opened(page, tmp_path):
    """Opens a page or a result's. A request for anything else, or any error, fails the test."""
    alone, faults = tmp_path / "alone.html", []
    listeners = {
        "request": lambda request: request.url == alone.as_uri() or faults.append(request.url),
        "console": lambda message: faults.append(message.text),
        "pageerror": lambda error: faults.append(error),
    }
    for event, listener in listeners.items():
        page.on(event, listener)

    def open_(source):
        text = source.read_text("utf-8") if isinstance(source, Path) else source.to_html()
        alone.write_text(text, "utf-8")
        page.set_viewport_size(DESKTOP)
        page.goto(alone.as_uri())
        return page

    yield open_
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert faults == []
