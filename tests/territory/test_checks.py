"""Input that is not what it seems: breaks are chained, slips are refused, and both are said."""

import numpy as np
import pandas as pd
import pytest
from checks import quick, summed, totals
from hypothesis import given
from hypothesis import strategies as st
from shared import shared

import geoproj
from geoproj import InputError


def table_at(path):
    return pd.read_csv(shared(f"data/{path}"), dtype={"code": str})


@pytest.fixture(scope="module")
def cantabria():
    return table_at("cantabria/population.csv").astype({"population": float})


@pytest.fixture(scope="module")
def clean_total(cantabria):
    return last_total(quick(cantabria))


def last_total(result):
    return totals(result).iloc[:, -1].sum()


def notes_of(result, kind):
    return [note["message"] for note in result.diagnostics["repairs"] if note["kind"] == kind]


def times(table, factor, rows):
    return table.assign(population=table["population"] * np.where(table.eval(rows), factor, 1))


def sexes_swapped(table, year):
    other = table["sex"].astype(str).map({"male": "female", "female": "male"})
    return table.assign(sex=other.where(table["year"] == year, table["sex"].astype(str)))


def year_typed_as(table, year, typed):
    return table.assign(year=table["year"].replace(year, typed))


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


SLIPS = {
    "doubled": (lambda t: times(t, 2, "year == 2018"), "2018 has .* counted twice", "size"),
    "tenfold": (lambda t: times(t, 10, "year == 2012"), "2012 has .* a digit too many", "size"),
    "sexes": (lambda t: sexes_swapped(t, 2018), "2018 has .* swapped", "sexes"),
    "zeros": (lambda t: times(t, 0, "year == 2018 and age == 30"), "30-34 in 2018", "ages"),
    "year": (lambda t: year_typed_as(t, 2018, 2081), "2081 .* typing error for 2018", "years"),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_refused_with_its_year_and_cause(cantabria, slip):
    corrupt, words, check = SLIPS[slip]
    with pytest.raises(InputError, match=f"{words}.*--trust {check}"):
        quick(corrupt(cantabria))
    assert notes_of(quick(corrupt(cantabria), trust=["population"]), "trusted")


def test_the_command_overrules_a_refusal(files, simulated, command):
    last = simulated.population["year"].max()
    sexes_swapped(simulated.population, last).to_csv(files.table, index=False)
    arguments = ["check", files.table, "--boundaries", "none"]
    refused = command(*arguments)
    assert refused.code == 2
    assert str(files.table) in refused.err
    assert command(*arguments, "--trust", "sexes").code == 0


@pytest.mark.parametrize("by", [["year"], ["year", "sex", "age"]])
@pytest.mark.parametrize("year", [2019, 2027, 2038])
def test_a_parent_with_a_digit_dropped_is_refused(cantabria, by, year):
    parent = summed(quick(cantabria).population, by).reset_index()
    with pytest.raises(InputError, match=f"{year} has .* digit.*--trust"):
        quick(cantabria, parent=times(parent, 0.1, f"year == {year}"))


@pytest.mark.parametrize("method", ["spatial", "multiregional"])
@pytest.mark.parametrize(
    ("option", "column", "factor"),
    [("fertility", "fertility_rate", 0.001), ("fertility", "fertility_rate", 5),
     ("mortality", "mx", 0.001)],
)  # fmt: skip
def test_rates_in_a_wrong_unit_are_refused(cantabria, option, column, factor, method):
    rates = table_at(f"cantabria/{option}_rates.csv")
    wrong = rates.assign(**{column: rates[column] * factor})
    with pytest.raises(InputError, match=f"imply about .*--trust {option}"):
        quick(cantabria, method=method, **{option: wrong})
    assert not notes_of(quick(cantabria, method=method, **{option: rates}), "trusted")


@pytest.mark.parametrize(("option", "rate"), [("births", 0.007), ("deaths", 0.010)])
def test_events_are_set_against_the_counts(cantabria, option, rate):
    sizes = summed(cantabria, ["code", "year"])
    quick(cantabria, **{option: (rate * sizes).rename(option).reset_index()})
    with pytest.raises(InputError, match=f"{option} in .* imply about"):
        quick(cantabria, **{option: (10 * rate * sizes).rename(option).reset_index()})


def test_moves_that_cannot_be_used_are_named(cantabria):
    moves = pd.DataFrame(
        {"origin": ["39075", "39999"], "destination": "39087", "year": 2016, "flow": 50}
    )
    assert "39999" in notes_of(quick(cantabria, moves=moves), "codes_unknown")[0]
    early = quick(cantabria, moves=moves.iloc[:1].assign(year=1999))
    assert "1999" in notes_of(early, "events_unused")[0]


def test_rates_only_for_later_years_are_noted(cantabria):
    rates = table_at("cantabria/fertility_rates.csv").query("year == 2017").assign(year=2030)
    assert "2030" in notes_of(quick(cantabria, fertility=rates), "rates_outside_base")[0]


@pytest.mark.parametrize("columns", [["code", "name"], ["name"]])
def test_names_in_capitals_in_one_year_give_the_clean_result(cantabria, columns, tmp_path):
    shouted = cantabria["name"].mask(cantabria["year"] == 2015, cantabria["name"].str.upper())
    found = []
    for name, table in {"clean": cantabria, "shouted": cantabria.assign(name=shouted)}.items():
        path = tmp_path / f"{name}.csv"
        table[[*columns, "year", "sex", "age", "population"]].to_csv(path, index=False)
        found.append(quick(path, shared("data/cantabria/boundaries.geojson"), to=2020).indicators)
    pd.testing.assert_frame_equal(*found)


@pytest.fixture(scope="module")
def towns():
    table = geoproj.simulate(12, years=range(2014, 2025), size=30_000, seed=3).population
    return table.astype({"population": float})


@st.composite
def corruptions(draw):
    """A slip, and the factor by which it truly moves the jump-off's level."""
    year = draw(st.integers(2014, 2024))
    kind = draw(st.sampled_from(["break", "size", "sexes", "zeros", "year"]))
    if kind == "break":
        factor = draw(st.floats(0.8, 0.97) | st.floats(1.03, 1.25))
        return (lambda t: times(t, factor, f"year >= {year}")), factor
    if kind == "size":
        factor = draw(st.sampled_from([0.001, 0.1, 0.5, 2, 10, 1000]))
        return (lambda t: times(t, factor, f"year == {year}")), 1
    if kind == "sexes":
        return (lambda t: sexes_swapped(t, year)), 1
    if kind == "zeros":
        age = draw(st.sampled_from(range(0, 90, 5)))
        return (lambda t: times(t, 0, f"year == {year} and {age} <= age < {age + 5}")), 1
    typed = year + draw(st.sampled_from([-100, -18, 18, 63, 100]))
    return (lambda t: year_typed_as(t, year, typed)), 1


@given(corruption=corruptions())
def test_a_corrupt_table_never_gives_a_silent_result_far_from_the_clean_one(towns, corruption):
    corrupt, level = corruption
    try:
        found = quick(corrupt(towns))
    except InputError:
        return
    clean = quick(towns)
    assert found.run["options"]["to"] == clean.run["options"]["to"]
    assert last_total(found) == pytest.approx(level * last_total(clean), rel=0.03)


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
