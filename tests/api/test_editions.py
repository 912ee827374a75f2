"""Comparing editions. Expected figures are worked by hand, or come from each edition's tables."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geoproj
from geoproj import InputError, OutputError, StudyError, compare_editions

COMPONENTS = ["births", "deaths", "external", "unsplit", "internal", "adjustment"]
RELEASED = Path(__file__).parents[1] / "stored" / "format-1"


def table(people, years=(2024, 2030), **columns):
    rows = [
        (code, *cell) for code, each in people.items() for cell in zip(years, each, strict=True)
    ]
    return pd.DataFrame(rows, columns=["code", "year", "population"]).assign(**columns)


def last(compared, *columns):
    rows = compared.areas[compared.areas["year"] == compared.year]
    return {code: list(row) for code, row in rows.set_index("code")[list(columns)].iterrows()}


def says(compared, words):
    return any(words in note for note in compared.notes)


def by_hand(folder, people, events):
    """A stored result of one area, from the release's, with these totals and yearly events."""
    shutil.copytree(RELEASED, folder)
    years = list(people)
    rows = pd.DataFrame({"code": "A", "year": years, "population": people.values()})
    rows.to_csv(folder / "indicators.csv", index=False)
    rows.to_csv(folder / "population.csv", index=False)
    (folder / "areas.csv").write_text("code,name,parent,parent_name\nA,A,all,all\n")
    components = pd.DataFrame(events).reindex(columns=COMPONENTS, fill_value=0)
    stocks = list(people.values())
    components = components.assign(code="A", year=years[:-1], start=stocks[:-1], end=stocks[1:])
    components.to_csv(folder / "components.csv", index=False)
    return folder


@pytest.fixture
def old_by_hand(tmp_path):
    events = {"births": [9, 10, 10], "deaths": [4, 8, 9], "external": [0, 3, 4]}
    return by_hand(tmp_path / "old", {2023: 995, 2024: 1000, 2025: 1005, 2026: 1010}, events)


@pytest.fixture(scope="module")
def editions():
    simulated = geoproj.simulate(4, seed=2)

    def project(jump_off, **options):
        return geoproj.project(
            simulated.population, simulated.boundaries, from_=jump_off, interval=0, report=False,
            **options,
        )  # fmt: skip

    return project(2020, to=2027, method="constant-share", ages=5), project(2024, to=2028)


def test_the_gap_is_split_as_worked_by_hand(old_by_hand, tmp_path):
    events = {"births": [8, 7], "deaths": [7, 7], "external": [10, 10], "internal": [-1, 0]}
    new = by_hand(tmp_path / "new", {2024: 980, 2025: 990, 2026: 1000}, events)
    compared = compare_editions(old_by_hand, new)
    assert (compared.base_year, compared.year) == (2024, 2026)
    assert last(compared, "gap", "start", "change") == {"A": [-10, -20, 10]}
    # Births are 15 against 20, deaths 14 against 17, and migrants 20 against 7.
    assert last(compared, "births", "deaths", "external", "internal") == {"A": [-5, 3, 13, -1]}
    assert compared.components.set_index("component").loc["deaths"].tolist() == [17, 14, 3]
    earlier = compare_editions(old_by_hand, new, year=2025)
    assert last(earlier, "gap", "start", "births", "deaths") == {"A": [-15, -20, -2, 1]}


def test_deaths_and_migration_are_joined_where_one_edition_joins_them(old_by_hand, tmp_path):
    events = {"births": [8, 7], "unsplit": [2, 3]}
    new = by_hand(tmp_path / "new", {2024: 980, 2025: 990, 2026: 1000}, events)
    compared = compare_editions(old_by_hand, new)
    assert last(compared, "births", "unsplit") == {"A": [-5, 5 - (7 - 17)]}
    assert compared.areas["deaths"].isna().all()
    assert says(compared, "compared together")


def test_the_parts_add_up_for_every_area_year_and_age(editions):
    old, new = editions
    compared = compare_editions(old, new)
    for rows in (compared.areas, compared.totals):
        parts = rows["start"] + rows[COMPONENTS].sum(axis=1)
        np.testing.assert_allclose(parts, rows["new"] - rows["old"], atol=1e-8)
    oldest = [each.population.query("year == 2027 and 80 <= age < 85") for each in editions]
    gap = oldest[1]["population"].sum() - oldest[0]["population"].sum()
    assert compared.ages.query("age == 80")["gap"].sum() == pytest.approx(gap)
    by_area = compared.area_ages.groupby("code")["gap"].sum()
    np.testing.assert_allclose(by_area, compared.areas.query("year == 2027")["gap"], atol=1e-8)
    for words in ("different age groups", "constant-share", "ends in 2027", "simulated"):
        assert says(compared, words)


EVENTS = st.lists(st.lists(st.integers(0, 50), min_size=6, max_size=6), min_size=3, max_size=3)


@settings(max_examples=5)
@given(EVENTS, EVENTS, st.integers(500, 900))
def test_any_events_add_up_and_change_sign_with_the_order(tmp_path_factory, first, second, count):
    folders = []
    for events, start in ((first, 700), (second, count)):
        events = pd.DataFrame(events, columns=COMPONENTS)
        stocks = np.cumsum([start, *(events.sum(axis=1) - 2 * events["deaths"])])
        folder = tmp_path_factory.mktemp("edition") / "results"
        folders.append(by_hand(folder, dict(enumerate(stocks, 2024)), events))
    one, other = (compare_editions(*pair).areas for pair in (folders, folders[::-1]))
    assert (one["start"] == count - 700).all()
    assert (one["start"] + one[COMPONENTS].sum(axis=1)).tolist() == one["gap"].tolist()
    parts = ["gap", "start", *COMPONENTS]
    np.testing.assert_array_equal(one[parts], -other[parts])


def test_a_released_result_does_not_differ_from_its_own_table():
    compared = compare_editions(RELEASED / "population.csv", RELEASED)
    assert set(compared.ages["age"]) == {0, 15, 65}
    np.testing.assert_allclose(compared.area_ages["gap"], 0, atol=1e-9)
    assert compared.components.empty


def test_merged_areas_are_compared_together_or_left_out():
    old = table({"A": (100, 110), "B": (50, 40), "C": (70, 75)})
    new = table({"A": (152, 160), "C": (71, 70)})
    changes = pd.DataFrame({"year": [2023], "old": ["B"], "new": ["A"]})
    joined = compare_editions(old, new, changes=changes)
    assert last(joined, "gap", "start") == {"A": [10, 2], "C": [-5, 1]}
    split = compare_editions(new, old, changes=changes.assign(old="A", new="B"))
    assert last(split, "gap", "start") == {"A+B": [-10, -2], "C": [5, -1]}
    unstated = compare_editions(old, new)
    assert unstated.totals["old"].tolist() == [170, 185]
    assert says(unstated, "left out of every total: B")


def test_finer_areas_are_added_up_to_wider_ones():
    towns = table({"01001": (100, 110), "01002": (50, 40), "02001": (70, 75)})
    provinces = table({"01": (148, 160), "02": (71, 70)})
    assert last(compare_editions(provinces, towns), "gap") == {"01": [-10], "02": [5]}
    whole = table({"x": (221, 200)}).drop(columns="code")
    assert last(compare_editions(towns, whole), "gap", "start") == {"all": [-25, 1]}
    with pytest.raises(InputError, match="same territory"):
        compare_editions(table({"Elsewhere": (900, 950)}), towns)
    with pytest.raises(InputError, match="neither adds up"):
        compare_editions(table({"X": (100, 1), "Y": (120, 1)}), towns)


def test_a_missing_figure_is_never_taken_for_nobody():
    men = table({"A": (50, 55), "B": (20, 25)}, sex="male")
    both = pd.concat([men, men.assign(sex="female")], ignore_index=True)
    compared = compare_editions(both, both.iloc[:-1])
    assert last(compared, "gap") == {"A": [0]}
    assert says(compared, "lack figures")
    assert compare_editions(both, both.query("sex == 'male' or year == 2024")).year == 2024
    with pytest.raises(InputError, match="only one sex"):
        compare_editions(both, men)


def test_a_table_says_its_jump_off():
    first = table({"A": (90, 100, 110)}, (2020, 2025, 2030), jump_off=2020)
    second = table({"A": (95, 104, 120)}, (2020, 2025, 2030), jump_off=2022)
    compared = compare_editions(first, second)
    assert last(compared, "start", "change") == {"A": [4, 6]}
    assert says(compared, "not only one of starting counts")
    assert "Starting count" not in repr(compared)
    both = pd.concat([first, second])
    with pytest.raises(InputError, match="--select jump_off=2022"):
        compare_editions(both, second)
    chosen = compare_editions(both, second.drop(columns="jump_off"), select={"jump_off": 2020})
    assert last(chosen, "gap") == {"A": [10]}


def test_years_that_cannot_be_compared_are_refused():
    old = table({"A": (100, 110)})
    with pytest.raises(StudyError, match="among 2024, 2030"):
        compare_editions(old, old, year=2027)
    with pytest.raises(InputError, match="no year in common"):
        compare_editions(old, table({"A": (100, 110)}, (2035, 2040)))


def test_the_command_writes_a_folder_and_prints_json(editions, command, tmp_path):
    old, new, out = tmp_path / "official.csv", tmp_path / "new", tmp_path / "out"
    editions[0].population.to_csv(old, index=False)
    editions[1].save(new)
    done = command("compare", old, new, "--out", out, "--json", "--year", 2026)
    assert done.code == 0, done.err
    printed = json.loads(done.out)
    assert printed == json.loads((out / "comparison.json").read_text(encoding="utf-8"))
    people = [each.indicators.query("year == 2026")["population"].sum() for each in editions]
    assert printed["totals"][-1]["gap"] == pytest.approx(people[1] - people[0])
    assert {"areas.csv", "ages.csv", "chart.png", "map.png"} <= {f.name for f in out.iterdir()}
    spanish = command("compare", old, new, "--lang", "es").out
    assert "Población de partida, 2024" in spanish
    assert "Datos simulados" in spanish
    assert "no projection" in command("compare", out, new).err


def test_no_folder_of_results_is_replaced_and_none_is_left_half_written(
    old_by_hand, tmp_path, monkeypatch
):
    compared = compare_editions(old_by_hand, old_by_hand)
    with pytest.raises(OutputError, match="holds other results"):
        compared.save(old_by_hand)

    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(compared), "plot", fail)
    with pytest.raises(OutputError, match="No space"):
        compared.save(tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["old"]
