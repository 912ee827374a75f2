"""Labels in each language, whose meanings are written here by hand, and `--label` for the rest."""

import re
import shlex

import pytest

import geoproj
from geoproj.cli.flags import options_from
from geoproj.tables.phrases.labels import OPEN, ages_of, date_of, date_within, sexes_of
from geoproj.tables.phrases.words import ROLES, role_of
from geoproj.tables.vocabulary import languages, phrases
from geoproj.tables.vocabulary.ages import templates

# The headings, the sexes, and the ages 0-14, 15-64 and 65 or over.
TABLES = [
    "Municipi;Sexe;Edat;Any;Població|Homes;Dones|Menys de 15 anys;De 15 a 64 anys;65 anys i més",
    "Udalerria;Sexua;Adina;Urtea;Biztanleria|Gizonak;Emakumeak"
    "|15 urtetik behera;15-64 urte;65 urte eta gehiago",
    "Concello;Sexo;Idade;Ano;Poboación|Homes;Mulleres|Ata 14 anos;De 15 a 64;65 e máis",
    "Concelho;Sexo;Grupo etário;Ano;População|H;M|0 - 14 anos;15 - 64 anos;65 e mais anos",
    "Commune;Sexe;Âge;Année;Valeur|H;F|Moins de 15 ans;De 15 à moins de 65 ans;Plus de 64 ans",
    "Comune;Sesso;Età;Anno;Valore|M;F|fino a 14 anni;da 15 a 64 anni;65 anni e oltre",
    "Kreis;Geschlecht;Alter;Jahr;Anzahl|m;w|unter 15;15 bis unter 65 Jahre;65 Jahre und älter",
    "Gemeente;Geslacht;Leeftijd;Jaar;Aantal|M;V|tot 15 jaar;15 tot en met 64 jaar;65-plus",
    "Gemeente;Geslacht;Leeftijd;Jaar;Aantal|Man;Vrouw|0 tot 14 jaar;15 tot 64 jaar;65 en meer",
    "Municipio;Sexo;Edad;Año;Total|V;M|14 y menos años;De 15 a 64;Más de 64 años",
    "OMRÅDE;KØN;ALDER;TID;INDHOLD|Mænd;Kvinder|0-14 år;15-64 år;65 år og derover",
    "region;kjonn;alder;år;Personer|1 Menn;2 Kvinner|0-14 år;15-64 år;65+ 65 år eller eldre",
    "kommun;kön;ålder;år;Folkmängd|M;K|-14 år;15-64 år;65+ år",
    "Kunta;Sukupuoli;Ikä;Vuosi;Väkiluku|M;N|alle 15;15 - 64;65 -",
    "Sveitarfélag;Kyn;Aldur;Ár;Mannfjöldi|Karlar;Konur|Yngri en 15 ára;15-64 ára;65 ára og eldri",
    "geo;sex: Sex;age: Age class;TIME_PERIOD: Time;OBS_VALUE|M: Males;F: Females"
    "|Y_LT15: Less than 15 years;2: From 15 to 64 years;Y_GE65: in no known language",
]
ENGLISH = "code;sex;age;year;population"
FIGURES = {"male": [41, 132, 29], "female": [39, 134, 36]}


def written(tmp_path, table, year="2023"):
    heading, sexes, ages = table.split("|")
    rows = [
        f"{code};{sex};{age};{year};{figure + code}"
        for code in (101, 205)
        for sex, figures in zip(sexes.split(";"), [*FIGURES.values(), [999] * 3], strict=False)
        for age, figure in zip(ages.split(";"), figures, strict=True)
    ]
    path = tmp_path / "table.csv"
    path.write_text("\n".join([heading, *rows]), encoding="utf-8")
    return path


def assert_right(table):
    found = table[["code", "year", "sex", "age", "population"]].itertuples(index=False, name=None)
    assert set(found) == {
        (str(code), 2023, sex, age, figure + code)
        for code in (101, 205)
        for sex, figures in FIGURES.items()
        for age, figure in zip((0, 15, 65), figures, strict=True)
    }


@pytest.mark.parametrize("table", TABLES)
def test_each_language_gives_the_same_table(tmp_path, table):
    assert_right(geoproj.read_population(written(tmp_path, table)))


@pytest.mark.parametrize(
    ("label", "ages"),
    [
        ("15 tot 65 jaar", (15, 64)),
        ("15 t/m 64", (15, 64)),
        ("15 bis 64 Jahre", (15, 64)),
        ("15 - < 65", (15, 64)),
        ("15 y menos años", (0, 15)),
        ("plus de 65 ans", (66, OPEN)),
        ("+65", (65, OPEN)),
        ("100 anni e più", (100, OPEN)),
        ("Age_10ov", (10, OPEN)),
        ("Aged 4 years and under", (0, 4)),
        ("Moins d'un an", (0, 0)),
        ("Á 1. ári", (0, 0)),
        ("5-årige", (5, None)),
        ("5-", (5, None)),
        ("Alder i alt", "total"),
        ("6 months", None),
        ("V 0 4", None),
    ],
)
def test_bounds_of_ages(label, ages):
    assert ages_of(label) == ages


@pytest.mark.parametrize(
    ("label", "date"),
    [
        ("2020K1", (2020, (1, 1))),
        ("3. Quartal 2020", (2020, (7, 1))),
        ("2020 2e kwartaal", (2020, (4, 1))),
        ("2020JJ00", (2020, None)),
        ("1er janvier 2021", (2021, (1, 1))),
        ("1° gennaio 2021", (2021, (1, 1))),
        ("31.12.2017", (2017, (12, 31))),
        ("30. marraskuuta 2017", (2017, (11, 30))),
        ("2021eko uztailaren 1a", (2021, (7, 1))),
        ("mid-2022", (2022, (6, 30))),
        ("Jun-2022", (2022, (6, 1))),
        ("2020Q5", None),
    ],
)
def test_dates(label, date):
    assert date_of(label) == date


def test_a_title_gives_its_day():
    assert date_within("Population au 1er juillet 2021") == (2021, (7, 1))
    assert date_within("Residents on December 31, 2021") == (2021, (12, 31))
    assert date_within("Table 12 Marbella 2021") == (2021, None)


def test_initials_are_sexes_only_in_pairs():
    assert sexes_of(["N"]) == sexes_of(["M"]) == sexes_of(["Persons"]) == [None]
    assert sexes_of(["Males", "Females", "Persons"]) == ["male", "female", "total"]


def test_no_language_contradicts_another():
    assert all(len(readings) == 1 for readings in templates(("age_unit",)).values())
    assert not phrases("male") & phrases("female")
    assert not (phrases("male") | phrases("female")) & (phrases("total") | phrases("unknown"))
    for role in set(ROLES) - {"area"}:
        assert {word for word in phrases(role) if role_of(word) != role} == set()
    months = [table["months"] for table in languages().values() if "months" in table]
    for names in months:
        assert len(names) == 12
        for number, name in enumerate(names, 1):
            assert {date_of(f"2 {word} 2020").day for word in name.split()} == {(number, 2)}


@pytest.mark.parametrize(
    ("table", "year"),
    [
        (f"{ENGLISH}|Mężczyźni;Kobiety|0-14;15-64;65+", "2023"),
        (f"{ENGLISH}|15;65|0-14;15-64;65+", "2023"),
        (f"{ENGLISH}|M;F|poniżej 15 lat;od 15 do 64 lat;65 i więcej", "2023"),
        (f"{ENGLISH}|M;F|do 14;od 15 do 65;wiek >=65", "2023"),
        (f"{ENGLISH}|M;F|0-14;15-64;65+", "stan na rok 2023"),
    ],
)
def test_the_first_cure_of_a_refusal_works(tmp_path, table, year):
    path = written(tmp_path, table, year)
    with pytest.raises(geoproj.GeoprojError) as refusal:
        geoproj.read_population(path)
    flags = shlex.split(re.search(r": (--label .*)", str(refusal.value))[1])
    assert_right(geoproj.read_population(path, **options_from({"label": flags[1::2]})["read"]))


def test_labels_translate_headings_and_leave_other_numbers_alone(tmp_path):
    path = written(tmp_path, "Gmina;Płeć;Wiek;Rok;Ludność|15;65|0;15;65")
    labels = {"Gmina": "code", "płeć": "sex", "Wiek": "age", "Rok": "year"}
    table = geoproj.read_population(path, labels=labels | {15: "male", 65: "female", "X": "total"})
    assert_right(table)
    (note,) = [note for note in table.attrs["notes"] if "--label" in note]
    assert "is 'X', so" in note


def test_labels_translate_a_cube_and_the_headings_of_a_wide_table(tmp_path):
    cube, wide = tmp_path / "cube.px", tmp_path / "wide.csv"
    cube.write_text(
        'CHARSET="ANSI";STUB="code";HEADING="Plec","year";VALUES("code")="101","205";'
        'VALUES("Plec")="Panowie","Panie";VALUES("year")="2023";DATA=10 21 30 45;'
    )
    wide.write_text("code,year,Panowie,Panie\n101,2023,10,21\n205,2023,30,45\n")
    for path in (cube, wide):
        table = geoproj.read_population(path, labels={"Panowie": "male", "Panie": "female"})
        assert table.groupby("sex")["population"].sum().to_dict() == {"male": 40, "female": 66}


def test_years_may_head_ages_and_a_foreign_total_is_no_area(tmp_path):
    path = tmp_path / "table_2023.csv"
    path.write_text(
        "Gemeinde;Años;Anzahl\nAldona;0-14;5\nAldona;15+;7\nInsgesamt;0-14;500\nInsgesamt;15+;700",
        encoding="utf-8",
    )
    table = geoproj.read_population(path)
    assert table[["code", "age", "population"]].to_numpy().tolist() == [
        ["Aldona", 0, 5],
        ["Aldona", 15, 7],
    ]
