"""Every option takes effect with every method, or the run says that it has none."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from checks import contents, grid, quick, summed, totals
from shared import shared

import geoproj
from geoproj import Study
from geoproj.demography.schedules import beta_curve
from geoproj.demography.survival import standard_mortality

METHODS = [
    "spatial",
    "icane",
    "multiregional",
    "constant-share",
    "linear-exponential",
    "hamilton-perry",
]
SIMULATED = geoproj.simulate(16, years=range(2012, 2025), size=3000, seed=3)
TABLE, MAP = SIMULATED.population, SIMULATED.boundaries
CODES = sorted(TABLE["code"].unique())
SIZES = summed(TABLE, ["code", "year"]).reset_index().astype({"code": str})
TILT = SIZES["code"].map(dict(zip(CODES, np.linspace(0.7, 1.3, len(CODES)), strict=True)))
FERTILITY = pd.DataFrame({"age": range(15, 50), "fertility_rate": beta_curve(1.5, 30, 30, 49)[15:]})
MORTALITY = pd.DataFrame({"age": range(101), "mx": 1.1 * standard_mortality(1)[0, :101]})
EARLIER = pd.concat(
    SIZES.query("year == 2012").assign(
        year=year,
        population=lambda rows, year=year: rows["population"] * TILT ** ((2012 - year) / 9),
    )
    for year in range(2009, 2012)
)


def events(name, rate):
    return SIZES.assign(**{name: (SIZES["population"] * rate * TILT).round()}).drop(
        columns="population"
    )


def plan(**keys):
    return {"plans": [{"code": CODES[3], **keys}]}


def scenario(**keys):
    return {"scenarios": {"other": keys}}


DWELLINGS = {"dwellings": 40, "years": [2025]}
MOVES = grid(origin=CODES[:4], destination=CODES[4:7], year=range(2020, 2024)).assign(flow=9.0)
# For each option: what is set, and what is set in both of the runs that are compared.
CASES = {
    "base_from": ({"base_from": 2021}, {}),
    "exclude_years": ({"exclude_years": [2022]}, {}),
    "exclude_years outside": ({"exclude_years": [1990]}, {}),
    "breaks": ({"breaks": [2022]}, {}),
    "fertility": ({"fertility": FERTILITY}, {}),
    "mortality": ({"mortality": MORTALITY}, {}),
    "mortality_decline": ({"mortality_decline": 0.05}, {}),
    "mortality_decline with rates": ({"mortality_decline": 0.05}, {"mortality": MORTALITY}),
    "covariates": ({"covariates": pd.DataFrame({"code": CODES, "x": np.arange(16.0) % 5})}, {}),
    "totals": ({"totals": pd.concat([EARLIER, SIZES])}, {"base_from": 2009}),
    "births": ({"births": events("births", 0.009)}, {}),
    "deaths": ({"deaths": events("deaths", 0.01)}, {}),
    "moves": ({"moves": MOVES}, {}),
    "model": ({"model": "sar"}, {}),
    "formula": ({"formula": "1"}, {}),
    "dependence": ({"dependence": 0.9}, {}),
    "dependence with no map": ({"dependence": 0.9}, {"boundaries": "none"}),
    "damping": ({"damping": 0.3}, {}),
    "weights": ({"weights": {"rule": "rook"}}, {}),
    "weights of another rule": ({"weights": {"k": 3}}, {}),
    "weights with no map": ({"weights": {"rule": "rook"}}, {"boundaries": "none"}),
    "crs": ({"crs": "EPSG:25830"}, {"boundaries": "none"}),
    "code_column": ({"code_column": "code"}, {"boundaries": "none"}),
    "interval": ({"interval": 0.8}, {}),
    "paths": ({"paths": 600}, {}),
    "seed": ({"seed": 1}, {}),
    "parent_uncertainty": ({"parent_uncertainty": True}, {}),
    "thresholds": ({"thresholds": [1000]}, {}),
    "ages": ({"ages": 5}, {}),
    "ages beside groups": ({"ages": 5}, {"age_groups": [0, 65]}),
    "age_groups": ({"age_groups": [0, 65]}, {}),
    "round": ({"round": True}, {}),
    "events": ({"events": True}, {}),
    "to": ({"to": 2026}, {}),
    "from_": ({"from_": 2023}, {}),
    "only": ({"only": "S00000"}, {}),
    "read": ({"read": {"sheet": "Counts"}}, {}),
    "estimate": ({"estimate": {"children": 3}}, {}),
    "revise": ({"revise": {"keep": "change"}}, {}),
    "plans": (plan(**DWELLINGS), {}),
    "plans with ages": (plan(**DWELLINGS, ages=[65, 90]), plan(**DWELLINGS)),
    "plans in other years": (plan(dwellings=40, years=[1999]), {}),
    "plans with idle ages": (plan(cap=1e6, ages=[65, 90]), plan(cap=1e6)),
    "scenarios of fertility": (scenario(fertility=0.5), scenario()),
    "scenarios of mortality": (scenario(mortality=1.5), scenario()),
    "scenarios of migration": (scenario(migration=9), scenario()),
    "scenarios of damping": (scenario(damping=0.3), scenario()),
    "scenarios of plans": (scenario(**plan(**DWELLINGS)), scenario()),
    "hypotheses": ({"hypotheses": {"fertility": {"total": {2026: 2.0}}}}, {}),
}
# These say what is read or how it is shown, before or after any method, and have their own tests.
SAME_FOR_ALL_METHODS = {
    *("derived", "layout", "bom"),
    *("version", "title", "simulated", "credit", "lang", "format", "report", "method", "trust"),
    *("population", "boundaries", "changes", "groupings", "total", "rest", "within", "above"),
    *("parent", "parent_by", "workbook"),
}


def run(method, **options):
    options = {"boundaries": MAP, "to": 2028} | options
    return quick(TABLE, method=method, **options)


def figures(result):
    shown = result.scenarios.get("other", result)
    limits = shown.indicators[["lower", "upper"]].fillna(0).to_numpy()
    return shown.population["population"].to_numpy(), limits, "events" in shown.tables


@cache
def plain_figures(method):
    return figures(run(method))


def test_the_walk_covers_every_option():
    walked = {name for changed, _ in CASES.values() for name in changed}
    assert walked | SAME_FOR_ALL_METHODS == set(Study.model_fields)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", CASES)
def test_an_option_takes_effect_or_says_that_it_has_none(case, method):
    changed, common = CASES[case]
    result = run(method, **common | changed)
    before = figures(run(method, **common)) if common else plain_figures(method)
    same = all(
        np.shape(ours) == np.shape(theirs) and np.allclose(ours, theirs, rtol=0, atol=1e-6)
        for ours, theirs in zip(figures(result), before, strict=True)
    )
    named = next(iter(changed)).rstrip("_s")
    said = any("has no effect" in note and named in note for note in result.notes)
    assert said == same


def test_a_plan_of_dwellings_brings_people_of_its_ages_only():
    plain, planned = run("spatial"), run("spatial", **plan(**DWELLINGS, ages=[65, 79]))
    gained = summed(planned.population, ["code", "year", "age"]) - summed(
        plain.population, ["code", "year", "age"]
    )
    by_age = gained[CODES[3], 2026]
    assert by_age[65:80].sum() == pytest.approx(40 * 2.5)
    assert by_age.abs().sum() == pytest.approx(40 * 2.5)


def test_extrapolation_leaves_an_excluded_year_out():
    steps = {2020: 1000, 2021: 1010, 2022: 1520, 2023: 1530}
    table = grid(code=["a"], year=list(steps), age=range(0, 100, 5))
    table["population"] = table["year"].map(steps) / 20
    found = quick(
        table, method="linear-exponential", exclude_years=2021, to=2025, trust="size", breaks="none"
    )
    assert totals(found).loc["a", 2025] == pytest.approx(1550)


def test_other_jobs_name_the_options_that_they_do_not_use():
    tested = geoproj.backtest(TABLE, MAP, from_=2021, interval=0, **scenario(fertility=2))
    assert any("scenarios has no effect" in note for note in tested.notes)
    assert "damping has no effect" in str(geoproj.balances(TABLE, damping=0.5).attrs["notes"])


def test_arrays_and_their_scalars_are_taken_as_lists_and_numbers():
    plain = run("spatial", exclude_years=[2020, 2021], from_=2023, age_groups=[0, 16, 65])
    arrays = run(
        "spatial",
        exclude_years=pd.Series([2020, 2021]),
        from_=np.int64(2023),
        age_groups=np.array([0, 16, 65]),
    )
    pd.testing.assert_frame_equal(arrays.population, plain.population)
    tested = geoproj.backtest(TABLE, MAP, from_=np.arange(2021, 2023), interval=0)
    assert tested.errors["jump_off"].unique().tolist() == [2021, 2022]


def test_covariates_need_no_map():
    covariates = CASES["covariates"][0]
    found = run("spatial", boundaries="none", **covariates)
    assert found.diagnostics["fay_herriot"]["formula"] == "rate ~ log_population + x"


@pytest.mark.parametrize("method", ["spatial", "multiregional"])
def test_the_options_in_a_runs_record_give_the_same_bytes(method, tmp_path, command):
    TABLE.to_csv(table := tmp_path / "counts.csv", index=False)
    stated = {"hypotheses": {"emigration": {"index": 0.5}}} if method == "multiregional" else {}
    first = geoproj.project(table, "none", method=method, to=2028, report=False, **stated)
    first.save(tmp_path / "first")
    options = json.loads((tmp_path / "first/run.json").read_text())["options"]
    geoproj.project(**options).save(tmp_path / "second")
    assert command("run", tmp_path / "first/run.json", "--out", tmp_path / "third").code == 0
    assert contents(tmp_path / "second") == contents(tmp_path / "first")
    assert contents(tmp_path / "third") == contents(tmp_path / "first")


def test_check_reads_the_hypotheses_of_a_study_with_a_level_above():
    study = {
        "method": "multiregional",
        "to": 2028,
        "above": {"population": TABLE, "boundaries": "none", "total": "whole"},
        "hypotheses": {"fertility": {"rates": "absent.csv"}},
    }
    with pytest.raises(geoproj.InputError, match=r"absent\.csv"):
        geoproj.check(TABLE, "none", **study)


def test_balances_are_the_projections_own_table():
    table = shared("data/malaga/population.px")
    found = geoproj.balances(table)
    projected = quick(table, None, to=2023)
    pd.testing.assert_frame_equal(found, projected.table("balances"), check_dtype=False)
    assert len(found) == 103 * 19
    assert any("29902" in note for note in found.attrs["notes"])
