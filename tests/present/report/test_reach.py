"""The report on a phone, on paper, in the dark and from the keyboard."""

import re
import subprocess

import pytest
from shared import tool

import geoproj

WIDTHS = [375, 1200]
# In the order of a Spanish index.
NAMES = ["Álora", "Åmli", "Arenas", "Nules", "Ñora", "Ørsta", "Oslo", "Úbeda", "Zafra"]
LONG_NAME = "Villarcayo de Merindad de Castilla la Vieja y Llanfairpwllgwyngyllgogerychwyrn"
UNFOLD = "document.querySelectorAll('details').forEach((part) => { part.open = true; })"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    world = geoproj.simulate(64, seed=1, years=range(2014, 2025))
    names = {f"Simulated {at}": name for at, name in enumerate([*NAMES[::-1], LONG_NAME], 1)}
    table = world.population.astype({"name": str}).replace({"name": names})
    found = geoproj.project(table, world.boundaries, to=2030, scenarios={"Open": {"migration": 4}})
    found.report(path := tmp_path_factory.mktemp("reach") / "report.html")
    found.report(path.with_name("es.html"), "es")
    return path


@pytest.mark.parametrize("width", WIDTHS)
def test_axe_finds_nothing_serious(visit, barriers, report, width):
    page = visit(report, width)
    page.evaluate(UNFOLD)
    settle(page)
    assert barriers(page) == []


def settle(page):
    for _ in range(3):
        page.evaluate("new Promise(requestAnimationFrame)")


@pytest.mark.parametrize("width", WIDTHS)
def test_every_column_is_within_reach(visit, report, width):
    page = visit(report, width)
    page.evaluate(UNFOLD)
    settle(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator(":not(.scroll) > table").count() == 0
    wide = page.locator(".scroll.wide").all()
    assert wide or width == 1200
    assert page.locator(".scroll-cue:visible").count() == len(wide)
    for region in wide:
        assert region.get_attribute("tabindex") == "0"
        region.evaluate("(region) => { region.scrollLeft = region.scrollWidth; }")
        cells = region.locator("tbody tr").first.locator("> *")
        name, last = cells.first.bounding_box(), cells.last.bounding_box()
        assert 0 <= name["x"] < name["x"] + name["width"] <= last["x"] + 1
        assert last["x"] + last["width"] <= width


@pytest.mark.parametrize("width", WIDTHS)
def test_the_keyboard_skips_ahead_and_leaves_the_address_alone(visit, report, width):
    page = visit(report, width)
    address = page.url
    page.keyboard.press("Tab")
    assert page.locator(".skip:focus").bounding_box()["width"] > 50
    page.keyboard.press("Enter")
    assert page.locator("main:focus").count() == 1
    page.locator("#contents a[href='#backtest']").press("Enter")
    assert page.locator("#backtest:focus").bounding_box()["y"] < 800
    assert page.url == address


def test_the_theme_follows_the_system_but_paper_is_light(visit, report):
    page = visit(report)

    def brightness(media, theme):
        page.emulate_media(media=media, color_scheme=theme)
        colour = page.evaluate("getComputedStyle(document.body).backgroundColor")
        return max(map(int, re.findall(r"\d+", colour)))

    assert brightness("screen", "dark") < 60
    assert brightness("screen", "light") == brightness("print", "dark") == 255


@pytest.mark.parametrize("width", WIDTHS)
def test_the_printed_list_is_in_order_with_its_head_on_each_page(visit, report, tmp_path, width):
    page = visit(report.with_name("es.html"), width)
    head = page.locator("#list thead th").first.text_content()
    page.pdf(path=(pdf := tmp_path / "report.pdf"), format="A4")
    text = subprocess.check_output([tool("pdftotext"), "-layout", pdf, "-"], encoding="utf-8")
    assert sorted(NAMES, key=text.rindex) == NAMES
    sheets = text.split("\f")[:-1]
    first = text[: text.rindex(NAMES[0])].count("\f")
    last = text[: text.rindex(NAMES[-1])].count("\f")
    assert first < last
    assert all(head in sheet for sheet in sheets[first : last + 1])
    assert not re.search("Saltar al|Desplace|Descargar|CSV", text)
    page.emulate_media(media="print")
    assert page.locator(":is(input, select, button:not(th *)):visible").count() == 0
