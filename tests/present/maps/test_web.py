"""The interactive map, in a browser."""

import pandas as pd
import pytest
from checks import summed

import geoproj

NASTY = "</script><b>\"q\" 'a' `t` ${x} {{x}} {% y %} \\ &amp;"


@pytest.fixture(scope="module")
def folder(simulated, tmp_path_factory):
    table = simulated.population.astype({"name": str}).replace({"name": {"Simulated 13": NASTY}})
    found = geoproj.project(
        table, simulated.boundaries, to=2034, title=NASTY, scenarios={NASTY: {"migration": 4}}
    )
    found.save(folder := tmp_path_factory.mktemp("pages"))
    found.report(folder / "es.html", "es")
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
    page.select_option("select", index=1)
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
