import json

import numpy as np
import pandas as pd
import pytest
from checks import grid, quick, summed, totals
from shared import shared

import geoproj
from geoproj import StudyError


def test_data_after_the_jump_off_changes_no_forecast(simulated):
    def forecasts(noise):
        table = simulated.population.astype({"code": str})
        table["population"] = table["population"] * np.where(
            table["year"] > 2019, noise(len(table)), 1
        )
        dated = grid(code=simulated.levels.index, year=range(2014, 2025))
        rates = grid(year=range(2014, 2025), age=range(15, 50, 5))
        options = {
            "totals": summed(table, ["code", "year"]).reset_index(),
            "covariates": dated.assign(
                x=np.sin(dated.index) * np.where(dated["year"] > 2019, noise(len(dated)), 1)
            ),
            "births": dated.assign(
                births=10 * np.where(dated["year"] >= 2019, noise(len(dated)), 1)
            ),
            "fertility": rates.assign(
                fertility_rate=0.04 * np.where(rates["year"] >= 2019, noise(len(rates)), 1)
            ),
        }
        tested = geoproj.backtest(
            table, simulated.boundaries, from_=2019, parent=summed(table).reset_index(), **options
        )
        return tested.errors[["forecast", "lower", "upper"]], quick(
            table, simulated.boundaries, from_=2019, interval=0.8, **options
        ).indicators

    changed = forecasts(lambda size: np.random.default_rng(0).uniform(0.5, 2, size))
    for ours, theirs in zip(forecasts(np.ones), changed, strict=True):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def test_scores_by_hand():
    # Two equal areas end at 110% and 90%. A constant share misses them by -1/11 and +1/9.
    table = grid(code=["a", "b"], year=[2019, 2020, 2021], age=range(0, 90, 5)).assign(
        population=100.0
    )
    table.loc[table["year"] == 2021, "population"] *= np.repeat([1.1, 0.9], 18)
    row = (
        geoproj.backtest(table, "none", from_=2020, given_parent=True)
        .scores()
        .set_index("method")
        .loc["constant-share"]
    )
    assert list(row[["mean_error", "bias", "cell_error"]]) == pytest.approx(
        [50 * (1 / 11 + 1 / 9), 50 * (1 / 9 - 1 / 11), 10]
    )


def test_an_area_abolished_since_still_counts(simulated):
    table = simulated.population.astype({"code": str}).drop(columns="name")
    table.loc[(table["year"] > 2021) & (table["code"] == "S000002"), "code"] = "S000001"
    table = summed(table, ["code", "year", "sex", "age"]).reset_index()
    errors = geoproj.backtest(
        table, simulated.boundaries.drop(index=1), from_=2019, given_parent=True, interval=0
    ).errors
    last = errors.query("method == 'spatial' and year == 2024")
    assert (
        last["observed"].sum()
        == table.query("year == 2024")["population"].sum()
        == pytest.approx(last["forecast"].sum())
    )
    assert last["error"].abs().max() < 15


def test_where_trends_never_fade_the_estimated_damping_beats_the_usual_one():
    world = geoproj.simulate(150, years=range(2000, 2025), size=4000)
    tests = (
        geoproj.backtest(
            world.population,
            world.boundaries,
            from_=2014,
            given_parent=True,
            interval=0,
            damping=damping,
        )
        for damping in (None, 0.9)
    )
    estimated, usual = (test.scores(horizons=[10])["mean_error"][0] for test in tests)
    assert estimated < 0.8 * usual


@pytest.mark.parametrize("year", [2014, 2024, 1990])
def test_too_short_a_history(simulated, year):
    with pytest.raises(StudyError, match=str(year)):
        geoproj.backtest(simulated.population, simulated.boundaries, from_=year)


def test_the_command(command, files):
    done = command(
        "backtest",
        files.table,
        "--boundaries",
        files.map,
        "--from",
        2018,
        2020,
        "--json",
        "--out",
        files.out,
    )
    found = json.loads(done.out)
    assert found["from"] == [2018, 2020]
    assert len(found["overall"]) == 6 and len(found["by_size"]) == 18 and len(found["moran"]) == 12
    assert {"errors.csv", "error_map.png", "errors_by_horizon.png"} <= {
        path.name for path in files.out.iterdir()
    }
    assert (
        "hamilton-perry"
        in command("backtest", files.table, "--boundaries", files.map, "--from", 2020).out
    )


def test_intervals_widen_with_horizon_level_and_the_parents_error(simulated, result):
    def widths(found):
        table = found.indicators.set_index(["code", "year"])
        assert (
            (table["lower"] <= table["population"]) & (table["population"] <= table["upper"])
        ).all()
        assert (
            (table["age_0_14_lower"] <= table["age_0_14"])
            & (table["age_0_14"] <= table["age_0_14_upper"])
        ).all()
        return (table["upper"] / table["population"] - 1).unstack()

    def spreads(found):
        last = found.paths().query("year == 2034")
        return np.log(last["value"]).groupby(last["code"]).std()

    # The parent adds less to a small area's width than chance moves a quantile of its paths. So
    # each area is judged by its spread, and the limits on average.
    many = {"interval": 0.8, "paths": 5000}
    given, own, wide = (
        quick(simulated.population, simulated.boundaries, to=2034, **options)
        for options in (
            many | {"parent": totals(result).sum().rename("population").reset_index()},
            many,
            {"interval": 0.95},
        )
    )
    assert (widths(result)[2024] == 0).all() and (widths(result).diff(axis=1).iloc[:, 1:] > 0).all(
        axis=None
    )
    assert (spreads(given) < spreads(own)).all()
    assert widths(given)[2034].mean() < widths(own)[2034].mean()
    assert (widths(result)[2034] < widths(wide)[2034]).all()
    assert (
        result.diagnostics["intervals"]["includes_parent"]
        and not given.diagnostics["intervals"]["includes_parent"]
    )
    assert any("leave out the error of the parent" in note for note in given.notes)


@pytest.mark.parametrize(
    ("table", "options", "horizons", "limits"),
    [
        ("malaga/population.px", {"from_": [2008, 2012, 2017]}, [5, 10], (6.4, 5.1)),
        ("norway/population.csv.gz", {"from_": [2011, 2016, 2021]}, [5, 10], (3.2, 4.0)),
        ("spain/population.csv.gz", {"from_": 2015, "parent_by": "province"}, [3], (4.3, 3.8)),
    ],
    ids=["malaga", "norway", "spain"],
)
def test_accuracy_and_coverage_on_real_data(table, options, horizons, limits):
    boundaries = shared("data/norway/boundaries.gpkg") if "norway" in table else None
    found = geoproj.backtest(shared(f"data/{table}"), boundaries, given_parent=True, **options)
    means = (
        found.scores(["jump_off", "horizon"], horizons).groupby("method").mean(numeric_only=True)
    )
    assert means.loc["spatial", "mean_error"] <= limits[0]
    assert means.loc["spatial", "cell_error"] <= limits[1]
    assert means["mean_error"].idxmin() in ("spatial", "no-spatial-term")
    assert 72 <= means.loc["spatial", "coverage"] <= 88
    assert found.scores("size", horizons).query("method == 'spatial'")["coverage"].min() >= 65
