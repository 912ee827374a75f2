"""The report, in a browser."""

import re

import pandas as pd
import pytest
from checks import summed
from shared import shared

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


def test_a_click_shows_the_areas_figures(visit, folder):
    page = visit(folder / "report.html")
    page.click('#map path[data-code="S000013"]')
    assert page.text_content("#area-name") == f"{NASTY} (S000013)"
    people = pd.read_csv(folder / "population.csv").query("code == 'S000013'")
    for column, rows in [
        (2, people),
        (5, people.query("3 <= age <= 15")),
        (6, people.query("age >= 65")),
    ]:
        shown = page.locator(f"#area-table td:nth-child({column})").all_text_contents()[-11:]
        assert [int(text.replace(",", "")) for text in shown] == pytest.approx(
            list(summed(rows, ["year"])), abs=0.51
        )
    with page.expect_download() as download:
        page.click("#download")
    table = pd.read_csv(download.value.path()).query("Year >= 2024")
    assert set(table["Place"]) == {NASTY}
    assert list(table["Women: Aged 20 to 24"]) == pytest.approx(
        list(summed(people.query("sex == 'female' and 20 <= age < 25"), ["year"])), abs=0.051
    )


def test_names_show_as_typed_in_the_report(visit, folder):
    page = visit(folder / "report.html")
    assert page.title() == NASTY
    page.hover('#map path[data-code="S000013"]')
    for place in ("h1", "#scenarios", "#total-chart .legend", "#list", "#map-tip"):
        assert NASTY in page.text_content(place)


def test_search_and_spanish_numbers_on_a_phone(visit, folder):
    page = visit(folder / "es.html", 360)
    page.fill("#search", "SIMULATED 7")
    assert page.text_content("#area-name") == "Simulated 7 (S000007)"
    assert re.search(r"\d\d\.\d{3} habitantes en 2024 a .*\d,\d\s%", page.text_content(".lead"))
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_country_has_a_page_for_each_parent(visit, tmp_path):
    world = geoproj.simulate(420, parents=3, years=range(2022, 2025))
    geoproj.project(world.population, world.boundaries, parent_by="parent", to=2026).report(
        tmp_path / "report.html"
    )
    page = visit(tmp_path / "report.html")
    page.click('#list a[href^="report-p0002"]')
    page.wait_for_url("**/report-p0002.html*")
    assert page.locator("#map path[data-code]").count() == 140


def test_cantabrias_report_is_small(visit, tmp_path):
    geoproj.project(shared("data/cantabria/population.csv"), to=2039).report(
        path := tmp_path / "report.html"
    )
    assert path.stat().st_size < 3_000_000
    assert "580,229" in visit(path).text_content(".lead")


def test_a_repair_names_its_areas_in_the_reports_language(visit, simulated, tmp_path):
    table = simulated.population.astype({"name": str}).replace({"name": {"Simulated 13": NASTY}})
    boundaries = simulated.boundaries.query("code != 'S000013'")
    geoproj.project(table, boundaries, to=2026).report(tmp_path / "es.html", "es")
    expected = f"se ha proyectado sin vecinos: 1 área, S000013. Afecta a {NASTY}."
    assert expected in visit(tmp_path / "es.html").text_content("body")


@pytest.mark.parametrize(("lang", "heading"), [("en", "Standard error"), ("es", "Error estándar")])
def test_the_report_gives_the_smoothing_models_errors_if_it_has_them(tmp_path, lang, heading):
    world = geoproj.simulate(40, years=range(2012, 2021))
    result = geoproj.project(world.population, world.boundaries, to=2022)
    model = result.diagnostics["fay_herriot"]

    def page():
        result.report(tmp_path / "report.html", lang=lang)
        return (tmp_path / "report.html").read_text(encoding="utf-8").replace(",", ".")

    assert "lambda_se" in model
    model |= {"lambda": 0.5, "lambda_se": 0.125}
    model["coefficients"]["const"] = 0.001234
    model["standard_errors"]["const"] = 0.000456
    text = page()
    assert f"<th>{heading}</th>" in text
    assert "<th>lambda</th><td>0.500</td><td>0.125</td>" in text
    assert "<th>const</th><td>0.00123</td><td>0.00046</td>" in text
    del model["lambda_se"], model["standard_errors"]
    assert "<th>lambda</th><td>0.500</td><td>–</td>" in page()
