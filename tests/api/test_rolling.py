"""With no jump-off named, a back-test takes every one that it can."""

import pandas as pd
import pytest
from checks import grid

import geoproj
from geoproj import GeoprojError, StudyError

COUNTS = geoproj.simulate(4, years=range(2019, 2025)).population


def back_test(counts=COUNTS, **options):
    return geoproj.backtest(counts, "none", methods=["constant-share"], jobs=1, **options)


def test_rolling_is_the_same_as_naming_every_year():
    rolled = back_test(to=2023)
    named = back_test(to=2023, from_=[2020, 2021, 2022])
    pd.testing.assert_frame_equal(rolled.errors, named.errors)
    assert any("from 2020-2022" in note for note in rolled.notes)
    sums = rolled.errors.groupby(["jump_off", "year"])[["forecast", "observed"]].sum()
    assert rolled.parents[["forecast", "observed"]].to_numpy() == pytest.approx(sums.to_numpy())
    assert rolled.parents.eval("lower < forecast < upper").all()


def test_a_jump_off_that_the_rates_do_not_reach_is_skipped_unless_it_was_named():
    rates = grid(year=[2021, 2022, 2023], age=range(15, 50, 5)).assign(fertility_rate=0.04)
    rolled = back_test(fertility=rates, interval=0)
    assert rolled.to_dict()["from"] == [2022, 2023]
    assert any("could be made from 2020-2021" in note for note in rolled.notes)
    with pytest.raises(GeoprojError):
        back_test(fertility=rates, interval=0, from_=[2020, 2023])


def test_two_years_are_too_few():
    with pytest.raises(StudyError, match="three years"):
        back_test(COUNTS[COUNTS["year"] > 2022])


def test_over_many_jump_offs_only_the_first_method_has_intervals(monkeypatch):
    monkeypatch.setattr("geoproj.api.rolling.MOST_WITH_ALL_INTERVALS", 1)
    rolled = geoproj.backtest(COUNTS, "none", to=2022, jobs=1)
    assert rolled.scores().dropna(subset="coverage")["method"].tolist() == ["spatial"]
    assert any("only spatial has intervals" in note for note in rolled.notes)
