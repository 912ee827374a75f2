"""The report's charts, comparison, sortable table and downloads, in a browser."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import geoproj

FORMULA = '=1+1;"x",<b>{name}'
NAMES = ["Zafra", "Álora", "Antequera", "Ñora", "Nerja", FORMULA]
WIDTHS = pytest.mark.parametrize("width", [375, 1200])
BREAK = 2020


@pytest.fixture(scope="module")
def counts():
    """Six simulated towns, which are counted a tenth higher from the year of the break."""
    table = geoproj.simulate(6, years=range(2016, 2025)).population
    names = dict(zip(sorted(set(table["code"])), NAMES, strict=True))
    level = np.where(table["year"] >= BREAK, 1.1, 1)
    return table.assign(
        name=table["code"].astype(str).map(names), population=(table["population"] * level).round()
    )


@pytest.fixture(scope="module")
def projected(counts):
    options = {"breaks": [BREAK], "simulated": True, "scenarios": {"More": {"migration": 9}}}
    return geoproj.project(counts, "none", to=2030, report=False, **options)


@pytest.fixture(scope="module")
def pages(projected, tmp_path_factory):
    folder = tmp_path_factory.mktemp("charts")
    for lang in ("en", "es"):
        projected.report(folder / f"{lang}.html", lang)
    return folder


def choose(page, view):
    page.goto(f"{page.url.partition('#')[0]}#{view}")


def downloaded(page, button):
    with page.expect_download() as download:
        page.click(button)
    return download.value


def data_of(page, chart, **options):
    return pd.read_csv(downloaded(page, f"#{chart} [data-save=csv]").path(), **options)


def totals_of(counts, code):
    return counts[counts["code"] == code].groupby("year")["population"].sum()


@WIDTHS
def test_the_past_comes_first_and_its_break_is_not_joined(visit, pages, counts, width):
    page = visit(pages / "en.html", width)
    choose(page, "place=S000002&year=2027")
    people = totals_of(counts, "S000002")
    lines = page.locator("#area-chart path.series[stroke='var(--observed)']")
    assert [line.get_attribute("d").count("L") + 1 for line in lines.all()] == [4, 5]
    assert "changed in 2020" in page.text_content("#area-chart .chart-note")

    page.focus("#area-chart svg")
    assert re.match(
        r"2027Baseline .*80% interval .*More", page.text_content("#area-chart .readout")
    )
    page.keyboard.press("Home")
    page.keyboard.press("ArrowRight")
    assert page.text_content("#area-chart .readout") == f"2017Observed {people[2017]:,.0f}"
    page.hover("#total-chart svg", position={"x": 5, "y": 60})
    everyone = counts.query("year == 2016")["population"].sum()
    assert page.text_content("#total-chart .readout") == f"2016Observed {everyone:,.0f}"

    change = data_of(page, "area-components").set_index("Year")["Observed change"].dropna()
    assert change.to_dict() == people.diff().shift(-1).dropna().drop(BREAK - 1).to_dict()
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_charts_follow_the_indicator_and_the_year(visit, pages, counts, projected):
    page = visit(pages / "en.html")
    choose(page, "year=2027&indicator=share_65_plus")
    old = counts[counts["age"] >= 65].groupby("year")["population"].sum()
    share = 100 * old / counts.groupby("year")["population"].sum()
    shown = data_of(page, "area-chart").filter(like=": Observed").dropna().squeeze()
    assert list(shown) == list(share.round(1))

    women = projected.population.query("year == 2027 and sex == 'female' and 20 <= age < 25")
    pyramid = data_of(page, "area-pyramid").set_index("Age")
    assert pyramid.loc["Aged 20 to 24", "Women, 2027"] == round(women["population"].sum(), 1)


@WIDTHS
def test_up_to_three_towns_are_compared(visit, pages, counts, width):
    page = visit(pages / "en.html", width)
    for code in ("S000001", "S000002", "S000003"):
        page.select_option("#compare-choice", code)
        page.click("#compare-add")
    page.select_option("#compare-choice", "S000004")
    assert page.is_disabled("#compare-add")
    page.get_by_role("button", name="Remove Zafra").click()
    page.reload()
    assert page.locator("#compared-chart .legend li").all_text_contents() == ["Álora", "Antequera"]
    people = totals_of(counts, "S000002")
    for chart, expected in [("compared", people), ("index", 100 * people / people[2024])]:
        shown = data_of(page, f"{chart}-chart").query("Year <= 2024").filter(like="Álora")
        assert list(shown.squeeze()) == list(expected.round(1))


@WIDTHS
def test_the_table_of_areas_sorts_and_follows_the_year(visit, pages, projected, width):
    page = visit(pages / "es.html", width)
    page.click("#list summary")
    names = page.locator("#all-areas tbody th")
    assert names.all_text_contents() == [FORMULA, "Álora", "Antequera", "Nerja", "Ñora", "Zafra"]
    page.press("[data-sortable=population] button", "Enter")
    choose(page, "year=2027")
    expected = projected.indicators.query("year == 2027").sort_values("population")[::-1]
    heading = page.locator("#all-areas [aria-sort=descending]")
    assert heading.text_content() == "Población, 2027"
    assert names.all_text_contents() == list(expected["name"])

    file = downloaded(page, "#download-areas").path()
    assert file.read_bytes().startswith(b"\xef\xbb\xbf")
    table = pd.read_csv(file, sep=";", decimal=",")
    assert list(table["Lugar"]) == list(expected["name"].replace(FORMULA, f"'{FORMULA}"))
    assert list(table["Variación desde 2024 (%)"]) == list(expected["growth"].round(1))
    on_page = page.locator("#all-areas td:nth-child(3)").all_text_contents()
    assert [int(text.replace(".", "")) for text in on_page] == list(table["Población, 2027"])
    assert table["Fuente"].str.contains("simulados").all()


def test_a_picture_has_its_chart_and_says_what_it_is(visit, pages):
    page = visit(pages / "en.html", 375)
    choose(page, "place=S000006")
    page.evaluate(
        """() => {
          const pen = CanvasRenderingContext2D.prototype, write = pen.fillText;
          window.texts = [];
          pen.fillText = function (...all) { texts.push(all[0]); write.apply(this, all); };
        }"""
    )
    download = downloaded(page, "#area-chart [data-save=png]")
    assert download.suggested_filename == "simulated-data-1-1-x-b-name-population.png"
    texts = " ".join(page.evaluate("texts"))
    for text in (f"{FORMULA}: Population", "More", "Simulated data", "Projected with geoproj"):
        assert text in texts
    with download.path().open("rb") as file:
        pixels = np.rint(255 * imread(file, "png")[..., :3])
    is_projected_line = (pixels == [0x00, 0x72, 0xB2]).all(axis=-1)
    assert is_projected_line.any(axis=0).mean() > 0.3


def test_a_table_with_no_sex_has_no_word_of_it(visit, counts, tmp_path):
    table = counts.groupby(["code", "year", "age"], observed=True)["population"].sum()
    result = geoproj.project(table.reset_index(), "none", to=2026, interval=0, report=False)
    result.report(tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    page.focus("#area-pyramid svg")
    texts = [page.inner_html("#area-pyramid")]
    for button in ("#download", "#area-pyramid [data-save=csv]"):
        texts.append(downloaded(page, button).path().read_text(encoding="utf-8"))
    for text in texts:
        assert "Aged 0 to 4" in text
        assert not re.search(r"\b(sex|men|women|male|female)\b", text, re.IGNORECASE)


def test_a_comparison_of_editions_draws_the_counted_years(projected, counts):
    figure = geoproj.compare_editions(projected, projected).plot()
    years, people = figure.axes[0].get_lines()[-1].get_data()
    counted = counts.groupby("year")["population"].sum()
    assert dict(zip(years, people, strict=True)) == counted.to_dict()


def test_results_that_were_stored_with_no_past_still_draw(visit, tmp_path):
    stored = geoproj.load(Path(__file__).parents[2] / "stored" / "format-1")
    stored.report(tmp_path / "report.html", "en")
    table = data_of(visit(tmp_path / "report.html"), "total-chart")
    expected = stored.indicators.groupby("year")["population"].sum().round()
    assert table.set_index("Year")["Population (people): Projected"].to_dict() == expected.to_dict()
