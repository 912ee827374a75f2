"""The report's assumptions and back-test are those of the run."""

from dataclasses import replace

import pandas as pd
import pytest
from checks import quick

import geoproj
from geoproj.present.report import narrative

RETURNS = "returns towards its long-run mean"
FERTILITY = {"fertility": {"total": {2025: 1.5}}}
MIGRATION = {"net_migration": {"total": {2025: 40}}}


@pytest.fixture(scope="module")
def counts():
    return geoproj.simulate(4, seed=1).population


@pytest.fixture(scope="module")
def parent_file(counts, tmp_path_factory):
    people = counts.query("year == 2024")["population"].sum()
    path = tmp_path_factory.mktemp("parent") / "office.csv"
    table = pd.DataFrame({"year": [2024, 2026], "population": [people, people + 50]})
    table.to_csv(path, index=False)
    return path


def told(result):
    return narrative.Told(result._findings, result._findings.areas.index)


@pytest.mark.parametrize(("hypotheses", "returns"), [(FERTILITY, True), (MIGRATION, False)])
def test_migration_returns_to_its_mean_unless_it_has_a_target(counts, hypotheses, returns):
    said = " ".join(told(quick(counts, to=2026, hypotheses=hypotheses)).assumptions)
    assert (RETURNS in said) == returns


def test_targets_over_a_parent_do_not_add_up_to_it(counts, parent_file):
    result = quick(counts, to=2026, parent=parent_file, hypotheses=FERTILITY)
    said = " ".join(told(result).assumptions)
    assert "no longer add up" in said and "office.csv" in said
    assert "The areas add up" not in said


def test_each_scenario_says_how_it_departs(counts, parent_file):
    code = counts["code"].iloc[0]
    scenarios = {
        "low": {"fertility": 0.85, "migration": -2, "damping": 0.5},
        "open": {"hypotheses": MIGRATION},
        "office": {"parent": parent_file},
        "homes": {"plans": [{"code": code, "dwellings": 20, "years": [2024, 2025]}]},
    }
    findings = quick(counts, to=2026, hypotheses=FERTILITY, scenarios=scenarios)._findings
    said = {name: " ".join(each) for name, each in narrative.scenario_assumptions(findings).items()}
    assert list(said) == ["baseline", *scenarios]
    assert "1.50 children per woman in 2025" in said["baseline"]
    assert all(text in said["low"] for text in ("by 0.85", "by −2 per 1,000", "factor of 0.5"))
    assert "40 net migrants in 2025" in said["open"]
    assert "office.csv" in said["office"] and "targets do not apply" in said["office"]
    assert "20 new dwellings, first lived in from 2024 to 2025" in said["homes"]


@pytest.mark.parametrize("has_parent", [False, True])
def test_the_backtest_knows_the_future_only_if_the_run_has_a_parent(
    counts, parent_file, has_parent
):
    totals = counts.groupby(["code", "year"], as_index=False)["population"].sum()
    options = {"parent": parent_file} if has_parent else {}
    result = quick(totals, to=2026, report=True, **options)
    shown = result.diagnostics["backtest"]
    alone = geoproj.backtest(
        totals, "none", from_=shown["from"], given_parent=has_parent, interval=0
    )
    errors = alone.errors.query("method == 'spatial' and year == 2024")["error"]
    (row,) = (row for row in shown["scores"] if row["method"] == "spatial")
    assert row["mean_error"] == pytest.approx(errors.abs().mean())
    assert ("true future" in told(result).backtest[0]) == has_parent

    # The release gave the true future to every back-test, and did not record that.
    del shown["given_parent"]
    said = told(result).backtest[0]
    assert "true future" in said and ("no such help" in said) != has_parent


def test_a_warning_stays_on_the_page_of_its_parent(counts):
    codes = sorted(set(counts["code"]))
    totals = counts.groupby(["code", "year"], as_index=False)["population"].sum()
    totals["region"] = totals["code"].isin(codes[:2]).map({True: "East", False: "West"})
    start = totals.query("year == 2024").groupby("region")["population"].sum()
    rows = [("East", 2024, start["East"]), ("East", 2026, 1.15 * start["East"])]
    rows += [("West", 2024, start["West"]), ("West", 2026, start["West"])]
    parent = pd.DataFrame(rows, columns=["code", "year", "population"])
    whole = told(quick(totals, to=2026, parent_by="region", parent=parent))
    assert "in East" in replace(whole, codes=pd.Index(codes[:2])).warnings[0]["message"]
    assert replace(whole, codes=pd.Index(codes[2:])).warnings == []


def test_derived_figures_are_one_table_with_one_note(counts):
    rates = pd.DataFrame({"age": ["0+"], "rate": [0.5]})
    derived = {name: {"rates": rates, "illustrative": True} for name in ("seats", "beds")}
    result = quick(counts, to=2026, derived=derived, scenarios={"few": {"migration": -50}})
    table = told(result).derived
    people = [each.table("totals")["population"] for each in (result, result.scenarios["few"])]
    halves = [f"{n / 2:,.0f}" for n in (people[0].iloc[0], people[0].iloc[-1], people[1].iloc[-1])]
    assert table.headings == ["Figure", "2024", "2026", "Change", "few, 2026"]
    assert [[row[1], row[2], row[4]] for row in table.rows] == [halves, halves]
    (notes,) = (notes for notes in told(result).repairs if notes[0]["kind"] == "illustrative")
    assert len(notes) == 1
