"""What a reader finds in the report's words, on a phone and on a desktop."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from checks import quick

import geoproj
from geoproj.present.report import pages

FIRST_FORMAT = Path(__file__).parents[2] / "stored" / "format-1"
ENGLISH = re.compile(r"\b(the|and|of|is|was|were|with|from|each)\b", re.IGNORECASE)
pytestmark = pytest.mark.parametrize("width", [375, 1200])


@pytest.fixture(scope="module")
def regions(simulated):
    """Two regions with no sex. Each has a plan, and a projection that starts late."""
    table = simulated.population.groupby(["code", "year", "age"], as_index=False)[
        "population"
    ].sum()
    codes = sorted(set(table["code"]))
    table["region"] = np.where(table["code"].isin(codes[:12]), "Alta", "Baja")
    start = table.query("year == 2024").groupby("region", as_index=False)["population"].sum()
    parent = pd.concat(start.assign(year=year) for year in (2025, 2026))
    plans = [{"code": codes[0], "cap": 77_000}, {"code": codes[-1], "cap": 88_000}]
    return quick(
        table,
        simulated.boundaries,
        to=2026,
        parent_by="region",
        parent=parent.rename(columns={"region": "code"}),
        plans=plans,
        scenarios={"Menos": {"fertility": 0.8}},
        report=True,
    )


@pytest.fixture(scope="module")
def folder(regions, tmp_path_factory):
    folder = tmp_path_factory.mktemp("told")
    regions.report(folder / "es.html", lang="es")
    geoproj.load(FIRST_FORMAT).report(folder / "old.html", lang="es")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pages, "ONE_PAGE_AREAS", 10)
        regions.report(folder / "en.html")
    return folder


def test_the_whole_is_named_and_has_no_word_of_sex(folder, visit, width):
    page = visit(folder / "en.html", width)
    assert page.title() == "Population projection: Alta and Baja"
    assert "The population of Alta and Baja" in page.inner_text("#findings")
    assert "multiplied by 0.8" in page.inner_text("#scenarios")
    assert "true future, by age" in page.inner_text("#backtest")
    assert not re.search(r"\b(sex|men|women)\b", page.text_content("main"), re.IGNORECASE)


def test_a_parents_page_has_its_own_plans_and_repairs(folder, visit, width):
    (path,) = folder.glob("en-[Bb]aja*.html")
    page = visit(path, width)
    assert page.title() == "Population projection: Baja"
    said = page.inner_text("#assumptions")
    assert "88,000" in said and "77,000" not in said
    assert said.count("bridged to its level") == 1
    assert "For Baja:" in said and "Alta" not in said


@pytest.mark.parametrize("name", ["es.html", "old.html"])
def test_a_spanish_report_has_no_english(folder, visit, width, name):
    page = visit(folder / name, width)
    said = page.text_content("main")
    assert not ENGLISH.findall(said)
    assert "Error típico" not in said
    assert "edades simples" in page.inner_text("#assumptions")


def test_the_moran_plot_has_the_slope_of_its_dots(regions, folder, visit, width):
    page = visit(folder / "es.html", width)
    dots = page.eval_on_selector_all(
        "#moran-plot circle",
        "dots => dots.map(dot => [dot.cx.baseVal.value, dot.cy.baseVal.value])",
    )
    line = page.get_attribute("#moran-plot .slope", "d")
    left, start, right, end = map(float, re.findall(r"[\d.]+", line))
    assert len(dots) == 25
    fitted_slope = np.polyfit(*np.transpose(dots), 1)[0]
    assert (end - start) / (right - left) == pytest.approx(fitted_slope, abs=0.01)
    for name in ("balances", "modelled", "clusters"):
        assert page.locator(f"#{name} path[data-code]").count() == 25

    spatial = regions.table("spatial")
    most_changed = spatial.loc[spatial["residual"].abs().idxmax()]
    shown = page.locator("#most-changed td").nth(1).inner_text()
    assert float(shown.replace("−", "-").replace(",", ".")) == round(1000 * most_changed["rate"], 1)
