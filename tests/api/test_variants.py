"""Targets, as the areas' sum realises them, and scenarios with their own hypotheses or parent."""

import pickle

import numpy as np
import pytest
from own_methods import Frozen, Steady
from shared import shared

import geoproj
from geoproj.errors import StudyError

QUICK = {"to": 2028, "interval": 0, "report": False, "jobs": 1}
TARGETS = {
    "fertility": {"total": {2027: 1.5}, "mean_age": {2027: 33}},
    "mortality": {"life_expectancy": {2027: [83, 88]}},
    "net_migration": {"total": {2026: 120}},
}
WANTED = {
    "total_fertility": 1.5,
    "mean_age_childbearing": 33,
    "life_expectancy_men": 83,
    "life_expectancy_women": 88,
    "net_migration": 120,
}
GROSS = {"immigration": {"total": {2026: 300}}, "emigration": {"total": {2026: 320}}}
METHODS = ["spatial", "icane", "multiregional", "constant-share", "linear-exponential"]
METHODS += ["hamilton-perry", Steady(), Frozen()]


@pytest.fixture(scope="module")
def world():
    return geoproj.simulate(6, seed=2)


def run(world, counts=None, method="constant-share", **options):
    counts = world.population if counts is None else counts
    shapes = world.boundaries if method in ("spatial", "icane") else "none"
    return geoproj.project(counts, shapes, method=method, **QUICK | options)


@pytest.fixture(scope="module")
def plain(world):
    return run(world)


def totals(result):
    return result.table("totals").set_index("year")


def kinds(result):
    return {note["kind"] for note in result.diagnostics["repairs"]}


def growing(plain, rate):
    table = totals(plain)[["population"]].reset_index()
    return table.assign(population=table["population"][0] * (1 + rate) ** table.index)


@pytest.mark.parametrize("method", METHODS, ids=lambda method: getattr(method, "name", method))
def test_the_areas_sum_meets_each_target(world, method):
    result = run(world, method=method, hypotheses=TARGETS)
    assert totals(result).loc[2027, list(WANTED)].to_dict() == pytest.approx(WANTED, abs=1e-3)
    assert [each["quantity"] for each in result.diagnostics["assumptions"]] == list(WANTED)
    year = result.components.query("year == 2027").sum(numeric_only=True)
    unexplained = year["end"] - year["start"] - year["births"] + year["deaths"]
    assert unexplained == pytest.approx(120, abs=1e-3)


def test_a_target_is_reached_in_a_line_and_the_rest_stays(world, plain):
    own = totals(plain)
    found = totals(run(world, hypotheses={"fertility": {"total": {2026: 2.0}}}))
    start = own.loc[2024, "total_fertility"]
    assert found["total_fertility"][:4].tolist() == pytest.approx([start, (start + 2) / 2, 2, 2])
    for column in ("mean_age_childbearing", "age_15_64", "age_65_plus"):
        np.testing.assert_allclose(found[column], own[column])


def test_a_scenario_overrides_key_by_key_also_when_run_from_its_record(world, tmp_path):
    world.population.to_csv(tmp_path / "counts.csv", index=False)
    scenarios = {
        "low": {"hypotheses": {"fertility": {"total": {2027: 1.0}}}},
        "gross": {"hypotheses": GROSS},
        "half": {"fertility": 0.5},
    }
    first = run(world, tmp_path / "counts.csv", hypotheses=TARGETS, scenarios=scenarios)
    first.save(tmp_path / "out")
    for result in (first, geoproj.project(tmp_path / "out" / "run.json")):
        low, gross, half = (totals(result.scenarios[name]).loc[2027] for name in scenarios)
        assert low[list(WANTED)].to_dict() == pytest.approx(WANTED | {"total_fertility": 1.0})
        flows = gross[["immigration", "emigration", "net_migration"]]
        assert flows.tolist() == pytest.approx([300, 320, -20], abs=1e-3)
        assert half[list(WANTED)].to_dict() == pytest.approx(WANTED | {"total_fertility": 0.75})
    assert "target_multiplied" in kinds(first)


def test_few_gross_moves_leave_no_cell_negative(world):
    few = {"immigration": {"total": {2024: 3}}, "emigration": {"total": {2024: 2}}}
    result = run(world, method="spatial", hypotheses=few, events=True)
    assert result.table("events")[["immigration", "emigration"]].min().min() >= -1e-9
    assert totals(result).loc[2026, list(few)].tolist() == pytest.approx([3, 2], abs=1e-3)


def test_a_multiregional_scenario_is_the_study_with_those_hypotheses(world):
    changes = {"fertility": {"total": {2027: 1.1}}, "boys": 0.5}
    scenarios = {"low": {"hypotheses": changes}}
    result = run(world, method="multiregional", hypotheses=TARGETS, scenarios=scenarios)
    merged = TARGETS | {"fertility": {"total": {2027: 1.1}, "mean_age": {2027: 33}}, "boys": 0.5}
    alone = run(world, method="multiregional", hypotheses=merged)
    assert result.scenarios["low"].population.equals(alone.population)


@pytest.mark.parametrize("method", ["spatial", "multiregional"])
def test_a_scenario_follows_its_own_parent(world, plain, method):
    parent = growing(plain, 0.01)
    result = run(world, method=method, hypotheses=TARGETS, scenarios={"high": {"parent": parent}})
    high = result.scenarios["high"]
    np.testing.assert_allclose(totals(high)["population"], parent["population"])
    assert high.diagnostics["assumptions"] == []


def test_targets_change_a_given_parent_and_say_so(world, plain):
    parent = growing(plain, 0.01)
    given = run(world, parent=parent)
    result = run(world, parent=parent, hypotheses={"fertility": TARGETS["fertility"]})
    assert totals(result).loc[2027, "total_fertility"] == pytest.approx(1.5)
    np.testing.assert_allclose(totals(result)["age_15_64"], totals(given)["age_15_64"])
    assert "targets_over_parent" in kinds(result)


def test_a_multiregional_target_that_a_parent_outranks_is_a_warning(world, plain):
    result = run(world, method="multiregional", parent=growing(plain, 0.02), hypotheses=TARGETS)
    assert any("parent's projection outranks" in warning for warning in result.warnings)


def test_several_parents_share_the_migrants(world):
    lookup = world.population[["code"]].drop_duplicates().assign(group=list("aabbbb"))
    result = run(world, parent_by=lookup, hypotheses=TARGETS)
    found = totals(result).loc[2027]
    assert found["total_fertility"].tolist() == pytest.approx([1.5, 1.5])
    assert found["net_migration"].sum() == pytest.approx(120)


def test_a_table_with_no_sexes_aims_at_the_mean(world):
    counts = world.population.groupby(["code", "year", "age"], as_index=False)["population"].sum()
    result = run(world, counts, hypotheses=TARGETS, ages=5, round=True)
    assert totals(result).loc[2027, "life_expectancy"] == pytest.approx(85.5)
    assert not result.warnings


def test_a_target_after_the_end_is_noted(world):
    result = run(world, hypotheses={"fertility": {"total": {2028: 1.5}}})
    assert result.diagnostics["assumptions"][0]["achieved"] is None
    assert "target_after_end" in kinds(result)


@pytest.mark.parametrize(
    ("hypotheses", "words"),
    [
        ({"fertility": {"total": {2020: 1.3}}}, "starts on 1 January 2024"),
        ({"fertility": {"mean_age": {2026: 18}}}, "mean_age cannot be met"),
        ({"mortality": {"life_expectancy": {2026: [20, 20]}}}, "life_expectancy cannot be met"),
        ({"mortality": {"life_expectancy": {2026: 85}}}, "two figures"),
        ({"net_migration": {"total": {2026: -1e7}}}, "migration cannot be met"),
        ({"emigration": {"total": {2026: 10}}}, "State both"),
        (GROSS | {"net_migration": {"total": {2026: 1}}}, "both net migration and a gross"),
        ({"fertility": {"areas": "ratio"}}, "fertility.areas' cannot be used"),
    ],
)
def test_what_cannot_be_met_is_refused_with_its_scenario(world, hypotheses, words):
    with pytest.raises(StudyError, match=f"odd.*{words}"):
        geoproj.check(
            world.population,
            method="constant-share",
            scenarios={"odd": {"hypotheses": hypotheses}},
        )


def test_a_table_of_totals_takes_no_targets(world):
    counts = world.population.groupby(["code", "year"], as_index=False)["population"].sum()
    with pytest.raises(StudyError, match="no ages, so hypotheses cannot be used"):
        run(world, counts, hypotheses=TARGETS)


def test_every_level_is_saved_and_opens(world, tmp_path):
    level = {"population": world.population, "boundaries": "none", "method": "constant-share"}
    top = level | {"total": "top", "hypotheses": TARGETS}
    result = run(world, above=level | {"total": "middle", "above": top})
    result.save(tmp_path)
    result.save(tmp_path, format="parquet")
    opened = pickle.loads(pickle.dumps(geoproj.load(tmp_path)))
    assert set(opened.above.above.indicators["code"]) == {"top"}
    assert opened.above.above.above is None
    assert totals(opened.above.above).loc[2027, "total_fertility"] == pytest.approx(1.5)
    np.testing.assert_allclose(totals(opened)["population"], totals(opened.above)["population"])
    assert not list(tmp_path.rglob("*.csv"))


@pytest.mark.parametrize(
    ("place", "files"),
    [
        ("malaga", {"population": "population.px"}),
        ("cantabria", {"population": "population.csv", "mortality": "mortality_rates.csv"}),
    ],
)
def test_real_provinces_meet_their_targets(place, files):
    folder = shared(f"data/{place}")
    paths = {key: folder / name for key, name in files.items()}
    shapes = folder / "boundaries.geojson"
    result = geoproj.project(boundaries=shapes, hypotheses=TARGETS, **paths, **QUICK)
    assert totals(result).loc[2027, list(WANTED)].to_dict() == pytest.approx(WANTED, abs=1e-3)


def test_a_scenario_with_its_own_damping_reuses_the_fit_and_equals_a_run_with_it(world):
    fits = []

    class Counting(geoproj.methods.Spatial):
        def fit(self, territory):
            fits.append(self.damping)
            return super().fit(territory)

    scenarios = {"fading": {"damping": 0.5}}
    both = geoproj.project(
        world.population, world.boundaries, method=Counting(), scenarios=scenarios, **QUICK
    )
    alone = run(world, method="spatial", damping=0.5)
    assert fits == [None]
    assert both.scenarios["fading"].population.equals(alone.population)
    assert both.scenarios["fading"].diagnostics["damping"] == 0.5
    assert not both.population.equals(alone.population)
