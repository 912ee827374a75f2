"""What comes out: warnings, whole persons, ratios, bounds, and results in a notebook."""

import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from checks import assert_sound, grid, quick, summed
from hypothesis import given
from hypothesis import strategies as st
from shared import shared

import geoproj
from geoproj.demography.scaling import whole_persons
from geoproj.evaluate.intervals import series_of, usual_intervals
from geoproj.result.plausibility import warnings_about

METHODS = [
    "spatial",
    "icane",
    "constant-share",
    "linear-exponential",
    "hamilton-perry",
    "multiregional",
]
AGES = ["age_0_14", "age_15_64", "age_65_plus"]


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
        assert words in (tmp_path / "report.html").read_text("utf-8").partition("</header>")[0]


@pytest.mark.parametrize("method", METHODS)
def test_cantabria_raises_no_alarm(method):
    folder = shared("data/cantabria")
    found = quick(folder / "population.csv", folder / "boundaries.geojson", to=2038, method=method)
    # The straight lines add up to 1,870 people a year more than the components explain.
    assert len(found.warnings) == (method == "linear-exponential")


def test_whole_persons_give_malagas_counts_back():
    counts = geoproj.read_population(shared("data/malaga/population.px"))
    found = quick(counts, to=2023, round=True)
    assert_sound(found)
    keys = ["code", "sex", "age"]
    given_back = summed(found.population.query("year == 2022").eval("age = age - age % 5"), keys)
    assert given_back.to_dict() == summed(counts.query("year == 2022"), keys).to_dict()


@given(st.integers(0, 10**6), st.integers(1, 12), st.integers(1, 6))
def test_rounding_keeps_whole_groups_and_every_margin(seed, areas, groups):
    random = np.random.default_rng(seed)
    counts = random.integers(0, 9, (areas, groups)).astype(float)
    counts[1:2] += random.random(groups)  # one area's counts are not whole
    exact = (counts[..., None] * random.dirichlet(np.ones(5), counts.shape)).reshape(areas, -1)
    rounded = whole_persons(exact)
    counted = np.arange(areas) != 1
    assert (rounded.reshape(areas, groups, 5).sum(axis=2) == counts)[counted].all()
    for axis in ((), 0, 1, None):
        assert np.abs((rounded - exact).sum(axis=axis)).max() < 1


def assert_bounds_agree(table):
    dust = 1e-6
    for prefix, name in [("", "population"), *((f"{age}_", age) for age in AGES)]:
        assert (table[f"{prefix}lower"] <= table[name] + dust).all()
        assert (table[name] <= table[f"{prefix}upper"] + dust).all()
        assert (table[f"{prefix}upper"] <= table["upper"]).all()
        assert (table[f"{prefix}lower"] <= table["lower"]).all()
    assert (sum(table[f"{age}_lower"] for age in AGES) <= table["lower"] + dust).all()
    assert (sum(table[f"{age}_upper"] for age in AGES) >= table["upper"] - dust).all()


@pytest.mark.parametrize("whole", [False, True])
def test_sorias_villages(whole):
    counts = pd.read_csv(shared("data/spain/population.csv.gz"), dtype={"code": str})
    found = quick(counts[counts["code"].str[:2] == "42"], to=2038, interval=0.8, round=whole)
    table = found.indicators
    for ratio, denominator in [("ageing_index", "age_0_14"), ("dependency_ratio", "age_15_64")]:
        nobody = table[denominator] < 0.999999
        assert nobody.any() and table[ratio].isna().equals(nobody)
    assert (table["age_85_plus"] <= table["age_65_plus"] + 1e-6).all()
    assert_bounds_agree(table)
    assert_bounds_agree(found.table("totals"))
    assert found.warnings == []


@given(st.integers(0, 10**6), st.integers(1, 5), st.booleans())
def test_bounds_agree_whatever_the_sizes(seed, areas, own_parent):
    random = np.random.default_rng(seed)
    start = random.lognormal(0, 4, (areas, 1, 3)) * (random.random((areas, 1, 3)) < 0.8)
    forecast = series_of(start * random.lognormal(0, 0.3, (areas, 21, 3)), np.array([0, 15, 65]))
    intervals = usual_intervals(0.8, ["p"] * own_parent)
    lower, upper = intervals.bounds(forecast, "p")
    columns = {}
    for at, name in enumerate(["population", *AGES]):
        prefix = f"{name}_" if at else ""
        figures = {name: forecast, f"{prefix}lower": lower, f"{prefix}upper": upper}
        columns |= {key: values[..., at].ravel() for key, values in figures.items()}
    assert_bounds_agree(pd.DataFrame(columns))
    assert (upper <= intervals.bounds(forecast.sum(axis=0, keepdims=True), "p")[1] + 1e-6).all()


def test_a_revision_says_which_figures_it_inferred(result, command, tmp_path):
    count = result.population.query("year == 2027")
    births = result.components[["code", "year", "births"]]
    revised = geoproj.revise(result, count, births=births)
    for name in ("drift", "drift_by_area"):
        sources = revised.table(name).set_index("component")["source"].to_dict()
        assert sources == {"births": "observed", "deaths": "inferred", "migration": "inferred"}
    result.save(tmp_path / "old", report=False)
    count.to_csv(tmp_path / "count.csv", index=False)
    done = command("revise", tmp_path / "old", tmp_path / "count.csv", "--out", tmp_path / "new")
    assert done.out.count("inferred") == 3 and "observed" not in done.out.partition("drifted")[2]
    drift = geoproj.load(tmp_path / "new").table("drift")
    released = ["hypothesis", "component", "projected", "observed", "difference", "a_year"]
    assert list(drift) == [*released, "source"]


def test_the_map_of_past_migration_says_whether_it_is_inferred(result, simulated):
    assert "inferred from the counts" in result.map("rate").get_root().render()
    moves = grid(code=simulated.boundaries["code"], year=range(2020, 2024)).assign(net_migration=0)
    recorded = quick(simulated.population, simulated.boundaries, to=2025, moves=moves)
    assert "observed where moves were given" in recorded.map("rate").get_root().render()


def test_cutting_stored_age_groups_is_noted(result):
    fives = result.aggregate(age_groups=range(0, 90, 5))
    assert fives.notes == result.notes
    assert any(
        "at 3, 16" in n.replace(" and", ",") for n in fives.aggregate(None, [0, 3, 16]).notes
    )
    notes = fives.aggregate(age_groups=[0, 15, 65]).notes
    assert "mean age" in notes[-1] and not any("new age groups" in note for note in notes)


@pytest.mark.parametrize("kind", [np.array, pd.Series, pd.Index])
def test_arrays_and_series_are_taken_as_lists(result, kind, tmp_path):
    expected = result.aggregate(age_groups=[0, 16, 65]).population
    for bounds in ([0, 16, 65], [0.0, 16.0, 65.0]):
        found = result.aggregate(age_groups=kind(bounds))
        pd.testing.assert_frame_equal(found.population, expected)
    found.save(tmp_path / "out", report=np.False_)
    codes = ["S000001", "S000002"]
    assert result.table("areas", kind(codes))["code"].tolist() == codes
    page = result.map(kind(["growth", "mean_age"]), np.int64(2030), breaks=kind([0, 45]))
    assert '"year":2030' in page.get_root().render().replace(" ", "")
    figure = result.plot("growth", kind([2025, 2030]), k=np.int64(3))
    assert {"2025", "2030"} <= {text.get_text() for text in figure.findobj(_is_text)}


def _is_text(artist):
    return hasattr(artist, "get_text")


@pytest.mark.parametrize("bounds", [np.array([0, 2.5]), [0, np.nan], "05", 5, np.array([5, 10])])
def test_other_age_groups_are_refused(result, bounds):
    with pytest.raises(geoproj.StudyError, match="lower bounds"):
        result.aggregate(age_groups=bounds)


def test_zones_may_be_a_series(result):
    zones = pd.Series("all of them", result.table("areas")["code"])
    np.testing.assert_allclose(
        result.aggregate(zones).indicators["population"], result.table("totals")["population"]
    )


@pytest.mark.parametrize("stored_as", [None, "csv", "parquet"])
def test_a_result_is_pickled_whole(simulated, tmp_path, stored_as):
    fresh = quick(
        simulated.population, simulated.boundaries, to=2026, scenarios={"more": {"migration": 3}}
    )
    fresh.save(tmp_path / "out", stored_as)
    original = geoproj.load(tmp_path / "out") if stored_as else fresh
    assert len(original.boundaries) == 25
    pickled = pickle.dumps(original)
    shutil.rmtree(tmp_path / "out")
    found = pickle.loads(pickled)
    for name in fresh.tables:
        pd.testing.assert_frame_equal(found.table(name), fresh.table(name))
    assert found.notes == fresh.notes
    assert found.scenarios["more"].components.equals(fresh.scenarios["more"].components)
    found.save(tmp_path / "again")
    assert geoproj.load(tmp_path / "again").boundaries.area.sum() == pytest.approx(25 * 9e6)


def test_a_backtest_is_pickled(simulated):
    original = geoproj.backtest(simulated.population, simulated.boundaries, from_=2022, interval=0)
    found = pickle.loads(pickle.dumps(original))
    assert found.to_dict() == original.to_dict()
    assert found.plot_errors().axes
