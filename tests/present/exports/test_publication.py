"""The workbook for readers, read back as a reader would."""

import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import geoproj
from geoproj.present.exports.publication import book
from geoproj.present.exports.publication.persons import whole_parts, whole_totals
from geoproj.present.exports.publication.record import Places

QUICK = {"to": 2027, "report": False}
NAMES = ["=1+1", "<r>&</r>", "http://example.org", "Peñarrubia", "@A1", "Ea"]
CODES = ["01001", "01002", "01003", "02001", "02002", "02003"]


def read(path):
    """Each sheet's cells, by its name without the number."""
    sheets = pd.read_excel(path, None, header=None, dtype=object, engine="calamine")
    return {re.sub(r"^\d+ ", "", name): cells.fillna("") for name, cells in sheets.items()}


def figures(cells, stubs=2):
    """A table by code and line. The whole territory has an empty code."""
    table = cells.iloc[5:].set_axis(list(cells.iloc[4]), axis=1)
    table = table.set_index([table.columns[0], *table.columns[2:3]][:stubs]).iloc[:, 1:]
    return table.mask(table == "..").astype(float)


def text_of(cells):
    return " ".join(map(str, cells.to_numpy().ravel()))


def published(result, folder, **options):
    result.export(folder / "tables.xlsx", layout="publication", **options)
    return read(folder / "tables.xlsx")


@pytest.fixture(scope="module")
def counts():
    table = geoproj.simulate(6, seed=3).population
    old = sorted(set(table["code"]))
    return table.assign(
        name=table["code"].map(dict(zip(old, NAMES, strict=True))),
        code=table["code"].map(dict(zip(old, CODES, strict=True))),
    )


@pytest.fixture(scope="module")
def edition(counts):
    return geoproj.project(
        counts,
        "none",
        parent_by=pd.DataFrame({"code": CODES, "group": [code[:2] for code in CODES]}),
        scenarios={"=low": {"fertility": 0.85, "migration": -2.5}},
        derived={
            "pupils": {"rates": 0.9, "ages": "3-15", "title": "=Pupils", "illustrative": True}
        },
        thresholds=["population < 1000000", "pupils < 1"],
        simulated=True,
        credit="R&D",
        layout="publication",
        **QUICK,
    )


@pytest.fixture(scope="module")
def folder(edition, tmp_path_factory):
    edition.save(path := tmp_path_factory.mktemp("edition") / "results")
    return path


@pytest.fixture(scope="module")
def sheets(folder):
    return read(folder / "publication.xlsx")


@pytest.mark.parametrize(
    "name",
    ["Sex", "Broad ages", "Ages", "Men", "Women", "Components", "Births", "Variants by year"],
)
def test_whole_areas_add_up_to_their_parents(sheets, name):
    table = figures(sheets[name])
    assert (table == table.round()).all(axis=None)
    for total, parts in {"": ["01", "02"], "01": CODES[:3], "02": CODES[3:]}.items():
        assert table.loc[total].equals(sum(table.loc[code] for code in parts))


def line(sheets, name, label):
    return figures(sheets[name]).xs(label, level=1)


@pytest.mark.parametrize("name", ["Sex", "Broad ages", "Ages", "Men", "Women", "Births"])
def test_the_parts_add_up_to_the_total(sheets, name):
    parts = figures(sheets[name]).drop("Total", level=1)
    assert (parts >= 0).all(axis=None)
    assert parts.groupby(level=0, sort=False).sum().equals(line(sheets, name, "Total"))


def test_a_figure_is_the_same_on_every_sheet(sheets):
    totals = figures(sheets["Population"], 1)
    for name in ("Sex", "Broad ages", "Ages"):
        assert line(sheets, name, "Total").equals(totals)
    assert line(sheets, "Variants by year", "Baseline").equals(totals)
    assert line(sheets, "Intervals", "Population").equals(totals)
    assert line(sheets, "Men", "Total").equals(line(sheets, "Sex", "Men"))
    assert (figures(sheets["Men"]) + figures(sheets["Women"])).equals(figures(sheets["Ages"]))
    young = sum(line(sheets, "Ages", f"Aged {age} to {age + 4}") for age in (0, 5, 10))
    assert young.equals(line(sheets, "Broad ages", "Aged 0 to 14"))
    assert young.equals(line(sheets, "Intervals", "Aged 0 to 14"))
    assert line(sheets, "Births", "Total").equals(line(sheets, "Components", "Births (+)"))
    variants = figures(sheets["Variants"], 1)
    low = line(sheets, "Variants by year", "=low")[2027]
    assert variants["=low, 2027"].equals(low)
    assert variants["=low less the baseline"].equals(low - totals[2027])


def test_the_components_add_up_to_the_change(sheets):
    table = figures(sheets["Components"])
    signs = [label.endswith("(+)") - label.endswith("(−)") for _, label in table.index]
    explained = table.mul(signs, axis=0).groupby(level=0, sort=False).sum()
    totals = figures(sheets["Population"], 1).to_numpy()
    assert np.array_equal(explained, np.diff(totals))
    assert np.array_equal(line(sheets, "Components", "Change in the year (=)"), np.diff(totals))
    assert np.array_equal(line(sheets, "Components", "Population at the year's end"), totals[:, 1:])


def test_the_figures_are_those_of_the_result(sheets, edition, counts):
    exact = edition.indicators.pivot(index="code", columns="year")
    totals = figures(sheets["Population"], 1).loc[CODES]
    assert np.abs(totals.to_numpy() - exact["population"].to_numpy()).max() < 1
    upper = line(sheets, "Intervals", "Population, upper limit").loc[CODES]
    assert np.abs(upper.to_numpy() - exact["upper"].to_numpy()).max() < 1
    mean_age = line(sheets, "Structure", "Mean age (years)")
    assert np.allclose(mean_age.loc[CODES], exact["mean_age"])
    assert np.allclose(mean_age.loc["02"], edition.table("totals").query("parent == '02'").mean_age)
    girls = counts.query("year == 2024 and sex == 'female' and 5 <= age < 10")
    counted = girls.groupby("code")["population"].sum()
    assert line(sheets, "Women", "Aged 5 to 9").loc[CODES, 2024].tolist() == counted.tolist()


def test_text_stays_text_and_simulated_data_say_so(sheets, folder):
    names = sheets["Population"].iloc[5:].set_index(0)[1]
    assert names[CODES].tolist() == NAMES
    assert all("Simulated data" in text_of(cells.iloc[:4]) for cells in sheets.values())
    assert "multiplied by 0.85. Net migration changes by −2.5" in text_of(sheets["Assumptions"])
    with zipfile.ZipFile(folder / "publication.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


def test_derived_figures_add_up_and_say_that_they_are_illustrative(sheets, edition):
    assert "Illustrative rates" in text_of(sheets["Pupils"].iloc[:4])
    pupils = line(sheets, "Pupils", "=Pupils")
    assert pupils.loc[CODES].sum().tolist() == pupils.loc[""].tolist()
    exact = edition.indicators.pivot(index="code", columns="year", values="school_age")
    assert np.abs(pupils.loc[CODES].to_numpy() - 0.9 * exact.to_numpy()).max() < 1
    assert line(sheets, "Pupils", "=Pupils, variant =low").loc["", 2027] < pupils.loc["", 2027]


def test_thresholds_are_given_in_words(sheets):
    certain = line(sheets, "Thresholds", "Population: under 1,000,000 people")
    assert list(certain.index) == CODES
    assert (certain == 1).all(axis=None)
    assert "illustrative" in text_of(sheets["Thresholds"])


def test_targets_stand_beside_what_was_achieved(counts, tmp_path):
    high = {"hypotheses": {"fertility": {"total": {2026: 1.5}}}}
    result = geoproj.project(counts, "none", interval=0, scenarios={"high": high}, **QUICK)
    sheets = published(result.scenarios["high"], tmp_path)
    target = sheets["Assumptions"].iloc[-1].tolist()
    assert target[:4] == ["high", "Total fertility (children per woman)", 2026, 1.5]
    assert target[4] == pytest.approx(1.5, abs=0.001)
    assert all("variant high" in text_of(cells.iloc[:4]) for cells in sheets.values())


def test_groups_add_up_to_the_total(counts, tmp_path):
    few = counts.assign(group="Foreign", population=counts["population"] // 5)
    table = pd.concat([counts.assign(group="Spanish"), few])
    sheets = published(geoproj.project(table, "none", interval=0, **QUICK), tmp_path)
    foreign = line(sheets, "Groups", "Foreign")
    assert (foreign + line(sheets, "Groups", "Spanish")).equals(figures(sheets["Population"], 1))
    assert foreign.loc["", 2024] == few.query("year == 2024")["population"].sum()


def test_it_is_linked_and_set_up_for_printing(folder):
    with zipfile.ZipFile(folder / "publication.xlsx") as archive:
        whole, contents, table = (
            archive.read(f"xl/{name}.xml").decode()
            for name in ("workbook", "worksheets/sheet1", "worksheets/sheet2")
        )
    tabs = re.findall(r'<sheet name="(.*?)"', whole)
    assert re.findall(r"location=\"'(.*?)'!A1", contents) == tabs[1:]
    assert "'1 Population'!$1:$5" in whole
    for setting in ('fitToPage="1"', 'fitToHeight="0"', 'state="frozen"', "R&amp;&amp;D", "&amp;P"):
        assert setting in table


def test_stored_results_give_the_same_figures_in_spanish(command, folder, sheets, tmp_path):
    out = tmp_path / "tablas.xlsx"
    done = command("export", folder, "--layout", "publication", "--lang", "es", "--out", out)
    assert done.code == 0
    spanish = read(out)
    assert np.array_equal(figures(spanish["Edades"]), figures(sheets["Ages"]))
    assert list(spanish["Sexo"].iloc[4, :3]) == ["Código", "Nombre", "Sexo"]


def test_a_rounded_run_keeps_its_persons(counts, tmp_path):
    result = geoproj.project(
        counts, "none", round=True, age_groups=[0, 16, 65], interval=0, **QUICK
    )
    sheets = published(result, tmp_path)
    cells = result.population.query("sex == 'male' and age == 16")["population"]
    assert line(sheets, "Men", "Aged 16 to 64").loc[CODES].to_numpy().ravel().tolist() == list(
        cells
    )
    assert "Broad ages" not in sheets


@pytest.mark.parametrize(
    ("kept", "present", "absent"),
    [(["age"], "Ages", "Sex"), ([], "Population", "Components"), (["sex"], "Population", "Ages")],
)
def test_a_table_without_sexes_or_ages_has_fewer_sheets(counts, tmp_path, kept, present, absent):
    table = counts.groupby(["code", "year", *kept], as_index=False)["population"].sum()
    sheets = published(geoproj.project(table, "none", interval=0, **QUICK), tmp_path)
    assert present in sheets
    if "Births" in sheets:
        assert line(sheets, "Births", "Total").equals(line(sheets, "Components", "Births (+)"))
    assert not {absent, "Intervals", "Variants"} & set(sheets)
    assert (
        figures(sheets["Population"], 1).loc["", 2024]
        == table.query("year == 2024").population.sum()
    )


def test_results_of_the_release_are_published(tmp_path):
    stored = next((Path(__file__).parents[2] / "stored").rglob("run.json")).parent
    result = geoproj.load(stored)
    totals = figures(published(result, tmp_path, lang="en")["Population"], 1)
    exact = result.table("totals").groupby("year")["population"].sum()
    assert totals.iloc[0].tolist() == exact.round().tolist()


@pytest.mark.parametrize(
    ("layout", "name", "cure"),
    [
        ("publication", "a.html", "End the name in .xlsx"),
        ("publication", "a.px", "End the name in .xlsx"),
        ("publicaton", "a.xlsx", "publication"),
    ],
)
def test_a_wrong_layout_is_refused(command, folder, tmp_path, layout, name, cure):
    done = command("export", folder, "--layout", layout, "--out", tmp_path / name)
    assert done.code == 2
    assert cure in done.err
    assert not (tmp_path / name).exists()


def test_a_table_too_long_for_excel_is_refused(edition, tmp_path, monkeypatch):
    monkeypatch.setattr(book, "SHEET_ROWS", 100)
    with pytest.raises(geoproj.OutputError, match=r"by age group' needs \d+ rows"):
        published(edition, tmp_path)
    assert not list(tmp_path.iterdir())


@settings(max_examples=40, deadline=None, derandomize=True)
@given(arrays(float, (5, 2, 3), elements=st.floats(0, 3).map(lambda each: round(each, 9))))
def test_tiny_areas_are_rounded_so_that_they_add_up(exact):
    parents = {"a": np.array([0, 3]), "b": np.array([1, 2, 4])}
    places = Places(pd.Index(list("vwxyz")), pd.Index([2024, 2025]), parents, [])
    totals = whole_totals(exact.sum(axis=-1), places)
    parts = whole_parts(exact, totals, places)
    assert np.abs(totals - exact.sum(axis=-1)).max() < 1
    assert np.abs(totals.sum(axis=0) - exact.sum(axis=(0, 2))).max() <= 0.5 + 1e-9
    assert np.array_equal(parts.sum(axis=-1), totals)
    assert np.abs(parts - exact).max() < 2
    assert not parts[exact == 0].any()
