"""Invented tables with several levels of area. The finest are always the towns of `TOWNS`."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import geoproj
from geoproj.cli import app

TOWNS = {
    "Aldona": 20213,
    "Brenza": 9311,
    "Corvel": 3862,
    "Dunmar": 7027,
    "Eskil": 15149,
    "Farro": 1234,
    "Gorse": 44017,
}
WIDER = {
    "Uplands": ["Aldona", "Brenza", "Corvel"],
    "Coast": ["Dunmar", "Eskil", "Farro"],
    "Isle": ["Gorse"],
    "Norland": list(TOWNS),
    "East": ["Aldona", "Eskil", "Gorse"],
    "West": ["Brenza", "Corvel", "Dunmar", "Farro"],
}
PEOPLE = TOWNS | {name: sum(TOWNS[town] for town in towns) for name, towns in WIDER.items()}
NESTED = "Norland Uplands Aldona Brenza Corvel Coast Dunmar Eskil Farro Isle Gorse"
IN_TOWNS = " ".join(TOWNS)


def table(names, labels=None, **columns):
    names = names.split()
    people = [PEOPLE[name] for name in names]
    return pd.DataFrame({"area": labels or names, **columns, "year": 2023, "population": people})


def counts(source, **options):
    read = geoproj.read_population(source, **options)
    return dict(zip(read.get("name", read["code"]), read["population"], strict=True))


def coded(names, codes):
    return table(names, [f"[{c}] {n}" for c, n in zip(codes.split(), names.split(), strict=True)])


@pytest.mark.parametrize(
    "names",
    [
        NESTED,
        NESTED.removeprefix("Norland"),
        "Aldona Brenza Corvel Uplands Dunmar Eskil Farro Coast Gorse Isle Norland",
        "Norland Aldona Brenza Corvel Uplands Dunmar Eskil Farro Coast Gorse Isle",
        f"Norland Uplands Coast Isle {IN_TOWNS}",
        f"{IN_TOWNS} Uplands Coast Isle Norland",
        f"Uplands Coast Isle {IN_TOWNS}",
        f"Norland {IN_TOWNS} East West",
        f"Norland East West {IN_TOWNS}",
        f"Norland East West Uplands Coast Isle {IN_TOWNS}",
        f"{NESTED} East West",
        f"{IN_TOWNS} East Norland",
    ],
)
def test_sums_alone_show_the_towns(names):
    assert counts(table(names)) == TOWNS


@pytest.mark.parametrize(
    "codes",
    [
        "00 01 0114 0115 0117 03 0305 0319 0330 09 0980",
        "XA XA1 XA11 XA12 XA13 XA2 XA21 XA22 XA23 XA3 XA30",
        "00000 01000 01001 01003 01005 02000 02013 02016 02020 11000 11001",
        "0 1 101 102 103 2 201 202 203 3 301",
    ],
)
def test_codes_show_the_towns_in_any_order(codes):
    shuffled = coded(NESTED, codes).sample(frac=1, random_state=1)
    assert counts(shuffled) == TOWNS


def test_a_city_state_with_a_short_code_is_kept():
    names = "Norland Uplands Aldona Brenza Corvel Coast Dunmar Eskil Farro Gorse"
    assert counts(coded(names, "DG 01 01001 01002 01003 03 03101 03102 03103 11")) == TOWNS


def test_markers_show_the_levels_of_an_extract():
    labels = ["Norland", "- Uplands", "..Aldona", "..Brenza", "- Coast", "..Eskil"]
    extract = table("Norland Uplands Aldona Brenza Coast Eskil", labels)
    assert list(counts(extract)) == ["Aldona", "Brenza", "Eskil"]
    assert list(counts(extract, level=2)) == ["Coast", "Uplands"]


@pytest.mark.parametrize("kinds", ["1 2 3 3 2 3", "Country Region Council Council Region Council"])
def test_a_column_of_levels_shows_those_of_an_extract(kinds):
    extract = table("Norland Uplands Aldona Brenza Coast Eskil", level=kinds.split())
    assert list(counts(extract)) == ["Aldona", "Brenza", "Eskil"]


def test_a_region_and_its_town_may_share_a_name():
    labels = NESTED.replace("Uplands", "Aldona").replace("Isle", "Gorse").split()
    assert counts(table(NESTED, labels)) == TOWNS


def test_a_column_of_kinds_sorts_out_rival_divisions():
    kinds = {"Norland": "Country", "East": "Health board", "West": "Health board"}
    names = sorted([*TOWNS, *kinds])
    rivals = table(" ".join(names), **{"Area type": [kinds.get(n, "Council") for n in names]})
    assert counts(rivals) == TOWNS
    assert counts(rivals, level="health board") == {n: PEOPLE[n] for n in ("East", "West")}


@pytest.mark.parametrize("own_row", ["", "Total", "its name", None])
def test_several_columns_of_areas(own_row):
    rows = []
    for region in ("Uplands", "Coast", "Isle"):
        if own_row is not None:
            rows.append((region, region if own_row == "its name" else own_row, PEOPLE[region]))
        rows += [(region, town, TOWNS[town]) for town in WIDER[region]]
    frame = pd.DataFrame(rows, columns=["region", "municipality", "population"]).assign(year=2023)
    assert counts(frame) == TOWNS
    assert counts(frame, level="region") == {n: PEOPLE[n] for n in ("Uplands", "Coast", "Isle")}


def test_a_total_is_found_though_early_years_lack_its_parts():
    late = table(f"Norland {IN_TOWNS}")
    early = late.assign(year=1950, population=[80000, 17000] + [np.nan] * 6)
    assert set(counts(pd.concat([early, late]))) == set(TOWNS)


def test_an_area_with_nobody_stays_in_its_own_level():
    nested = table(NESTED)
    empty = pd.DataFrame({"area": ["Oldham"], "year": 2023, "population": 0})
    listed = pd.concat([nested[:3], empty, nested[3:]])
    assert counts(listed) == TOWNS | {"Oldham": 0}
    assert list(counts(listed, level=2)) == ["Coast", "Isle", "Uplands"]


def test_rounded_parts_still_show_their_totals():
    exact = table(NESTED)
    years = [
        exact.assign(year=2020 + k, population=exact["population"] * (40 + k)) for k in range(3)
    ]
    rounded = pd.concat(years).round({"population": -1})
    assert set(counts(rounded)) == set(TOWNS)


@pytest.mark.parametrize("seed", range(12))
def test_no_village_is_lost_to_a_chance_sum(seed):
    random = np.random.default_rng(seed)
    people = np.ceil(random.lognormal(2 + seed % 4, 1, [12, 150, 900][seed % 3]))
    codes = np.arange(1, len(people) + 1).astype(str)
    villages = pd.DataFrame({"code": codes, "year": 2023, "population": people})
    assert len(geoproj.read_population(villages)) == len(people)


def test_levels_that_cannot_be_told_apart_are_refused():
    mixed = table(" ".join(sorted(NESTED.split())))
    mixed["population"] *= 100
    mixed.loc[mixed["area"].isin(["Aldona", "Uplands", "Norland"]), "population"] += 1
    with pytest.raises(geoproj.GeoprojError, match="2 times Norland"):
        geoproj.read_population(mixed)
    assert len(counts(mixed, select={"area": list(TOWNS)})) == len(TOWNS)


def test_a_level_is_chosen_by_name_or_number():
    regions = {name: PEOPLE[name] for name in ("Uplands", "Coast", "Isle")}
    assert counts(table(NESTED), level=2) == counts(table(NESTED), level="level 2") == regions
    nuts = coded(NESTED, "XA XA1 XA11 XA12 XA13 XA2 XA21 XA22 XA23 XA3 XA30")
    assert counts(nuts, level=1) == counts(nuts, level="nuts1") == regions
    with pytest.raises(geoproj.GeoprojError, match=r"'level 1' \(Norland\), 'level 2' \(3 areas"):
        counts(table(NESTED), level="shire")


def test_the_flags_in_the_note_work(tmp_path):
    one = table(NESTED)
    years = [one.assign(year=2020 + k, population=one["population"] * (50 + k)) for k in range(4)]
    pd.concat(years).to_csv(path := tmp_path / "people.csv", index=False)
    assert "--parent-by 'level 2'" in geoproj.read_population(path).attrs["notes"][0]
    printed = CliRunner().invoke(app, ["read", str(path), "--level", "2"]).stdout
    assert "Uplands" in printed
    assert "Aldona" not in printed.partition("code,")[2]

    result = geoproj.project(
        path, parent_by="level 2", method="constant-share", to=2025, interval=0
    )
    parents = result.table("areas").groupby("parent")["code"].agg(set).to_dict()
    assert parents == {name: set(WIDER[name]) for name in ("Uplands", "Coast", "Isle")}
