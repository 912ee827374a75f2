"""One invented population, laid out in the many ways of statistical offices."""

import pandas as pd
import pytest

import geoproj

PEOPLE = {
    ("Aspen", "male"): 410,
    ("Aspen", "female"): 430,
    ("Birch", "male"): 250,
    ("Birch", "female"): 270,
}
OF_2021 = {
    "a row of units": """
        Area,Year,Males,Females
        ,,Number,Number
        Aspen,2021,410,430
        Birch,2021,250,270""",
    "one unit for all columns": """
        Population in 2021
        Area,Males,Females
        ,Persons,
        Aspen,410,430
        Birch,250,270""",
    "units under labels too": """
        Area,Year,Sex,Population
        name,date,,persons
        Aspen,2021,Males,410
        Aspen,2021,Females,430
        Birch,2021,Males,250
        Birch,2021,Females,270""",
    "a title in every cell": """
        Residents in 2021,Residents in 2021,Residents in 2021
        Area,Males,Females
        Aspen,410,430
        Birch,250,270""",
    "keys and values above": """
        Date:,2021
        Source:,Register

        Area,Males,Females
        Aspen,410,430
        Birch,250,270""",
    "merged both ways, with rates": """
        Area,2021,,Change since 2020 (%),
        ,Males,Females,Males,Females
        Aspen,410,430,1.5,-0.5
        Birch,250,270,0.5,2.5""",
    "a share beside each count": """
        Population in 2021
        Area,Males,,Females,
        ,Number,%,Number,%
        Aspen,410,48.8,430,51.2
        Birch,250,48.1,270,51.9""",
    "a density beside the counts": """
        Area,Year,Males,Females,Density,Growth rate
        Aspen,2021,410,430,12.5,1
        Birch,2021,250,270,3.5,2""",
    "a heading in the middle of its block": """
        ,,2020,,,2021,
        Area,Total,Males,Females,Total,Males,Females
        Aspen,800,400,400,840,410,430
        Birch,500,240,260,520,250,270""",
    "codes and labels with no headings": """
        ,,,,M,K
        ,,,,Men,Women
        2021K1,2021Q1,101,Aspen,410,430
        ,,147,Birch,250,270""",
    "a code and a label for the sex": """
        ,,,,2021
        1,Men,101,Aspen,410
        ,,147,Birch,250
        2,Women,101,Aspen,430
        ,,147,Birch,270""",
    "one heading over a code and a name": """
        Municipality,,Year,Males,Females
        101,Aspen,2021,410,430
        147,Birch,2021,250,270""",
    "labels given once beside a full column": """
        Year,Area,Sex,Population
        2021,Aspen,Males,410
        2021,,Females,430
        2021,Birch,Males,250
        2021,,Females,270""",
    "sections beside codes": """
        Code,Name,2021
        Males,,
        101,Aspen,410
        147,Birch,250
        Females,,
        101,Aspen,430
        147,Birch,270""",
    "sections in sections": """
        Code,Name,Population
        ,2020,
        ,Males,
        101,Aspen,400
        147,Birch,240
        ,Females,
        101,Aspen,400
        147,Birch,260
        ,2021,
        ,Males,
        101,Aspen,410
        147,Birch,250
        ,Females,
        101,Aspen,430
        147,Birch,270""",
    "sections over the figures": """
        Area,2020,2021
        ,Males,
        Aspen,400,410
        Birch,240,250
        ,Females,
        Aspen,400,430
        Birch,260,270""",
    "years over the figures": """
        Area,Males,Females
        ,2020,
        Aspen,400,400
        Birch,240,260
        ,2021,
        Aspen,410,430
        Birch,250,270""",
    "sections with their totals": """
        Area,2021
        Males,660
        Aspen,410
        Birch,250
        Females,700
        Aspen,430
        Birch,270""",
    "sections after one of both sexes": """
        Area,2021
        Total,1360
        Aspen,840
        Birch,520
        Males,660
        Aspen,410
        Birch,250
        Females,700
        Aspen,430
        Birch,270""",
    "sexes under each area's total": """
        Area,2021
        Aspen,840
        Males,410
        Females,430
        Birch,520
        Males,250
        Females,270""",
    "stacked tables": """
        Population estimates
        date :,2021
        gender :,Male

        Area,Population
        Aspen,410
        Birch,250

        Population estimates
        date :,2021
        gender :,Female

        Area,Population
        Aspen,430
        Birch,270""",
    "stacked under titles": """
        Table 1: Males
        Area,2020,2021
        Aspen,400,410
        Birch,240,250

        Table 2: Females
        Area,2020,2021
        Aspen,400,430
        Birch,260,270""",
    "numbered columns": """
        Area,Year,Males,Females
        1,2,3,4
        Aspen,2021,410,430
        Birch,2021,250,270""",
    "flags on figures": """
        Area,Year,Males,Females
        Aspen,2021,410 (p),430
        Birch,2021,250,270*""",
    "a staircase of headings": """
        ,,,2021
        Aspen
        ,Men
        ,,All ages,410
        ,Women
        ,,All ages,430
        Birch
        ,Men
        ,,All ages,250
        ,Women
        ,,All ages,270""",
    "the first section above the header": """
        Males
        Area,2020,2021
        Aspen,400,410
        Birch,240,250
        Females
        Aspen,400,430
        Birch,260,270""",
    "a block of percentages": """
        Population in 2021
        Area,Males,Females
        Number
        Aspen,410,430
        Birch,250,270
        Per cent
        Aspen,48.8,51.2
        Birch,48.1,51.9""",
    "footnotes": """
        Area,Sex,2020 (1),2021*
        Aspen 2,Males,400,410
        Aspen 2,Females,400,430
        Birch [note 3],Males,240,250
        Birch [note 3],Females,260,270

        Symbols:
        ..,not available
        1,Revised.
        2,With its islands.""",
    "names of the stub under the years, and flags": """
        Unit of measure,,,Number

        TIME,TIME,TIME,2020,,2021,
        Code,Name,Sex,,,,
        101,Aspen,Males,400,,410,p
        101,Aspen,Females,400,,430,p
        147,Birch,Males,240,b,250,
        147,Birch,Females,260,,270,

        Special value
        :,not available""",
}


def read(tmp_path, text):
    path = tmp_path / "table.csv"
    path.write_text("\n".join(line.strip() for line in text.strip().splitlines()), encoding="utf-8")
    return geoproj.read_population(path)


def people_of(table):
    rows = table[table["year"] == 2021]
    names = rows["name"] if "name" in rows else rows["code"]
    assert len(rows) == len(PEOPLE)
    return dict(zip(zip(names, rows["sex"], strict=True), rows["population"], strict=True))


@pytest.mark.parametrize("layout", OF_2021)
def test_every_layout_gives_the_same_people(tmp_path, layout):
    assert people_of(read(tmp_path, OF_2021[layout])) == PEOPLE


def test_codes_with_no_heading_are_kept(tmp_path):
    table = read(tmp_path, OF_2021["codes and labels with no headings"])
    assert set(table["code"]) == {"101", "147"}


@pytest.mark.parametrize(
    ("layout", "said"), [("footnotes", "'Aspen 2'"), ("a density beside the counts", "'Density'")]
)
def test_what_is_left_out_is_noted(tmp_path, layout, said):
    assert said in " ".join(map(str, read(tmp_path, OF_2021[layout]).attrs["notes"]))


def test_a_number_that_tells_names_apart_is_no_footnote(tmp_path):
    table = read(tmp_path, "Area,2021\nWard 1,410\nWard 2,250\n\n1 Revised.\n2 Provisional.")
    assert set(table["code"]) == {"Ward 1", "Ward 2"}


def test_ages_under_sexes_under_areas_in_one_column(tmp_path):
    block = "{},100\nMales,40\n0-64,30\n65+,10\nFemales,60\n0-64,35\n65+,25\n"
    table = read(tmp_path, "Area,2021\n" + block.format("Aspen") + block.format("Birch"))
    birch = table[table["code"] == "Birch"].set_index(["sex", "age"])["population"]
    assert birch.to_dict() == {
        ("male", 0): 30,
        ("male", 65): 10,
        ("female", 0): 35,
        ("female", 65): 25,
    }


def test_text_among_the_last_figures_is_no_note(tmp_path):
    with pytest.raises(geoproj.GeoprojError, match="found 'many'"):
        read(tmp_path, "Area,2021\nAspen,410\nBirch,250\nCedar,300\nElm,many")


def test_a_sheet_of_shares_is_not_taken_for_counts(tmp_path):
    sheets = {
        "Cover": [["Population estimates"]],
        "Shares": [
            ["Per cent"],
            ["Area", 2020, 2021],
            ["Aspen", 61.5, 61.8],
            ["Birch", 38.5, 38.2],
        ],
        "Counts": [["Residents"], ["Area", 2020, 2021], ["Aspen", 800, 840], ["Birch", 500, 520]],
    }
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(book, sheet_name=name, header=False, index=False)
    assert geoproj.read_population(tmp_path / "book.xlsx")["population"].sum() == 2660
