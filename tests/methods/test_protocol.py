"""A user's own method gets everything that a built-in one does."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from checks import assert_sound, quick, summed, totals
from own_methods import Frozen, Steady

import geoproj
from geoproj import ModelError, StudyError

WORLD = geoproj.simulate(16, seed=2)
TABLE = WORLD.population
HALVES = TABLE.assign(half=np.where(TABLE["code"].astype(str) < "S000009", "south", "north"))
TOWN = "S000006"
OWN = pytest.mark.parametrize("method", [Steady(), Frozen()], ids=lambda method: method.name)


def run(method, table=TABLE, **options):
    return quick(table, method=method, to=2028, **options)


@OWN
def test_it_adds_up_to_a_given_parent(method):
    parent = summed(
        run("constant-share", scenarios={"x": {"migration": 5}}).scenarios["x"].population
    )
    found = run(method, parent=parent.reset_index())
    assert_sound(found)
    np.testing.assert_allclose(summed(found.population), parent, atol=1e-6)


@OWN
def test_it_takes_plans_and_scenarios(method):
    plan = {"code": TOWN, "dwellings": 20, "years": [2025]}
    found = run(method, scenarios={"built": {"plans": [plan]}, "open": {"migration": 10}})
    gain = totals(found.scenarios["built"]) - totals(found)
    assert gain.loc[TOWN, 2026] == pytest.approx(20 * 2.5)
    assert gain.loc[TOWN, 2028] > 20 * 2.5 / 2, "the newcomers stay"
    np.testing.assert_allclose(gain[2026].sum(), 0, atol=1e-6)
    growth = totals(found.scenarios["open"])[2028].sum() / totals(found)[2028].sum()
    assert growth == pytest.approx(1.01**4, abs=0.005)


@OWN
def test_it_gets_intervals_a_report_and_a_folder(method, tmp_path):
    found = geoproj.project(TABLE, WORLD.boundaries, method=method, to=2028)
    last = found.indicators.query("year == 2028")
    assert ((last["lower"] < last["population"]) & (last["population"] < last["upper"])).all()
    assert found.diagnostics["intervals"]["origins"]
    assert method.name in [row["method"] for row in found.diagnostics["backtest"]["scores"]]
    found.save(tmp_path / "out")
    assert method.name in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    stored = geoproj.load(tmp_path / "out")
    assert stored.run["options"]["method"] == method.name
    np.testing.assert_allclose(totals(stored), totals(found), atol=1e-3)


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(1, get_context("spawn")) as processes:
        yield processes


@OWN
def test_threads_and_processes_give_the_same_figures(method, pool):
    options = {"table": HALVES, "parent_by": "half", "interval": 0.8}
    alone = run(method, **options)
    assert alone.table("areas")["parent"].nunique() == 2
    others = [run(method, jobs=2, **options), run(method, executor=pool, **options)]
    for other in others:
        pd.testing.assert_frame_equal(other.indicators, alone.indicators)


def test_a_back_test_shows_it_only_the_past():
    tested = geoproj.backtest(TABLE, "none", from_=[2019, 2021], methods=[Frozen(), Steady()])
    assert tested.scores()["method"].tolist() == ["frozen", "steady"]
    frozen = tested.errors.query("method == 'frozen'")
    counted = summed(TABLE, ["code", "year"])
    at_jump_off = counted[pd.MultiIndex.from_frame(frozen[["code", "jump_off"]])]
    np.testing.assert_allclose(frozen["forecast"], at_jump_off)


def fitting(fit):
    return SimpleNamespace(name="mine", fit=fit)


def rating(rates):
    return fitting(lambda territory: SimpleNamespace(rates=rates))


def changing(**changes):
    return rating(lambda parent, year, _: replace(parent.rates(year), **changes))


def migrating(rates):
    return rating(lambda parent, year, _: parent.with_net_migration(year, rates(parent.codes)))


@pytest.mark.parametrize(
    ("method", "error", "message"),
    [
        (Steady, StudyError, r"Write Steady\(\)"),
        (SimpleNamespace(fit=print), StudyError, "needs a name"),
        (SimpleNamespace(name="mine"), StudyError, r"fit\(territory\)"),
        (fitting(lambda territory: None), ModelError, "fit returned NoneType"),
        (fitting(lambda territory: territory.totals), ModelError, "FromTotals"),
        (fitting(lambda territory: geoproj.methods.Fitted()), ModelError, "has no rates"),
        (rating(lambda parent, year, people: people), ModelError, "are ndarray"),
        (changing(balance=np.full((16, 1, 1), np.nan)), ModelError, "missing or infinite"),
        (changing(balance=np.zeros(16)), ModelError, r"balance.*\(16,\)"),
        (changing(balance=pd.Series(np.zeros(16))), ModelError, "balance"),
        (changing(fertility=np.zeros(7)), ModelError, "fertility"),
        (changing(mortality=np.full((1, 1, 1), -0.1)), ModelError, "mortality.*negative"),
        (migrating(lambda codes: pd.Series(0.01, codes[1:])), ModelError, "S000001"),
        (migrating(lambda codes: pd.Series(12.0, codes)), ModelError, "per person"),
        (migrating(lambda codes: np.zeros(len(codes))), ModelError, "Series"),
    ],
)
def test_the_usual_mistakes_get_clear_errors(method, error, message):
    with pytest.raises(error, match=message):
        run(method)
