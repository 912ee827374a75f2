import numpy as np
import pandas as pd
import pytest
from checks import assert_sound, grid, quick, summed
from regional_cases import FERTILITY, PAIRS, people, regional

import geoproj
from geoproj import Study


def test_identical_areas_give_the_one_area_result():
    outside = {"emigration": {"index": 1.5}, "immigration": {"total": {2020: 900, 2029: 3000}}}
    three = regional(people(), outside | {"moves": {"rates": PAIRS.assign(rate=0.03)}})
    one = regional(summed(people()).reset_index(), outside)
    assert_sound(three)
    np.testing.assert_allclose(summed(three.population), summed(one.population))
    assert one.components["immigration"].iloc[[0, -1]].tolist() == pytest.approx([900, 3000])
    np.testing.assert_allclose(
        summed(three.table("flows"), ["origin", "year"], "flow"), three.components["departures"]
    )


def test_groups_exchange_people_and_the_newborn_are_born_at_home():
    found = regional(
        people("a", group=["abroad", "home"]),
        {"newborn_group": "home", "transitions": [{"from": "abroad", "to": "home", "rates": 0.1}]},
        events=True,
    )
    cells = summed(found.population, ["group", "year", "age"])
    assert cells["abroad", 2021, 0] == 0
    assert cells["abroad", 2021, 20] == pytest.approx(2 * (1000 - 9 * 19) * 0.95 / 1.05, rel=1e-3)
    np.testing.assert_allclose(
        summed(found.population), 2 * summed(regional(people("a")).population), rtol=1e-4
    )
    by_cohort, by_age = (found.table(name)["deaths"].sum() for name in ("events", "events_by_age"))
    assert by_cohort == pytest.approx(by_age) == found.components["deaths"].sum()


@pytest.mark.parametrize("groups", [{}, {"group": ["abroad", "home"]}])
def test_areas_reproduce_their_parent_in_stocks_and_events(groups):
    table = people(**groups)
    keys = [*groups, "year", "sex", "age"]
    whole = regional(
        summed(table, keys).reset_index(),
        {"emigration": {"index": 1}, "immigration": {"total": {2020: 5000}}},
        events=True,
    )
    own = {
        "fertility": {
            "rates": pd.concat(
                FERTILITY.assign(code=c, fertility_rate=FERTILITY["fertility_rate"] * k)
                for c, k in zip("abc", (1, 2, 3), strict=True)
            )
        }
    }
    areas = regional(
        table,
        own | {"moves": {"index": 2, "shares": PAIRS.assign(share=[0.9, 0.1] * 3)}},
        parent=whole,
        events=True,
    )
    assert_sound(areas)
    np.testing.assert_allclose(
        summed(areas.population, keys), summed(whole.population, keys), atol=1e-6
    )
    events = ["births", "deaths", "emigration", "immigration", "adjustment"]
    np.testing.assert_allclose(
        *(
            summed(each.table("events"), ["year", "sex", "cohort"], events)
            for each in (areas, whole)
        ),
        atol=1e-6,
    )
    births = areas.components.query("year == 2020")["births"]
    assert births.iloc[2] / births.iloc[0] == pytest.approx(3, rel=0.05)


def test_one_study_chains_three_levels(tmp_path):
    world = geoproj.simulate(24, parents=3)
    common = {
        "population": world.population,
        "boundaries": world.boundaries,
        "method": "multiregional",
    }
    nation = common | {"total": "nation", "hypotheses": {"immigration": {"total": {2024: 600}}}}
    provinces = common | {"total": "province", "parent_by": "parent", "above": nation}
    found = quick(world.population, world.boundaries, parent_by="parent", above=provinces, to=2030)
    assert_sound(found)
    np.testing.assert_allclose(
        summed(found.population),
        summed(geoproj.project(Study.of(nation), to=2030).population),
        atol=1e-6,
    )


def test_thousands_of_areas_with_sparse_flows():
    codes = [f"A{n:04d}" for n in range(2000)]
    table = grid(code=codes, year=[2020], age=range(0, 90, 5)).assign(population=100.0)
    ring = pd.DataFrame(
        {"origin": codes, "destination": np.roll(codes, 1), "rate": np.linspace(0.01, 0.1, 2000)}
    )
    assert_sound(regional(table, {"moves": {"rates": ring}}, to=2022))
