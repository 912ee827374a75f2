"""A slip in a series of counts is refused, with its year and its cause."""

import pytest
from checks import quick, summed
from hypothesis import given
from hypothesis import strategies as st
from slips import last_total, notes_of, sexes_swapped, times, year_typed_as

import geoproj
from geoproj import InputError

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
