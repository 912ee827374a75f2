"""Estimates, revision and zones."""

import numpy as np
import pandas as pd
import pytest
from checks import assert_sound, grid, quick, summed, totals

import geoproj
from geoproj import GeoprojError

SEXES = ["male", "female"]


def count(year, people=100.0):
    return grid(code=["a", "b"], year=[year], sex=SEXES, age=range(86)).assign(population=people)


def events(name, people, years=range(2015, 2026)):
    return grid(code=["a", "b"], year=years).assign(**{name: people})


EVENTS = {
    "births": events("births", 300),
    "deaths": events("deaths", 120),
    "migration": events("net_migration", -40),
}


def test_a_count_is_carried_forward_by_accounting():
    found = geoproj.estimate(count(2020), to=2023, **EVENTS)
    assert_sound(found)
    assert totals(found).loc["a"].tolist() == pytest.approx([17200, 17340, 17480, 17620])


def test_negative_cells_are_zeroed_and_reported():
    leaving = grid(code=["a", "b"], year=[2020], sex=SEXES, age=range(86)).eval(
        "net_migration = -400 * (age == 30)"
    )
    found = geoproj.estimate(count(2020), to=2021, **EVENTS | {"migration": leaving})
    assert_sound(found, adjustment=1.4)
    assert found.components["external"].tolist() == pytest.approx([-800, -800])
    assert found.components["adjustment"].tolist() == pytest.approx([400, 400], abs=1)
    assert any("8 cells negative" in note for note in found.notes)


@pytest.mark.parametrize("known", [{}, EVENTS])
def test_an_interpolation_hits_both_counts(known):
    counts = pd.concat([count(2016), count(2021, 110.0)])
    found = geoproj.estimate(counts, **known)
    # The second count has a tenth more people, whom the events do not explain.
    assert_sound(found, adjustment=1)
    np.testing.assert_allclose(
        summed(found.population.query("year in (2016, 2021)")), summed(counts)
    )
    assert totals(found).loc["a"].is_monotonic_increasing


def test_a_mid_year_count_moves_back_by_half_the_events():
    table = count(2020).eval("population = population + 500 * (age == 40)")
    found = geoproj.estimate(table, date="2020-07-02", **EVENTS)
    assert totals(found)[2020].tolist() == pytest.approx([18200 - 70] * 2)
    assert summed(found.population, ["age"])[[38, 39, 40, 41]].tolist() == pytest.approx(
        [400, 1400, 1400, 400], abs=5
    )


def test_children_are_raised_to_their_births_and_a_register_is_compared(command, tmp_path):
    count(2020).to_csv(tmp_path / "count.csv", index=False)
    EVENTS["births"].to_csv(tmp_path / "births.csv", index=False)
    (tmp_path / "s.toml").write_text(
        'population = "count.csv"\nbirths = "births.csv"\n'
        '[estimate]\nchildren = 2\nregister = "count.csv"'
    )
    assert command("estimate", tmp_path / "s.toml", "--out", tmp_path / "out").code == 0
    gaps = summed(geoproj.load(tmp_path / "out").table("comparison"), ["age"], "difference")
    assert gaps[[0, 1, 2]].tolist() == pytest.approx([-200, -200, 0], abs=3)


def test_carrying_forward_needs_the_events():
    with pytest.raises(GeoprojError, match="events of 2026"):
        geoproj.estimate(count(2020), to=2028, **EVENTS)


@pytest.fixture(scope="module", params=["spatial", "multiregional"])
def old(request, simulated):
    more = (
        {"hypotheses": {"moves": {"index": 1}, "emigration": {"index": 1}}}
        if request.param == "multiregional"
        else {}
    )
    return quick(simulated.population, simulated.boundaries, to=2036, method=request.param, **more)


@pytest.mark.parametrize("keep", ["target", "change"])
@pytest.mark.parametrize("width", [1, 5])
def test_observations_equal_to_the_projection_change_nothing(old, keep, width):
    observed = summed(
        old.population.query("year == 2027").eval(f"age = age - age % {width}"),
        ["code", "year", "sex", "age"],
    ).reset_index()
    new = geoproj.revise(
        old, observed, keep=keep, births=old.components[["code", "year", "births"]]
    )
    np.testing.assert_allclose(
        new.population["population"], old.population.query("year >= 2027")["population"], atol=1e-6
    )
    np.testing.assert_allclose(
        new.components.iloc[:, 2:10], old.components.query("year >= 2027").iloc[:, 2:10], atol=1e-6
    )
    assert new.table("drift")["difference"].abs().max() < 1e-6


def test_revision_finds_the_drift_and_re_anchors_it(old):
    observed = old.population.query("year == 2027").eval(
        "population = population * (1 - 0.2 * (age < 3))"
    )
    target, change = (geoproj.revise(old, observed, keep=keep) for keep in ("target", "change"))
    assert_sound(target)
    assert "Fertility drifted most" in target.notes[-1]
    births = [
        summed(each.components, ["year"], "births") / summed(old.components, ["year"], "births")
        for each in (target, change)
    ]
    assert [births[0][2035], births[1][2027], births[1][2035]] == pytest.approx(
        [1, 0.8, 0.8], abs=0.01
    )


def test_areas_converge_under_an_unchanged_whole(old, command, tmp_path):
    old.save(tmp_path / "old")
    old.population.query("year == 2027").to_csv(tmp_path / "count.csv", index=False)
    done = command(
        "revise",
        tmp_path / "old",
        tmp_path / "count.csv",
        "--converge",
        2030,
        "--out",
        tmp_path / "new",
    )
    assert "fertility" in done.out
    new = geoproj.load(tmp_path / "new")
    assert_sound(new)
    assert new.components.query("year >= 2030")["internal"].abs().max() < 1e-9
    np.testing.assert_allclose(totals(new).sum(), totals(old).sum().loc[2027:])


def test_zones_and_age_groups(result, command, tmp_path):
    codes = totals(result).index
    zones = pd.DataFrame({"Código": codes, "Comarca": np.where(np.arange(25) < 10, "Norte", "Sur")})
    zones.to_csv(tmp_path / "zones.csv", index=False, sep=";")
    result.save(tmp_path / "all", report=False)
    assert (
        command(
            "aggregate",
            tmp_path / "all",
            "--zones",
            tmp_path / "zones.csv",
            "--age-groups",
            "0,6,12,65",
            "--out",
            tmp_path / "zones",
        ).code
        == 0
    )
    found = geoproj.load(tmp_path / "zones")
    assert_sound(found)
    expected = result.population.query("code <= 'S000010' and 6 <= age < 12")
    np.testing.assert_allclose(
        summed(found.population.query("code == 'Norte' and age == 6"), ["year"]),
        summed(expected, ["year"]),
    )
    assert found.boundaries.area.tolist() == pytest.approx([10 * 9e6, 15 * 9e6])
