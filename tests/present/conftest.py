"""A real browser, in which the tests open pages."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright
from shared import needed, tool

AXE = Path(__file__).parents[1] / "node_modules" / "axe-core" / "axe.min.js"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=tool("chromium"))


@pytest.fixture
def visit(browser):
    """Opens a file. Any request to the network is a fault."""
    faults, pages = [], []

    def answer(route):
        faults.append(route.request.url)
        route.abort()

    def open_page(path, width=1200):
        pages.append(page := browser.new_page(viewport={"width": width, "height": 800}))
        page.route(re.compile("^(?!file|data|blob)"), answer)
        page.on(
            "console",
            lambda message: faults.append(message.text) if message.type == "error" else None,
        )
        page.on("pageerror", faults.append)
        page.goto(path.as_uri())
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not faults


@pytest.fixture(scope="session")
def barriers():
    """Lists the serious and critical findings of axe on an open page, in both themes."""
    needed(AXE.is_file(), "axe: run npm install in tests/")

    def find(page):
        page.evaluate(AXE.read_text(encoding="utf-8"))
        found = []
        # Only the colours differ in the dark theme.
        for theme, rules in [("light", {}), ("dark", {"runOnly": ["color-contrast"]})]:
            page.emulate_media(color_scheme=theme)
            options = {"resultTypes": ["violations"], **rules}
            faults = page.evaluate("async (how) => (await axe.run(how)).violations", options)
            found += [
                (theme, fault["id"], node["target"])
                for fault in faults
                for node in fault["nodes"]
                if node["impact"] in ("serious", "critical")
            ]
        return found

    return find
