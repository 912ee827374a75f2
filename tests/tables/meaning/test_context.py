"""The day and the unit that a table states outside its rows. All figures are invented."""

import pytest

import geoproj


def read(tmp_path, text):
    path = tmp_path / "saved 2023-12-31.csv"
    path.write_text(text, encoding="utf-8")
    return geoproj.read_population(path)


def titled(tmp_path, title, figure="12"):
    return read(tmp_path, f"{title}\n\ncode;year;value\n101;2022;{figure}\n101;2023;{figure}\n")


@pytest.mark.parametrize(
    ("title", "first_year"),
    [
        ("Population on 31 December", 2023),
        ("Population, December 31st, 2022 and 2023", 2023),
        ("Population 31 Dec 2022-2023", 2023),
        ("Bevölkerung am 31.12.", 2023),
        ("Bevölkerung am Jahresende", 2023),
        ("Väestö 31.12. alueittain", 2023),
        ("Folkmängd den 31 december", 2023),
        ("Población a 31 de diciembre", 2023),
        ("Popolazione al 31/12", 2023),
        ("Population", 2022),
        ("Population - boundaries of 31 December 2023", 2022),
        ("Release date: 2023-12-31", 2022),
        ("Bevölkerung (Gebietsstand 31.12.2023)", 2022),
        ("Population 1 January, births to 31 December", 2022),
    ],
)
def test_the_end_of_a_year_is_the_start_of_the_next(tmp_path, title, first_year):
    assert titled(tmp_path, title).year.min() == first_year


@pytest.mark.parametrize(
    "text",
    [
        "code;Year at 30 June;value\n101;2022;5\n205;2022;6\n",
        "code;year;Population 30 June\n101;2022;5\n205;2022;6\n",
        "code;year;measure;value\n101;2022;Population 30 June;5\n205;2022;Population 30 June;6\n",
        "code;Males 2022 Population 30 Jun;Females 2022 Population 30 Jun\n101;5;6\n205;7;8\n",
        "code;Males 30 June 2022;Females 30 June 2022\n101;5;6\n205;7;8\n",
    ],
)
def test_another_day_is_noted(tmp_path, text):
    table = read(tmp_path, text)
    assert set(table.year) == {2022}
    assert any("30 June" in note for note in table.attrs["notes"])


@pytest.mark.parametrize(
    ("title", "people"),
    [
        ("Population (thousands)", 12_000),
        ("Population ('000)", 12_000),
        ("Bevolking x 1 000", 12_000),
        ("Bevölkerung in 1000", 12_000),
        ("Unidades: Miles de personas", 12_000),
        ("Unit: 1 000 persons", 12_000),
        ("Municipios de más de 20 miles de habitantes", 12),
        ("Towns of over 1000 inhabitants", 12),
        ("Population, and births per thousand", 12),
        ("Population, rounded to the nearest thousand", 12),
        ("Population and area in square miles", 12),
        ("Thousand Oaks by tract", 12),
    ],
)
def test_thousands_in_a_title(tmp_path, title, people):
    table = titled(tmp_path, title)
    assert set(table.population) == {people}
    assert any("multiplied" in note for note in table.attrs["notes"]) == (people > 12)


@pytest.mark.parametrize(
    "text",
    [
        "code,year,Population (thousands)\n101,2022,1.001\n205,2022,2.500\n",
        "code,year,unit,value\n101,2022,THS,1.001\n205,2022,THS,2.500\n",
        "code,year,unit,value\n101,2022,NR,1001\n205,2022,THS,2.5\n",
        "code,year,UNIT_MULT,OBS_VALUE\n101,2022,3,1.001\n205,2022,3,2.5\n",
        "code,2021 (1000),2022 (1000)\n101,1.001,1.001\n205,2.5,2.5\n",
    ],
)
def test_thousands_in_a_heading_or_a_column(tmp_path, text):
    table = read(tmp_path, text)
    assert table[table.year == 2022].population.tolist() == [1001, 2500]
