"""Offices' real tables, and small ones with one fault each, against answers worked out apart."""

import json

import pytest
from shared import SHARED, shared

import geoproj

FOLDERS = ("specimens/offices", "cases/files")


def listed():
    """Each file with its expected answers; one empty case where the data is absent."""
    if not SHARED.is_dir():
        return [pytest.param("", {}, id="absent")]
    return [
        pytest.param(folder, expected, id=expected["file"])
        for folder in FOLDERS
        for expected in json.loads((SHARED / folder / "expected.json").read_text("utf-8"))
    ]


def facts_of_flows(path, expected):
    flows = geoproj.read_flows(path)
    flows = flows[(flows["year"] == expected["year"]) & (flows["origin"] != flows["destination"])]
    by_pair = flows.groupby(["origin", "destination"])["flow"].sum()
    return {"total": by_pair.sum(), "pairs": (by_pair > 0).sum()}


def facts_of_population(path, expected):
    table = geoproj.read_population(path, **expected.get("options", {}))
    table = table[table["year"] == expected["year"]]
    people = table["population"]
    facts = {
        "areas": table["code"].nunique(),
        "codes": sorted(table["code"].unique()),
        "rows": len(table),
        "total": round(people.sum()),
    }
    if "female" in expected:
        facts["female"] = round(people[table["sex"] == "female"].sum())
    if "ages" in expected:
        facts["ages"] = table["age"].nunique()
        facts["age_starts"] = sorted(table["age"].unique())
    if "area" in expected:
        label = expected["area"]["label"]
        is_it = table.filter(["code", "name"]).eq(label).any(axis=1)
        facts["area"] = {"label": label, "total": round(people[is_it].sum())}
    return facts


@pytest.mark.parametrize(("folder", "expected"), listed())
def test_a_table_is_read_rightly(folder, expected):
    path = shared(folder) / expected["file"]
    read = facts_of_flows if expected.get("kind") == "flows" else facts_of_population
    facts = read(path, expected)
    stated = facts.keys() & expected.keys()
    assert "total" in stated
    assert {key: facts[key] for key in stated} == {key: expected[key] for key in stated}
