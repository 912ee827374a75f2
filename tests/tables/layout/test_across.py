"""Labels packed into headings and sheet names. All figures are invented."""

import itertools

import pandas as pd
import pytest

import geoproj
from geoproj.errors import GeoprojError

AGES = {0: "0-4", 5: "5-9", 10: "10+"}


def read(tmp_path, text, reader=geoproj.read_population, **options):
    path = tmp_path / "table.csv"
    path.write_text(text, encoding="utf-8")
    return reader(path, **options)


def wide(tmp_path, headings, figures, **options):
    row = ";".join(map(str, figures))
    return read(tmp_path, f"code;{';'.join(headings)}\n101;{row}\n205;{row}\n", **options)


def cells(table, *keys):
    return table[table.code == "101"].set_index(list(keys)).population.to_dict()


@pytest.mark.parametrize("separator", ["_", " ", " - "])
@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_any_order_and_separator(tmp_path, order, separator):
    keys = list(itertools.product([2019, 2020], ["male", "female"], AGES))
    labels = [(str(year), sex[0].upper(), AGES[age]) for year, sex, age in keys]
    headings = [separator.join(label[at] for at in order) for label in labels]
    table = wide(tmp_path, headings, range(12))
    assert cells(table, "year", "sex", "age") == dict(zip(keys, range(12), strict=True))


@pytest.mark.parametrize(
    ("pattern", "sexes", "ages"),
    [
        ("{sex}_{age}", "M F T", ["0_4", "5_9", "10_plus"]),
        ("{sex}{age}", "H M T", ["0004", "0509", "10+"]),
        ("Age_{age}_{sex}", "M F P", ["0_4_yr", "5_9_yr", "10ov"]),
        ("{sex} {age}", "Männer Frauen Insgesamt", ["unter 5", "5 bis unter 10", "10 und mehr"]),
        ("{sex} {age}", "Miehet Naiset Yhteensä", ["- 4", "5 - 9", "10 -"]),
        ("Población {age} {sex}", "hombres mujeres total", ["de 0 a 4", "de 5 a 9", "10 y más"]),
        ("pop{sex}{age}", "Male Female Total", ["0to4", "5to9", "10plus"]),
    ],
)
def test_sex_and_age_with_totals(tmp_path, pattern, sexes, ages):
    headings = [pattern.format(sex=sex, age=age) for sex in sexes.split() for age in ages]
    table = wide(tmp_path, headings, [1, 2, 3, 10, 20, 30, 11, 22, 33])
    keys = itertools.product(["male", "female"], AGES)
    assert cells(table, "sex", "age") == dict(zip(keys, [1, 2, 3, 10, 20, 30], strict=True))


@pytest.mark.parametrize(
    "headings",
    [
        "TOT_POP;TOT_MALE;TOT_FEMALE;MEDIAN_AGE_MALE",
        "num_personas;num_personas_hombres;num_personas_mujeres;superficie",
        "2019 Both sexes;2019 Men;2019 Women;2019 Women (%)",
        "Tot_P_P;Tot_P_M;Tot_P_F;Dwellings",
    ],
)
def test_sexes_beside_other_columns(tmp_path, headings):
    table = wide(tmp_path, headings.split(";"), [30, 10, 20, 7])
    assert cells(table, "sex") == {"male": 10, "female": 20}
    assert any(headings.split(";")[-1] in note for note in table.attrs["notes"])


def test_the_population_is_chosen_among_measures(tmp_path):
    headings = ["CENSUS2010POP", "POPESTIMATE2010", "POPESTIMATE2011", "BIRTHS2010", "BIRTHS2011"]
    assert cells(wide(tmp_path, headings, [9, 10, 11, 1, 2]), "year") == {2010: 10, 2011: 11}
    births = wide(tmp_path, headings, [9, 10, 11, 1, 2], columns={"value": "births"})
    assert cells(births, "year") == {2010: 1, 2011: 2}


def test_a_part_of_the_population_does_not_replace_it(tmp_path):
    table = wide(tmp_path, ["population", "women", "pop_65_plus"], [30, 16, 7])
    assert table.population.tolist() == [30, 30]


def test_covariates_keep_their_columns(tmp_path):
    table = wide(tmp_path, ["pop_2020", "income_2020"], [3, 4], reader=geoproj.read_table)
    assert list(table.columns) == ["code", "pop_2020", "income_2020"]


def test_an_age_that_is_not_understood_is_not_dropped(tmp_path):
    headings = [f"{sex} {age}" for sex in "MF" for age in ["0-4", "5-9", "10 and beyond"]]
    with pytest.raises(GeoprojError):
        wide(tmp_path, headings, range(6))


def test_nationalities_in_headings_are_added_up(tmp_path):
    headings = ["Spanish men", "Spanish women", "Foreign men", "Foreign women"]
    assert cells(wide(tmp_path, headings, [10, 20, 1, 2]), "sex") == {"male": 11, "female": 22}


def test_a_packed_row_under_a_row_of_years(tmp_path):
    text = (
        ";2019;;;;2020;;;\ncode;M 0-4;M 5+;F 0-4;F 5+;M 0-4;M 5+;F 0-4;F 5+\n"
        "101;1;2;3;4;5;6;7;8\n205;1;2;3;4;5;6;7;8\n"
    )
    assert cells(read(tmp_path, text), "year", "sex", "age")[2020, "female", 0] == 7


@pytest.mark.parametrize("pattern", ["{age} To {area}", "To {area} {age}", "{area}, {age}"])
def test_destinations_in_headings(tmp_path, pattern):
    areas = ["West", "Isle of Man", "East"]
    headings = [pattern.format(age=a, area=x) for a in ("Under 1 year", "1+") for x in areas]
    rows = "From West;0;1;2;0;3;4\nFrom Isle of Man;5;0;6;7;0;8\nFrom East;9;9;0;9;9;0\n"
    table = read(tmp_path, f"Region;{';'.join(headings)}\n{rows}", geoproj.read_flows)
    flows = table.set_index(["origin", "destination", "age"]).flow
    assert (flows["West", "Isle of Man", 1], flows["Isle of Man", "East", 0]) == (3, 6)


def workbook(tmp_path, sheets):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as writer:
        for name, figure in sheets.items():
            frame = pd.DataFrame({"code": ["101", "205"], "population": [figure, 3 * figure]})
            frame.to_excel(writer, sheet_name=name, index=False)
    return geoproj.read_population(path)


def test_a_sheet_for_each_sex_and_year(tmp_path):
    sheets = {"2019 Total": 3, "2019 M": 1, "2019 F": 2, "2020": 9, "M2020": 4, "F2020": 5}
    assert cells(workbook(tmp_path, sheets), "year", "sex") == {
        (2019, "male"): 1,
        (2019, "female"): 2,
        (2020, "male"): 4,
        (2020, "female"): 5,
    }


def test_a_sheet_for_each_age(tmp_path):
    table = workbook(tmp_path, {"All ages": 6, "0-14": 1, "15-64": 2, "65+": 3})
    assert cells(table, "age") == {0: 1, 15: 2, 65: 3}


def test_a_sheet_of_totals_is_checked(tmp_path):
    with pytest.raises(GeoprojError, match=r"sheet 'Persons', line \d: the total over sex"):
        workbook(tmp_path, {"Males": 100, "Females": 100, "Persons": 300})
