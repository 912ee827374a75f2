"""Whole studies, made from simulated downloads."""

import tomllib

import office_tables as tables
import pandas as pd
import pytest
from shared import shared

from geoproj.api.fetched.downloads import Unusable
from geoproj.api.fetched.study import fetch_study
from geoproj.errors import GeoprojError

REGIONS = ["BE100", "BE211", "BE335"]


class Shelf:
    """Offices that have only the files given."""

    def __init__(self, files, datasets=None):
        self.files = files
        self.datasets = datasets or {}

    def ine(self, table, path):
        self._save(self.files.get(table + path.suffix), path)

    def gisco(self, file, path):
        self._save(self.files.get(file), path)

    def eurostat(self, dataset, query, path):
        table = self.datasets.get(dataset)
        self._save(None if table is None else tables.as_jsonstat(table, query), path)

    def _save(self, body, path):
        if body is None:
            raise Unusable(f"There is no {path.name}.")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(body)


@pytest.fixture(scope="module")
def rows():
    return tables.counts(("39", "51"), towns=2)


@pytest.fixture(scope="module")
def counts(rows):
    return {
        "33570.csv": tables.as_csv(tables.register(rows)),
        "68542.csv": tables.as_csv(tables.census_by_single_age(rows)),
    }


def derived(study, key):
    name = tomllib.loads(study.read_text(encoding="utf-8"))[key]
    return pd.read_csv(study.parent / name, dtype={"code": str})


def test_all_spain_from_other_formats_and_a_census_by_single_age(rows, counts, tmp_path):
    files = counts | {
        "29295.csv": tables.as_csv(tables.fertility()),
        "27155.px": tables.as_px(tables.life_tables()),
        "36726.json": tables.as_tempus(tables.projection(rows)),
    }
    study, _ = fetch_study(Shelf(files), tmp_path)
    keys = ["code", "year", "sex", "age"]
    census = tables.census_counts(rows).set_index(keys)["population"].sort_index()
    found = derived(study, "population").query("year >= 2021").set_index(keys)["population"]
    assert found.to_dict() == census.to_dict()
    assert derived(study, "mortality").groupby("code")["age"].max().to_dict() == {
        "39": 95,
        "51": 90,
    }
    assert derived(study, "fertility")["age"].min() == 10
    parent = derived(study, "parent").query("year == 2041 and code == '51'")["population"].sum()
    assert parent == pytest.approx(census.loc[["51001", "51002"], 2025].sum() * 1.002**16, abs=1)
    settings = tomllib.loads(study.read_text(encoding="utf-8"))
    assert (settings["parent_by"], settings["to"]) == ("province", 2041)


def test_what_is_absent_is_said_and_an_edited_study_is_kept(counts, tmp_path):
    study, remarks = fetch_study(Shelf(counts), tmp_path, province=39)
    assert set(derived(study, "population")["code"]) == {"39001", "39002"}
    assert any("official projection" in remark and "t=36726" in remark for remark in remarks)
    assert fetch_study(Shelf(counts), tmp_path, province=39)[0] == study

    edited = study.read_text(encoding="utf-8") + 'lang = "es"\n'
    study.write_text(edited, encoding="utf-8")
    new, remarks = fetch_study(Shelf(counts), tmp_path, province=39)
    assert study.read_text(encoding="utf-8") == edited
    assert new.name == "study.new.toml"
    assert "was kept" in remarks[-1]


def test_another_provinces_table_is_refused(tmp_path):
    malaga = shared("data/malaga/population.px").read_bytes()
    with pytest.raises(GeoprojError, match=r"province 39, and it has the municipalities 29001"):
        fetch_study(Shelf({"33746.px": malaga}), tmp_path, province="39")
    assert not (tmp_path / "study.toml").exists()


@pytest.mark.parametrize("place", [{"province": 53}, {"province": "../39"}, {"country": "Belgium"}])
def test_a_place_that_is_none_is_refused(place, tmp_path):
    with pytest.raises(GeoprojError, match="code"):
        fetch_study(Shelf({}), tmp_path, **place)


def test_a_country_takes_the_map_with_its_codes(tmp_path):
    maps = {
        "NUTS_RG_01M_2024_4326_LEVL_3.geojson": tables.nuts_map(["BE100", "BE21A", "BE335"]),
        "NUTS_RG_20M_2021_4326_LEVL_3.geojson": tables.nuts_map([*REGIONS, "NL111"]),
    }
    datasets = tables.eurostat_datasets([*REGIONS, "NL111"])
    study, remarks = fetch_study(Shelf(maps, datasets), tmp_path, country="be")
    assert "NUTS 2021" in study.read_text(encoding="utf-8")
    assert any("non-commercial" in remark for remark in remarks)
    people = tables.counts(towns=3).groupby("year")["population"].sum() * 100
    found = derived(study, "population").groupby("year")["population"].sum()
    assert found.to_dict() == people.to_dict()
    parent = derived(study, "parent").query("year == 2045")["population"].sum()
    assert parent == pytest.approx(people[2019] * 1.01**26, rel=1e-3)
    assert derived(study, "fertility")["fertility_rate"].sum() == pytest.approx(35 * 0.04)
    with pytest.raises(GeoprojError, match="no NUTS 3 region of 'XY'"):
        fetch_study(Shelf(maps, datasets), tmp_path, country="XY")
