"""A territory is named from what the data say, and never from a likeness of codes."""

import pandas as pd
import pytest
from checks import quick

from geoproj.messages import translated
from geoproj.present.naming import name_of
from geoproj.tables.formats.maps import spain_labels

TOWNS = spain_labels().query("province <= '52'").set_index("code").assign(parent_name="all")


def towns_of(*provinces):
    return TOWNS[TOWNS["province"].isin(provinces)]


@pytest.mark.parametrize(
    ("areas", "english", "spanish"),
    [
        (towns_of("39"), "Cantabria", "Cantabria"),
        (towns_of("29").drop(["29903", "29904"]), "Málaga", "Málaga"),
        (towns_of("09", "39"), "Burgos and Cantabria", "Burgos y Cantabria"),
        (towns_of("22", "44", "50"), "Aragón", "Aragón"),
        (TOWNS, "Spain", "España"),
        (
            towns_of("39").drop("39075"),
            "101 municipalities of Cantabria",
            "101 municipios de Cantabria",
        ),
    ],
)
def test_ine_codes_name_their_territory(areas, english, spanish):
    name = name_of(areas)
    assert (name, translated(name, "es")) == (english, spanish)


def test_counties_of_texas_are_not_bizkaia():
    names = {"48001": "Anderson", "48003": "Andrews", "48005": "Angelina"}
    assert name_of(pd.DataFrame({"name": names, "parent_name": "all"})) is None


@pytest.mark.parametrize(("parent", "expected"), [("Troms", "Troms"), ("55", None), ("N07", None)])
def test_a_parent_gives_its_name_but_not_its_code(parent, expected):
    areas = pd.DataFrame({"name": {"a": "Tromsø", "b": "Harstad"}, "parent_name": parent})
    assert name_of(areas) == expected


@pytest.mark.parametrize(
    ("label", "options", "expected"),
    [
        ("Scotland", {}, "Scotland"),
        ("Scotland", {"only": ["A", "B"]}, "All areas"),
        ("Total", {}, "All areas"),
        ("Total", {"title": "North"}, "North"),
    ],
)
def test_a_total_row_names_the_areas_that_it_adds_up(label, options, expected):
    people = {label: 8523, "Angus": 1171, "Bute": 2039, "Fife": 5313}
    rows = [(name, year, n * (year - 2010)) for name, n in people.items() for year in (2020, 2021)]
    table = pd.DataFrame(rows, columns=["area", "year", "population"])
    result = quick(table, to=2022, method="constant-share", **options)
    assert result._findings.territory_name == expected
    assert result.aggregate()._findings.territory_name == expected
