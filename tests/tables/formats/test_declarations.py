"""What PC-Axis, JSON-stat and Tempus declare about a table. All figures are invented."""

import json

import pytest

from geoproj.errors import InputError
from geoproj.notes import Notes
from geoproj.tables.formats.declarations import parents_of, settled_roles
from geoproj.tables.formats.pxmeta import periods_of
from geoproj.tables.options import ReadOptions
from geoproj.tables.tidy import FERTILITY, POPULATION, Kind, read_tidy

AREAS = 'VALUES("region")="Aldona","Brenza";CODES("region")="101","205";'
YEAR = 'VALUES("year")="2022";'
BIRTHS = Kind("births", ("births",), counts=True)


@pytest.fixture
def read(tmp_path):
    def read(document, kind=POPULATION, **options):
        path = tmp_path / "table"
        is_text = isinstance(document, str)
        path.write_text(document if is_text else json.dumps(document), encoding="utf-8")
        return read_tidy([path], kind, ReadOptions(**options), Notes()).rows

    return read


def px(keywords: str, data: str = "20 9", heading: str = '"year"', areas: str = AREAS) -> str:
    return f'CHARSET="ANSI";STUB="region";HEADING={heading};{areas}{keywords}DATA={data};'


def figures(table, measure="population") -> list[tuple]:
    return list(table[["code", "year", measure]].itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("period", "year"),
    [
        ("31 Dec each year", 2023),
        ("31.12", 2023),
        ("31 december respektive år", 2023),
        ("31 December (1 November before 1968)", 2023),
        ("End of year", 2023),
        ("1.1.", 2022),
    ],
)
def test_a_stock_of_31_december_opens_the_next_year(read, period, year):
    table = read(px(f'{YEAR}REFPERIOD="{period}";'))
    assert figures(table) == [("101", year, 20), ("205", year, 9)]


def test_events_keep_their_year(read):
    table = read(px(f'{YEAR}REFPERIOD="31 December";UNITS="thousands";'), BIRTHS)
    assert figures(table, "births") == [("101", 2022, 20_000), ("205", 2022, 9_000)]


def test_the_end_of_the_last_quarter_opens_the_next_year(read):
    header = 'TIMEVAL("year")=TLIST(Q1, "20223"-"20224");REFPERIOD="End of quarter";'
    assert figures(read(px(header, "1 20 2 9"))) == [("101", 2023, 20), ("205", 2023, 9)]


@pytest.mark.parametrize(
    ("unit", "first"),
    [("1 000 persons", 20_000), ("Miles de personas", 20_000), ("millions", 2e7), ("number", 20)],
)
def test_units_scale_counts(read, unit, first):
    assert read(px(f'{YEAR}UNITS="{unit}";'))["population"][0] == first


@pytest.mark.parametrize("unit", ["per thousand women", "thousands"])
def test_units_leave_rates_alone(read, unit):
    assert read(px(f'{YEAR}UNITS="{unit}";'), FERTILITY)["fertility_rate"][0] == 20


def test_each_content_has_its_own_unit_and_day(read):
    header = (
        f'{YEAR}CONTVARIABLE="what";VALUES("what")="Early","Late";UNITS="persons";'
        'UNITS("Late")="thousands";REFPERIOD("Late")="31 Dec";REFPERIOD("Early")="1 Jan";'
    )
    document = px(header, "20 3 9 4", '"what","year"')
    with pytest.raises(InputError, match=r"--select '?what=Early"):
        read(document)
    assert figures(read(document, select={"what": "Early"}))[0] == ("101", 2022, 20)
    assert figures(read(document, select={"what": "Late"}))[0] == ("101", 2023, 3000)


def test_a_dash_is_nil_and_dots_are_missing(read):
    assert figures(read(px(YEAR, '"-" 9'))) == [("101", 2022, 0), ("205", 2022, 9)]
    assert read(px(YEAR, '".." 9'))["population"].dropna().tolist() == [9]
    assert read(px(f'{YEAR}DATASYMBOL2="-";', '"-" 9'))["population"].dropna().tolist() == [9]


def test_codes_tell_two_areas_of_one_name_apart(read):
    areas = 'VALUES("region")="Mora","Sala","Mora";CODES("region")="101","205","310";'
    table = read(px(YEAR, "5 70 9", areas=areas))
    assert figures(table) == [("101", 2022, 5), ("205", 2022, 70), ("310", 2022, 9)]
    assert table["name"].tolist() == ["Mora", "Sala", "Mora"]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("sex", '"Qaa","Men","Women"'),
        ("age", '"Qaa","0-64","65+"'),
        ("tenure", '"Qaa","Own","Rent"'),
    ],
)
def test_a_declared_total_of_any_dimension_counts_once(read, name, values):
    header = f'{YEAR}VALUES("{name}")={values};ELIMINATION("{name}")="Qaa";'
    table = read(px(header, "20 12 8 9 5 4", f'"{name}","year"'))
    assert table["population"].sum() == 29


@pytest.mark.parametrize("pairs", ['"N","N":"101","N":"205"', '"N","N:101","N:205"'])
def test_a_declared_parent_is_no_area(read, pairs):
    areas = 'VALUES("region")="Norland","Aldona","Brenza";CODES("region")="N","101","205";'
    table = read(px(f'{YEAR}HIERARCHIES("region")={pairs};', "45 20 9", areas=areas))
    assert table["code"].tolist() == ["101", "205"]


@pytest.mark.parametrize(
    ("timeval", "periods"),
    [
        ('TLIST(A1, "2021"-"2023")', ["2021", "2022", "2023"]),
        ('TLIST(A1, "2022-2021")', ["2022", "2021"]),
        ('TLIST(A1),"2020","2023"', ["2020", "2023"]),
        ('TLIST(M1, "202112"-"202201")', ["2021M12", "2022M01"]),
        ('TLIST(H1),"20211","20212"', ["2021S1", "2021S2"]),
    ],
)
def test_timeval_lists_periods(timeval, periods):
    assert periods_of("", timeval) == periods


def test_a_hierarchy_skips_absent_levels_and_refuses_circles():
    labels = {"n": "Nation", "t": "Town"}
    assert parents_of("", [("n", "r"), ("r", "t")], labels) == {"Town": "Nation"}
    with pytest.raises(InputError, match="circle"):
        parents_of("", [("n", "t"), ("t", "n")], labels)


def test_a_place_of_birth_is_not_the_area():
    declared = {"Born in": "area", "Province": "area"}
    assert settled_roles(declared, {"Born in": "b", "Province": "p"}) == {"Province": "area"}


def jsonstat(unit: dict) -> dict:
    def dimension(label: str, labels: dict, **more) -> dict:
        return {"label": label, "category": {"index": list(labels), "label": labels, **more}}

    return {
        "class": "dataset",
        "id": ["geo", "age", "what", "time"],
        "size": [1, 2, 1, 1],
        "dimension": {
            "geo": dimension("Qaa", {"XA1": "Aldona"}),
            "age": dimension("Qab", {"Y_LT65": "Qyoung", "Y_GE65": "Qold"}),
            "what": dimension("Qac", {"pop": "Population"}, unit={"pop": unit}),
            "time": dimension("Qad", {"2022": "2022"}),
        },
        "value": [1.5, 0.25],
    }


@pytest.mark.parametrize(
    "unit", [{"multiplier": 3}, {"base": "thousands"}, {"label": "thousands", "multiplier": 3}]
)
def test_json_stat_is_read_by_its_identifiers_and_unit(read, unit):
    table = read(jsonstat(unit))
    assert figures(table) == [("XA1", 2022, 1500), ("XA1", 2022, 250)]
    assert table["age"].tolist() == [0, 65]


def test_tempus_gives_ages_under_several_variables(read):
    ages = [
        ("Totales de edad", "Todas las edades", 30),
        ("Grupos de edad", "De 0 a 64 años", 21),
        ("Semiintervalos de edad", "65 y más años", 9),
    ]
    town = {"T3_Variable": "Municipios", "Nombre": "Aldona", "Codigo": "39901"}
    series = [
        {
            "T3_Escala": "Miles",
            "T3_Unidad": "Personas",
            "MetaData": [town, {"T3_Variable": variable, "Nombre": label}],
            "Data": [{"Anyo": 2023, "Valor": people}],
        }
        for variable, label, people in ages
    ]
    assert read(series).set_index("age")["population"].to_dict() == {0: 21_000, 65: 9_000}


def test_declared_noise_excuses_a_small_difference_only(read):
    header, heading = f'{YEAR}VALUES("sex")="Total","Men","Women";', '"sex","year"'
    noted = f'{header}NOTE="Counts carry random noise.";'
    assert read(px(noted, "20 14 11 9 5 4", heading))["population"].sum() == 34
    for document in (px(header, "20 14 11 9 5 4", heading), px(noted, "20 24 11 9 5 4", heading)):
        with pytest.raises(InputError, match="parts add up"):
            read(document)
