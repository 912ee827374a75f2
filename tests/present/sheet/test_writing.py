"""One area's sheet, in a browser and on paper."""

import re
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from checks import summed
from shared import tool

import geoproj
from geoproj.present.sheet import writing
from geoproj.present.sheet.area import Area
from geoproj.present.sheet.content import sheet_of
from geoproj.present.sheet.model import Block, Table

NASTY = "</script><b>\"q\" 'a' `t` ${x} $y$ {{x}} {% y %} \\ &amp;"
# The middle of a grid of three by three.
CODE = "S000005"
RELEASED = Path(__file__).parents[2] / "stored" / "format-1"


@pytest.fixture(scope="module")
def grid():
    return geoproj.simulate(9, seed=2)


@pytest.fixture(scope="module")
def found(grid):
    table = grid.population.astype({"name": str}).replace({"name": {"Simulated 5": NASTY}})
    scenarios = {"boom": {"migration": 9}}
    return geoproj.project(table, grid.boundaries, to=2030, report=False, scenarios=scenarios)


def blocks_of(result, code=CODE):
    return {block.key: block for block in sheet_of(Area(result._findings, code)).blocks}


def people(result):
    return summed(result.table("population"), ["code", "year"]).unstack()


def pages_of(pdf):
    text = subprocess.run([tool("pdftotext"), pdf, "-"], capture_output=True, check=True).stdout
    return [" ".join(page.split()) for page in text.decode().split("\f")[:-1]]


@pytest.mark.parametrize("width", [375, 1200])
def test_the_page_shows_the_areas_figures(visit, barriers, found, tmp_path, width):
    found.export(tmp_path / "sheet.html", area=CODE)
    page = visit(tmp_path / "sheet.html", width)
    start, end = people(found).loc[CODE, [2024, 2030]]
    assert page.text_content("h1") == NASTY
    assert f"from {start:,.0f} people in 2024 to {end:,.0f} in 2030" in page.text_content(".lead")
    boom = people(found.scenarios["boom"]).loc[CODE, 2030]
    assert page.locator("#scenarios td").all_text_contents()[::2] == [f"{end:,.0f}", f"{boom:,.0f}"]
    assert page.locator("script").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    if width == 375:
        assert barriers(page) == []
        assert page.evaluate("getComputedStyle(document.body).colorScheme") == "dark"


def test_the_rank_counts_the_neighbours_that_grow_faster(found):
    growth = (people(found)[2030] / people(found)[2024]).mul(100).round(1)
    neighbours = found.table("neighbours").query("code == @CODE")["neighbour"]
    rank = 1 + (growth[neighbours] > growth[CODE]).sum()
    table = blocks_of(found)["ranking"].table
    assert table.rows[table.marked][0] == f"{rank}. {NASTY}"


def test_the_components_add_up_to_the_change(found):
    texts = [label.text for label in blocks_of(found)["components"].drawing.labels[1::2]]
    parts = [int(text.replace("−", "-").replace(",", "")) for text in texts]
    start, end = people(found).loc[CODE, [2024, 2030]]
    assert sum(parts) == pytest.approx(end - start, abs=len(parts) / 2)


def test_the_fan_draws_each_count_against_its_axis(found, grid):
    drawing = blocks_of(found)["fan"].drawing
    ticks = [int(each.text.replace(",", "")) for each in drawing.labels if each.anchor == "end"]
    lines = [shape.points[0][1] for shape in drawing.shapes if shape.colour == "grid"]
    past = next(shape for shape in drawing.shapes if shape.colour == "observed")
    per_unit = (ticks[-1] - ticks[0]) / (lines[-1] - lines[0])
    read = [ticks[0] + (y - lines[0]) * per_unit for _, y in past.points]
    assert read == pytest.approx(list(summed(grid.population.query("code == @CODE"), ["year"])))


def test_a_crowded_sheet_prints_on_one_page(visit, found, tmp_path, monkeypatch):
    sheet = sheet_of(Area(found._findings, CODE))
    rows = [["A long title of a derived figure", "1,234,567", "1,234,567", "1 to 2"]] * 19
    long = Block("figures", "Figures", ["A note. " * 90], table=Table(["a", "b", "c", "d"], rows))
    crowded = replace(sheet, warnings=["A warning. " * 30] * 4, blocks=[*sheet.blocks[:5], long])
    monkeypatch.setattr(writing, "sheet_of", lambda _: crowded)
    found.export(tmp_path / "sheet.html", area=CODE)
    visit(tmp_path / "sheet.html").pdf(path=tmp_path / "printed.pdf", prefer_css_page_size=True)
    found.export(tmp_path / "own.pdf", area=CODE)
    for name in ("printed.pdf", "own.pdf"):
        (text,) = pages_of(tmp_path / name)
        assert "Projected with geoproj." in text and "$y$" in text


def test_a_table_with_no_sex_gets_no_word_of_sex(grid, tmp_path):
    table = grid.population.groupby(["code", "year", "age"], observed=True)["population"].sum()
    result = geoproj.project(table.reset_index(), "none", to=2026, interval=0, report=False)
    result.export(tmp_path / "sheet.html", area=CODE)
    text = (tmp_path / "sheet.html").read_text(encoding="utf-8").partition("<body>")[2]
    assert not re.search(r"\b(sex|men|women)\b", text, re.IGNORECASE)
    assert "No interval was computed" in text and "Among the areas of its territory" in text


def test_totals_get_no_pyramid_and_no_components(grid):
    table = grid.population.groupby(["code", "year"], observed=True)["population"].sum()
    result = geoproj.project(table.reset_index(), "none", to=2026, interval=0, report=False)
    assert list(blocks_of(result)) == ["fan", "ranking", "figures"]


def test_an_estimate_is_not_called_a_projection(grid):
    estimate = geoproj.estimate(grid.population, grid.boundaries)
    sheet = sheet_of(Area(estimate._findings, CODE))
    said = " ".join([sheet.subtitle, *sheet.paragraphs, *sheet.blocks[0].notes])
    assert "is estimated to have" in said and "project" not in said


def test_the_command_writes_released_results_in_spanish(command, tmp_path):
    out = tmp_path / "ficha.pdf"
    done = command("export", RELEASED, "--area", "simulated 1", "--lang", "es", "--out", out)
    assert done.code == 0
    (text,) = pages_of(out)
    assert "de 840 habitantes en 2024" in text and "recuentos" not in text


@pytest.mark.parametrize(
    ("name", "flags", "advice"),
    [
        ("a.xlsx", ["--area", "S000001"], "must end in .html, .pdf or .png"),
        ("a.html", ["--area", "S000001", "--layout", "publication"], "has no layouts"),
        ("a.html", ["--area", "S00001"], "Did you mean S000001"),
    ],
)
def test_a_wrong_request_writes_nothing(command, tmp_path, name, flags, advice):
    done = command("export", RELEASED, *flags, "--out", tmp_path / name)
    assert done.code == 2 and advice in done.err and not list(tmp_path.iterdir())


def test_letters_that_the_font_lacks_are_refused_on_paper_only(found, tmp_path):
    findings = found._findings.with_options(title="東京")
    with pytest.raises(geoproj.OutputError, match="print that from a browser"):
        writing.write_sheet(findings, CODE, tmp_path / "sheet.png")
    writing.write_sheet(findings, CODE, tmp_path / "sheet.html")
    assert "東京" in (tmp_path / "sheet.html").read_text(encoding="utf-8")
