"""The interactive map, in a browser."""

from pathlib import Path

import folium
import pandas as pd
import pytest
from checks import summed
from shared import needed

import geoproj
from geoproj.present.embedding import template_text

NASTY = "</script><b>\"q\" 'a' `t` ${x} {{x}} {% y %} \\ &amp;"


@pytest.fixture(scope="module")
def folder(simulated, tmp_path_factory):
    table = simulated.population.astype({"name": str}).replace({"name": {"Simulated 13": NASTY}})
    found = geoproj.project(table, simulated.boundaries, to=2034, title=NASTY, report=False)
    found.save(folder := tmp_path_factory.mktemp("pages"))
    found.map(["growth", "population"], lang="es").save(folder / "es.html")
    return folder


def test_the_slider_and_the_choice_recolour_the_map(visit, folder):
    page = visit(folder / "map.html")

    def colours():
        return page.eval_on_selector_all(
            "path.leaflet-interactive", "paths => paths.map(path => path.getAttribute('fill'))"
        )

    last = colours()
    page.fill("input[type=range]", "0")
    assert len(last) == 25 and len(set(last)) > 2 and len(set(colours())) == 1
    page.select_option(".geoproj-indicator", index=1)
    page.locator("path.leaflet-interactive").nth(12).hover()
    start = summed(pd.read_csv(folder / "population.csv").query("code == 'S000013'"), ["year"])[
        2024
    ]
    assert page.text_content(".leaflet-tooltip").startswith(f"{NASTY} S000013{start:,.0f}")
    assert page.text_content(".geoproj-panel h1") == NASTY


def test_a_users_own_categories_show_as_typed(visit, simulated, tmp_path):
    geoproj.choropleth(simulated.boundaries.assign(**{NASTY: NASTY}), NASTY, unit=NASTY).save(
        tmp_path / "map.html"
    )
    assert visit(tmp_path / "map.html").text_content(".geoproj-legend") == NASTY * 2


def people(folder, year):
    table = pd.read_csv(folder / "population.csv").query("code == 'S000013'")
    return f"{summed(table, ['year'])[year]:,.0f}"


@pytest.mark.parametrize("width", [375, 1200])
def test_the_tooltip_follows_the_controls_with_no_network(visit, folder, width):
    page = visit(folder / "map.html", width)
    page.locator("path.leaflet-interactive").nth(12).hover()
    assert "% since 2024 (2034)" in page.text_content(".leaflet-tooltip")
    page.select_option(".geoproj-indicator", label="Population")
    assert page.text_content(".leaflet-tooltip").endswith(f"{people(folder, 2034)} people (2034)")
    page.press("input[type=range]", "Home")
    assert page.text_content(".leaflet-tooltip").endswith(f"{people(folder, 2024)} people (2024)")


def test_the_keyboard_reads_an_areas_figure_in_spanish(visit, folder):
    page = visit(folder / "es.html", 375)
    page.press(".geoproj-indicator", "ArrowDown")
    for key in ("Tab", "Home", "Tab", "ArrowDown"):
        page.keyboard.press(key)
    # The hostile name comes first in the list.
    figure = people(folder, 2024).replace(",", ".")
    assert page.text_content(".geoproj-panel output") == f"{figure} personas (2024)"
    assert page.get_attribute("html", "lang") == "es"
    assert page.get_attribute(".leaflet-control-zoom-in", "title") == "Acercar"


def test_axe_finds_no_barrier(visit, barriers, folder):
    assert barriers(visit(folder / "map.html", 375)) == []


def test_the_map_is_still_foliums_and_takes_a_users_layer(visit, result, tmp_path):
    view = result.map()
    assert isinstance(view, folium.Map)
    folium.CircleMarker([0, 0], class_name="mine").add_to(view)
    view.save(tmp_path / "own.html")
    assert visit(tmp_path / "own.html").locator("path.leaflet-interactive").count() == 26


def test_the_copy_of_leaflet_is_the_published_one():
    published = Path(__file__).parents[2] / "node_modules" / "leaflet" / "dist"
    needed(published.is_dir(), "Leaflet: run npm install in tests/")
    for name in ("leaflet.js", "leaflet.css"):
        assert template_text(f"leaflet/{name}") == (published / name).read_text(encoding="utf-8")
