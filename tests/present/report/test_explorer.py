"""Choosing a place, a year and an indicator in the report, in a browser."""

from urllib.parse import parse_qs, urlencode, urlsplit

import pandas as pd
import pytest

import geoproj
from geoproj.present.report import pages

NASTY = '</script><b>"q" $& {name} #a=b&c+d %41'
NASTY_CODE = "a&b=c #1+%41"
NAMES = [
    "Astillero, El",
    "Castro-Urdiales",
    "Tromsø",
    "Bærum",
    "Gießen",
    "Łódź",
    "Alicante/Alacant",
    "Hospitalet de Llobregat (L')",
    "Castro",
    "Ålesund",
    "Astillero Nuevo",
    NASTY,
]
CODES = [f"{number:05}" for number in range(1, 12)] + [NASTY_CODE]
CASTRO = CODES[1]
WIDTHS = pytest.mark.parametrize("width", [375, 1200])


@pytest.fixture(scope="module")
def result():
    world = geoproj.simulate(12, parents=3, years=range(2022, 2025))
    codes = dict(zip(sorted(set(world.population["code"])), CODES, strict=True))
    table = world.population.assign(code=world.population["code"].astype(str).map(codes))
    table["name"] = table["code"].map(dict(zip(CODES, NAMES, strict=True)))
    shapes = world.boundaries.assign(code=world.boundaries["code"].map(codes))
    return geoproj.project(
        table,
        shapes[["code", "parent", "geometry"]],
        parent_by="parent",
        to=2028,
        scenarios={"Low": {"migration": -8}},
        report=False,
    )


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    """One page for it all, and the pages that it would have as a country."""
    folder = tmp_path_factory.mktemp("explorer")
    result.report(folder / "report.html")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pages, "ONE_PAGE_AREAS", 5)
        result.report(folder / "top.html")
    return folder


def figures(result, code, year):
    return result.table("indicators", [code]).set_index("year").loc[year]


def card(page, indicator, within="#area-figures"):
    return page.text_content(f'{within} [data-indicator="{indicator}"] b')


def view(page):
    return page.text_content("#area-name"), *map(page.input_value, ["#year", "#indicator"])


@WIDTHS
def test_a_town_is_found_however_it_is_typed(visit, folder, width):
    page = visit(folder / "report.html", width)
    for typed, at in {
        "El Astillero": 0,
        "Castro Urdiales": 1,
        "Tromso": 2,
        "baerum": 3,
        "GIESSEN": 4,
        "lodz": 5,
        "Alacant": 6,
        "l’Hospitalet de Llobregat": 7,
        "castro": 8,
        "Aalesund": 9,
        "00011": 10,
        NASTY: 11,
        "3": 2,
    }.items():
        page.fill("#search", typed)
        assert page.text_content("#area-name") == f"{NAMES[at]} ({CODES[at]})", typed

    page.fill("#search", "castro")
    assert page.locator("[role=option] span").all_text_contents() == ["Castro", "Castro-Urdiales"]
    page.keyboard.press("ArrowDown")
    active = page.get_attribute("#search", "aria-activedescendant")
    assert CASTRO in page.text_content(f"#{active}")
    page.keyboard.press("Enter")
    assert page.get_attribute("#search", "aria-expanded") == "false"
    assert page.text_content("#area-name") == f"Castro-Urdiales ({CASTRO})"

    page.fill("#search", "El <i>$& Zzz")
    assert "“El <i>$& Zzz”" in page.inner_text("#no-match")
    assert "Castro-Urdiales" not in page.inner_text("#explorer")
    assert page.is_hidden("#download")
    assert not page.get_attribute("#map-chosen", "d")


@WIDTHS
def test_the_address_holds_the_view(visit, folder, width):
    page = visit(folder / "report.html", width)
    opening = view(page)
    page.locator("#search").press_sequentially("a&b")
    page.keyboard.press("Enter")
    page.fill("#year", "2026")
    page.select_option("#indicator", "mean_age")
    name = f"{NASTY} ({NASTY_CODE})"
    address = page.url
    assert parse_qs(urlsplit(address).fragment)["place"] == [NASTY_CODE]
    for earlier in [(name, "2026", "growth"), (name, "2028", "growth"), opening]:
        page.go_back()
        assert view(page) == earlier
    page.go_forward()
    assert view(page) == (name, "2028", "growth")

    page.goto("about:blank")
    page.goto(address)
    assert view(page) == (name, "2026", "mean_age")
    wrong = urlencode({"place": NASTY, "year": 1900, "indicator": "constructor"})
    page.goto(f"{address.partition('#')[0]}#{wrong}")
    assert NASTY in page.inner_text("#no-match")
    assert view(page) == ("", "2028", "growth")


@WIDTHS
def test_every_view_of_a_year_gives_the_results_figure(visit, folder, result, width):
    page = visit(folder / "report.html", width)
    shape = f'#map path[data-code="{CASTRO}"]'
    page.click(shape)
    page.fill("#year", "2026")
    page.select_option("#indicator", "share_65_plus")
    expected = figures(result, CASTRO, 2026)
    people, share = f"{expected['population']:,.0f}", f"{expected['share_65_plus']:.1f}"
    assert (card(page, "population"), card(page, "share_65_plus")) == (people, share)
    assert "2026" in page.text_content("#area-pyramid")
    row = page.locator("#area-table tr", has=page.locator("th", has_text="2026"))
    assert {people, share} <= set(row.locator("td").all_text_contents())
    page.hover(shape)
    assert f"{share} %" in page.text_content("#map-tip")
    with page.expect_download() as download:
        page.click("#download")
    saved = pd.read_csv(download.value.path()).set_index("Year").loc[2026]
    assert saved["Population"] == round(expected["population"])

    low = figures(result.scenarios["Low"], CASTRO, 2026)["population"]
    assert f"{low:,.0f}" != people
    second = "#area-scenarios > div:nth-child(2)"
    assert card(page, "population", second) == f"{low:,.0f}"
    assert "migration" in page.text_content(f"{second} p")

    # The last date has no births, so the map and the card say that they show the year before.
    page.fill("#year", "2028")
    page.select_option("#indicator", "birth_rate")
    assert page.text_content("#map-title") == "Birth rate, 2027"
    assert card(page, "birth_rate") == f"{figures(result, CASTRO, 2027)['birth_rate']:.1f}"


@WIDTHS
def test_the_parents_of_a_small_run_can_be_chosen(visit, folder, result, width):
    page = visit(folder / "report.html", width)
    totals = result.table("totals").query("year == 2028").set_index("parent")["population"]
    assert card(page, "population") == f"{totals.sum():,.0f}"
    page.select_option("#parent", index=2)
    assert card(page, "population") == f"{totals.iloc[1]:,.0f}"
    assert page.locator("#map .faded").count() == 8
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@WIDTHS
def test_a_top_page_leads_to_any_town_and_back(visit, folder, result, width):
    page = visit(folder / "top.html", width)
    page.fill("#year", "2026")
    page.fill("#search", "tromso")
    page.click("[role=option]")
    page.wait_for_url("**/top-*")
    assert view(page) == ("Tromsø (00003)", "2026", "growth")
    assert card(page, "population") == f"{figures(result, '00003', 2026)['population']:,.0f}"
    page.click("header a")
    page.wait_for_url("**/top.html*")
    assert page.input_value("#year") == "2026"
    page.click("#map-areas path >> nth=-1")
    page.wait_for_url("**/top-*")
    assert page.text_content("#area-name") == f"{NASTY} ({NASTY_CODE})"
