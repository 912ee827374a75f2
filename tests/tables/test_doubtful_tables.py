"""Tables that are easily misread, or refused without need. All figures are invented."""

import io
import re
import shlex
from itertools import product

import pandas as pd
import pytest

import geoproj
from geoproj.tables.vocabulary.dates import Date, date_of

EXTRACT = [
    (0, "Norland", 9000),
    (1, "Coast", 4000),
    (2, "Aldona", 700),
    (2, "Brin", 500),
    (1, "Hills", 3000),
    (2, "Corvo", 300),
]
TOWNS = {"Aldona": 700, "Brin": 500, "Corvo": 300}


@pytest.fixture
def file(tmp_path):
    def write(*lines):
        path = tmp_path / "counts.csv"
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path

    return write


def by(key, path, **options):
    return geoproj.read_population(path, **options).groupby(key)["population"].sum().to_dict()


def notes(path):
    return "\n".join(geoproj.read_population(path).attrs["notes"])


def flags(message, start):
    return shlex.split(re.search(rf"{start}.*?: (--.*)", message)[1])


@pytest.mark.parametrize("indent", [" ", "   ", "\xa0\xa0", "..", "…"])
def test_an_indented_extract_counts_nobody_twice(file, indent):
    path = file("area;2022", *(f"{indent * depth}{name};{n}" for depth, name, n in EXTRACT))
    assert by("code", path) == TOWNS
    assert by("code", path, level="level 2") == {"Coast": 4000, "Hills": 3000}
    assert "Norland" in notes(path)


@pytest.mark.parametrize("step", [1, -1])
def test_indents_in_a_long_table_with_wholes_first_or_last(file, step):
    rows = [f"{'  ' * d}{x};{sex};2022;{n // 2}" for d, x, n in EXTRACT[::step] for sex in "MF"]
    assert by("code", file("area;sex;year;value", *rows)) == TOWNS


@pytest.mark.parametrize("has_totals", [True, False])
def test_indented_areas_with_sexes_under_each(file, has_totals):
    rows = []
    for depth, name, n in EXTRACT:
        rows.append(f"{'  ' * depth}{name};{n if has_totals else ''}")
        rows += [f"{'  ' * depth}  {sex};{n // 2}" for sex in ("Males", "Females")]
    assert by("code", file("area;2022", *rows)) == TOWNS


@pytest.mark.parametrize("indent", ["  ", ".."])
def test_one_indented_part(file, indent):
    assert by("code", file("area;2022", "Coast;4000", f"{indent}Brin;500")) == {"Brin": 500}


@pytest.mark.parametrize(
    "names", [["Aldona", " Brin", "Corvo"], ["Aldona", "Brin", "Corvo", "   Total"]]
)
def test_other_spaces_are_no_levels(file, names):
    rows = [f"{name};{TOWNS.get(name.strip(), 1500)}" for name in names]
    assert by("code", file("area;2022", *rows)) == TOWNS


def test_indents_that_the_figures_deny_are_noted(file):
    path = file("area;2022", "Corvo;300", "  Aldona;700", "  Brin;500")
    assert by("code", path) == TOWNS
    assert "not read as levels" in notes(path)


def test_an_indented_part_of_a_category_is_not_added_to_it(file):
    parts = ["Native;80", "Foreign;20", "  European;7"]
    rows = [f"{code};2022;{part}" for code in (101, 205) for part in parts]
    assert by("code", file("code;year;nationality;value", *rows)) == {"101": 100, "205": 100}


def test_v_and_m_are_spanish_unless_the_table_is_dutch(file, command):
    rows = ["101;2022;V;48", "101;2022;M;52"]
    path = file("code;year;sex;population", *rows)
    assert by("sex", path) == {"male": 48, "female": 52}
    swapped = command("read", path, *flags(notes(path), "If they are the reverse"))
    assert "101,2022,male,52" in swapped.out
    for top in ["code;year;geslacht;population", "Bevolking\n\ncode;year;sex;population"]:
        assert by("sex", file(top, *rows)) == {"male": 52, "female": 48}


@pytest.mark.parametrize(
    ("title", "scale"),
    [
        ("Population (millions)", 10**6),
        ("Population in millions by region", 10**6),
        ("Unidades: Millones de personas", 10**6),
        ("Bevölkerung in Mio.", 10**6),
        ("Bevolking x 1 mln", 10**6),
        ("Population (x 1 000 000)", 10**6),
        ("Cities of over a million people", 1),
        ("Cities of 1.5 million inhabitants", 1),
        ("Population of million-plus cities", 1),
        ("Population, and doctors per million", 1),
        ("Population, and output in millions of euros", 1),
        ("Bevölkerung und Umsatz in Mio. €", 1),
    ],
)
def test_millions_in_a_title(file, title, scale):
    path = file(title, "", "code;year;value", "101;2022;1.25", "205;2022;3")
    assert by("code", path) == {"101": 1.25 * scale, "205": 3 * scale}


@pytest.mark.parametrize(
    "lines",
    [
        ["code,year,Population (millions)", "101,2022,1.001"],
        ["code,year,unit,value", "101,2022,Million persons,1.001"],
        ["code,Males 2022 (millions),Females 2022 (millions)", "101,0.5,0.501"],
    ],
)
def test_millions_in_a_heading_or_a_column(file, lines):
    assert by("year", file(*lines)) == {2022: 1_001_000}


def test_ages_in_unknown_words_are_asked_about(file, command):
    groups = {"watoto": 20, "watu wazima": 65, "wazee": 15}
    rows = [f"{code};2022;{word};{groups[word]}" for code, word in product([101, 205], groups)]
    path = file("code;year;Umri;value", *rows)
    refused = command("read", path)
    assert refused.code == 2

    def cured(start):
        return pd.read_csv(io.StringIO(command("read", path, *flags(refused.err, start)).out))

    ages = cured("If 'Umri' is the age").query("code == 101")
    assert dict(zip(ages.age, ages.population, strict=True)) == {0: 20, 15: 65, 65: 15}
    assert cured("To add up").population.tolist() == [100, 100]


def test_sexes_beside_ages_are_noted_and_either_can_be_kept(file, command):
    path = file("code;year;Males;Females;0-14;15-64;65+", "101;2022;48;52;20;65;15")
    assert by("sex", path) == {"male": 48, "female": 52}
    cured = command("read", path, *flags(notes(path), "To keep the ages"))
    assert pd.read_csv(io.StringIO(cured.out)).population.tolist() == [20, 65, 15]


@pytest.mark.parametrize("separator", [";", "\t"])
def test_counts_that_all_have_a_point_under_spanish_headings(file, separator):
    lines = ["Municipios;Sexo;Periodo;Total"]
    for area in ("Total", "39001 Aldona"):
        lines += [f"{area};{x}" for x in ("Total;2022;2.445", "H;2022;1.231", "M;2022;1.214")]
    path = file(*(line.replace(";", separator) for line in lines))
    assert by("sex", path) == {"male": 1231, "female": 1214}
    assert "--decimal" in notes(path)


def test_a_code_and_a_name_are_no_year(file):
    assert date_of("2140 Marsens") is None
    for label in ("2021 (p)", "2021 P", "2021 provisional", "2021 Census", "2021 (Zensus)"):
        assert date_of(label) == Date(2021)
    areas = file("Population 2020", "", "Xyz;value", "2022 Aldona;10", "2025 Brin;20")
    assert by("code", areas) == {"2022": 10, "2025": 20}
    assert by("year", file("code;year;value", "101;2021 Stichprobe;10")) == {2021: 10}


FOUR_ROWS = "01,2020,male,0,5\n01,2020,female,0,6\n01,2020,male,5,7\n01,2020,female,5,8\n"


@pytest.mark.parametrize(
    ("above", "below", "line"),
    [("key,when,who,how old,how many\n", "", 2), ("", "\ncode,population\n02,55\n03,66\n", 8)],
    ids=["descriptions", "narrower table"],
)
def test_rows_that_are_left_out_are_named(tmp_path, above, below, line):
    path = tmp_path / "table.csv"
    path.write_text(f"code,year,sex,age,population\n{above}{FOUR_ROWS}{below}")
    table = geoproj.read_population(path)
    assert table.groupby("year")["population"].sum().to_dict() == {2020: 26}
    assert any(f"line {line}: left out" in note for note in table.attrs["notes"])
