"""A break in the series is chained, and said."""

import pytest
from checks import quick, summed
from shared import shared
from slips import last_total, notes_of, table_at, times


@pytest.fixture(scope="module")
def clean_total(cantabria):
    return last_total(quick(cantabria))


@pytest.mark.parametrize("method", ["spatial", "multiregional", "linear-exponential"])
@pytest.mark.parametrize(("year", "factor"), [(2017, 1.08), (2018, 0.96), (2013, 1.05)])
def test_a_break_is_a_step_and_no_trend(cantabria, year, factor, method):
    found = quick(times(cantabria, factor, f"year >= {year}"), method=method)
    clean = last_total(quick(cantabria, method=method))
    assert last_total(found) == pytest.approx(factor * clean, rel=0.015)
    (note,) = notes_of(found, "series_break")
    assert f"in {year}" in note
    assert "--breaks none" in note


def test_the_user_overrules_a_break_either_way(cantabria, clean_total):
    rebased = times(cantabria, 1.08, "year >= 2017")
    as_trend = quick(rebased, breaks="none")
    assert not notes_of(as_trend, "series_break")
    assert last_total(as_trend) > 1.15 * clean_total
    too_small_to_find = times(cantabria, 1.008, "year >= 2018")
    assert not notes_of(quick(too_small_to_find), "series_break")
    stated = quick(too_small_to_find, breaks=[2018])
    assert last_total(stated) < 0.99 * last_total(quick(too_small_to_find))
    assert "2018" in notes_of(stated, "series_break")[0]
    assert notes_of(quick(cantabria, breaks=[1990]), "breaks_unused")


def test_guadalajaras_boom_is_no_break():
    totals_by_year = summed(table_at("spain-provinces/population.csv.gz").query("code == '19'"))
    for jump_off in range(2004, 2011):
        found = quick(totals_by_year.reset_index(), from_=jump_off, to=jump_off + 1)
        assert not notes_of(found, "series_break")


REAL = [
    "cantabria/population.csv",
    "malaga/population.px",
    "norway/population.csv.gz",
    "denmark/population.csv.gz",
    "sweden/population.csv.gz",
    "france/population.csv.gz",
    "texas/population.csv.gz",
    "scotland/population.csv.gz",
    "spain-provinces/population.csv.gz",
    "madrid-districts/population.csv",
]


@pytest.mark.parametrize("path", REAL)
def test_real_data_raises_no_false_alarm(path):
    found = quick(shared(f"data/{path}"))
    assert not notes_of(found, "series_break")
    assert not found.warnings
