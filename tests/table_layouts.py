"""Write one made-up table in the layouts and languages that offices use."""

import csv
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xlsxwriter
from checks import grid


@dataclass(frozen=True)
class Language:
    """The headings of area, year, sex, age and value, and the labels under them."""

    headings: str
    sexes: str
    ages: str
    total: str
    december: str


LANGUAGES = {
    "english": Language(
        "Area|Year|Sex|Age|Population",
        "Females|Males",
        "Under 15 years|15 to 64 years|65 years and over",
        "Total",
        "31 December",
    ),
    "spanish": Language(
        "Municipio|Año|Sexo|Edad|Población",
        "Mujeres|Hombres",
        "Menos de 15 años|De 15 a 64 años|65 y más años",
        "Total",
        "31 de diciembre",
    ),
    "catalan": Language(
        "Municipi|Any|Sexe|Edat|Població",
        "Dones|Homes",
        "De 0 a 14 anys|De 15 a 64 anys|65 anys i més",
        "Total",
        "31 de desembre",
    ),
    "basque": Language(
        "Udalerria|Urtea|Sexua|Adina|Biztanleria",
        "Emakumeak|Gizonak",
        "0-14 urte|15-64 urte|65 urte edo gehiago",
        "Guztira",
        "abenduaren 31",
    ),
    "galician": Language(
        "Concello|Ano|Sexo|Idade|Poboación",
        "Mulleres|Homes",
        "De 0 a 14 anos|De 15 a 64 anos|65 e máis anos",
        "Total",
        "31 de decembro",
    ),
    "portuguese": Language(
        "Município|Ano|Sexo|Grupo etário|População",
        "Mulheres|Homens",
        "0 - 14 anos|15 - 64 anos|65 e mais anos",
        "Total",
        "31 de dezembro",
    ),
    "french": Language(
        "Commune|Année|Sexe|Âge|Population",
        "Femmes|Hommes",
        "Moins de 15 ans|15 à 64 ans|65 ans ou plus",
        "Ensemble",
        "31 décembre",
    ),
    "italian": Language(
        "Comune|Anno|Sesso|Età|Popolazione",
        "Femmine|Maschi",
        "0-14 anni|15-64 anni|65 anni e più",
        "Totale",
        "31 dicembre",
    ),
    "german": Language(
        "Gemeinde|Jahr|Geschlecht|Alter|Bevölkerung",
        "Frauen|Männer",
        "unter 15 Jahre|15 bis unter 65 Jahre|65 Jahre und älter",
        "Insgesamt",
        "31. Dezember",
    ),
    "dutch": Language(
        "Gemeente|Jaar|Geslacht|Leeftijd|Bevolking",
        "Vrouwen|Mannen",
        "0 tot 15 jaar|15 tot 65 jaar|65 jaar of ouder",
        "Totaal",
        "31 december",
    ),
    "danish": Language(
        "Område|Tid|Køn|Alder|Folketal",
        "Kvinder|Mænd",
        "0-14 år|15-64 år|65 år og derover",
        "I alt",
        "31. december",
    ),
    "norwegian": Language(
        "Kommune|År|Kjønn|Alder|Folkemengde",
        "Kvinner|Menn",
        "0-14 år|15-64 år|65 år eller eldre",
        "I alt",
        "31. desember",
    ),
    "swedish": Language(
        "Kommun|År|Kön|Ålder|Folkmängd",
        "Kvinnor|Män",
        "0-14 år|15-64 år|65+ år",
        "Totalt",
        "31 december",
    ),
    "finnish": Language(
        "Alue|Vuosi|Sukupuoli|Ikä|Väestö",
        "Naiset|Miehet",
        "0 - 14|15 - 64|65 -",
        "Yhteensä",
        "31.12.",
    ),
    "icelandic": Language(
        "Sveitarfélag|Ár|Kyn|Aldur|Mannfjöldi",
        "Konur|Karlar",
        "0-14 ára|15-64 ára|65 ára og eldri",
        "Alls",
        "31. desember",
    ),
}
NAMES = {"1101": "Aldona", "1102": "Brisa", "1103": "Corvel", "1201": "Durna", "1202": "Elvar"}
WIDER = {"11": "Northmark", "12": "Southmark"}
KEYS = ["code", "year", "sex", "age"]


@dataclass(frozen=True)
class Layout:
    """`across` are the dimensions in the header, and `sheets` the one that has a sheet each."""

    language: str = "english"
    across: tuple[str, ...] = ()
    packed_with: str | None = None
    sheets: str | None = None
    totals: tuple[str, ...] = ()
    has_wider_areas: bool = False
    has_name_column: bool = False
    blanks_repeats: bool = False
    has_title_and_note: bool = False
    is_december: bool = False
    file: str = "csv"


def clean_table(seed):
    table = grid(code=list(NAMES), year=[2021, 2022], sex=["female", "male"], age=[0, 15, 65])
    return table.assign(population=np.random.default_rng(seed).integers(50, 9000, len(table)))


def write(table, layout, folder):
    language = LANGUAGES[layout.language]
    labelled = _labelled(table, layout, language)
    parts = labelled.groupby(layout.sheets, sort=False) if layout.sheets else [("Data", labelled)]
    sheets = {name: _rows(part, layout, language) for name, part in parts}

    if layout.file == "xlsx" or layout.sheets:
        path = folder / "table.xlsx"
        with xlsxwriter.Workbook(path) as workbook:
            for name, rows in sheets.items():
                sheet = workbook.add_worksheet(name)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
        return path

    path = folder / "table.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter={"csv": ",", "semicolons": ";"}[layout.file]).writerows(
            sheets["Data"]
        )
    return path


def _labelled(table, layout, language):
    """The table in the language's words, with its totals and wider areas."""
    table = table.assign(
        year=(table["year"] - layout.is_december).astype(str),
        sex=table["sex"].map(dict(zip(["female", "male"], language.sexes.split("|"), strict=True))),
        age=table["age"].map(dict(zip([0, 15, 65], language.ages.split("|"), strict=True))),
    )
    for dimension in layout.totals:
        table = pd.concat([_summed(table.assign(**{dimension: language.total})), table])
    if layout.has_wider_areas:
        table = pd.concat([_summed(table.assign(code=table["code"].str[:2])), table])
    return table.sort_values("code", kind="stable")


def _summed(table):
    return table.groupby(KEYS, as_index=False, sort=False).sum()


def _rows(table, layout, language):
    heading = dict(zip([*KEYS, "value"], language.headings.split("|"), strict=True))
    across = [key for key in layout.across if key != layout.sheets]
    down = [key for key in KEYS if key not in (*across, layout.sheets)]
    stubs = list(table[down].drop_duplicates().itertuples(index=False, name=None))
    columns = list(dict.fromkeys(map(tuple, table[across].values)))
    people = dict(zip(map(tuple, table[down + across].values), table["population"], strict=True))

    stub_headings = [heading[key] for key in down]
    if layout.has_name_column:
        stub_headings.insert(0, "Code")
    if not across:
        rows = [[*stub_headings, heading["value"]]]
    elif layout.packed_with:
        rows = [[*stub_headings, *(layout.packed_with.join(column) for column in columns)]]
    else:
        *upper, last = zip(*columns, strict=True)
        rows = [[""] * len(stub_headings) + list(labels) for labels in upper]
        rows.append([*stub_headings, *last])

    previous = ()
    for stub in stubs:
        code, name = stub[0], (NAMES | WIDER)[stub[0]]
        cells = [[code, name] if layout.has_name_column else [f"{code} {name}"]]
        cells += [[label] for label in stub[1:]]
        for position in range(len(stub) - 1):
            if layout.blanks_repeats and stub[: position + 1] == previous[: position + 1]:
                cells[position] = [""] * len(cells[position])
        previous = stub
        labels = [label for cell in cells for label in cell]
        rows.append([*labels, *(int(people[stub + column]) for column in columns)])

    if layout.has_title_and_note or layout.is_december:
        title = (
            f"{heading['value']} {language.december}" if layout.is_december else heading["value"]
        )
        rows = [[title], [], *rows, [], ["© Made-up figures"]]
    return rows
