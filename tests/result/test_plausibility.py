"""The warnings about a projection that no population could follow."""

import numpy as np
import pandas as pd
import pytest
from checks import EXTRAPOLATING, assert_sound, grid, quick, summed
from shared import shared

import geoproj
from geoproj.result.plausibility import warnings_about

METHODS = [
    "spatial",
    "icane",
    "constant-share",
    "linear-exponential",
    "hamilton-perry",
    "multiregional",
]


def kinds_for(people, adjustment=0.0, rounded=False):
    """The warnings for one area with this path, and 100 births a year."""
    steps = pd.DataFrame({"code": "a", "start": people[:-1], "end": people[1:], "births": 100.0})
    steps = steps.assign(year=2020 + steps.index, adjustment=adjustment)
    areas = pd.DataFrame({"parent": "p", "parent_name": "P"}, ["a"])
    return [note.kind for note in warnings_about(steps, areas, rounded=rounded)]


@pytest.mark.parametrize(
    ("years", "multiple", "warned"),
    [
        (20, 2.0, True),
        (20, 1.95, False),
        (20, 0.5, True),
        (20, 0.52, False),
        (10, 1.43, True),
        (10, 1.40, False),
        (40, 4.1, True),
        (40, 3.9, False),
    ],
)
def test_doubling_or_halving_is_judged_pro_rata(years, multiple, warned):
    path = np.geomspace(10_000, 10_000 * multiple, years + 1)
    assert kinds_for(path) == ["implausible_growth"] * warned


def test_a_long_calm_does_not_hide_a_doubling():
    path = np.append(np.geomspace(10_000, 21_000, 21), np.full(30, 21_000))
    assert kinds_for(path) == ["implausible_growth"]


@pytest.mark.parametrize(
    ("adjustment", "rounded", "warned"),
    [(-60, False, True), ([60, -60], False, True), (40, False, False), (55, True, False)],
)
def test_an_adjustment_that_rivals_the_births(adjustment, rounded, warned):
    assert kinds_for([10_000] * 3, adjustment, rounded) == ["large_adjustment"] * warned


@pytest.mark.parametrize("method", METHODS)
def test_every_method_warns_of_a_runaway_scenario_only(simulated, method):
    found = quick(
        simulated.population,
        simulated.boundaries,
        to=2029,
        method=method,
        scenarios={"boom": {"fertility": 5, "migration": 20}},
        parent=summed(quick(simulated.population, to=2029).population).reset_index(),
    )
    assert "doubles or halves" in found.scenarios["boom"].notes[0]
    assert found.warnings[-1].startswith("In the scenario 'boom'")
    assert not any("doubles or halves" in note for note in found.notes)


@pytest.fixture(scope="module")
def unexplained():
    """Two counts that differ by 1,720 people an area, and events that explain 140 of them."""
    counts = grid(code=["a", "b"], year=[2019, 2020], sex=["male", "female"], age=range(86))
    events = grid(code=["a", "b"], year=[2019])
    return geoproj.estimate(
        counts.eval("population = 1000 + 10 * (year - 2019)"),
        births=events.assign(births=2000),
        deaths=events.assign(deaths=1900),
        migration=events.assign(net_migration=40),
    )


def test_assert_sound_fails_on_what_lands_in_the_adjustment(unexplained):
    assert unexplained.components["adjustment"].tolist() == pytest.approx([1580, 1580])
    with pytest.raises(AssertionError, match="the adjustment passes 5% of the births"):
        assert_sound(unexplained)
    assert_sound(unexplained, adjustment=0.8)


def test_a_warning_comes_first_everywhere(unexplained, command, tmp_path):
    assert "3,160 people a year, against 4,000 births" in unexplained.notes[0]
    unexplained.save(tmp_path / "all")
    done = command("aggregate", tmp_path / "all", "--age-groups", "0,65", "--out", tmp_path / "z")
    assert done.err.startswith("Warning: The adjustment rivals the births")
    assert done.err.count("rivals") == 1
    for lang, words in [("en", "Warning: The adjustment"), ("es", "Aviso: El ajuste")]:
        geoproj.load(tmp_path / "z").report(tmp_path / "report.html", lang)
        assert words in (tmp_path / "report.html").read_text("utf-8").partition("<section")[0]


@pytest.mark.parametrize("method", METHODS)
def test_cantabria_raises_no_alarm(method):
    folder = shared("data/cantabria")
    found = quick(folder / "population.csv", folder / "boundaries.geojson", to=2038, method=method)
    # A method that sets its own total may stray from what the components explain, and then says so.
    sums = found.components.groupby("year")[["adjustment", "births"]].sum().abs().mean()
    strays = method in EXTRAPOLATING and sums["adjustment"] > sums["births"] / 2
    assert len(found.warnings) == strays
