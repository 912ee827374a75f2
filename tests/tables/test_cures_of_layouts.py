"""Cures for overlapping ages, a misjudged header and a second table give the right table."""

import io
import re
import shlex

import pandas as pd
import pytest

import geoproj

PEOPLE = "code,2021,2022\nA,100,110\nB,200,210\n"
RIGHT = [["A", 2021, 100], ["A", 2022, 110], ["B", 2021, 200], ["B", 2022, 210]]
EARLIER = "code,2019,2020\nC,40,41\nD,80,81\n"
LONG = "code,year,population\nA,2021,100\nA,2022,110\nB,2021,200\nB,2022,210\n"


def by_age(**areas):
    rows = [f"{code},{pair}" for code, pairs in areas.items() for pair in pairs.split()]
    return "\n".join(["code,age,population", *rows])


SHARED_BOUNDS = by_age(A="0-15,10 15-65,50 65+,20 Total,80")

# For each kind of refusal: the file, the words that start the cure to follow, and the right rows.
CASES = {
    "ages end earlier": (
        SHARED_BOUNDS,
        "If each group ends",
        [["A", 0, 10], ["A", 15, 50], ["A", 65, 20]],
    ),
    "ages start later": (
        SHARED_BOUNDS,
        "If each group starts",
        [["A", 0, 10], ["A", 16, 50], ["A", 66, 20]],
    ),
    "total of ages": (SHARED_BOUNDS, "To keep the total", [["A", 80]]),
    "two sets of ages": (
        by_age(A="0-17,12 18+,68 0-14,10 15-64,50 65+,20", B="0-17,6 18+,34 15-64,25 65+,10"),
        "To keep the groups",
        [["A", 0, 12], ["A", 18, 68], ["B", 0, 6], ["B", 18, 34]],
    ),
    "first table": (f"{PEOPLE}\nHomes\n{EARLIER}", "To read only the table from line 1", RIGHT),
    "second table": (f"{EARLIER}\nPeople\n{PEOPLE}", "To read only the table from line 5", RIGHT),
    "middle table": (
        f"{EARLIER}\n{PEOPLE}\ncode,2001,2002\nE,5,6\n",
        "To read only the table from line 5",
        RIGHT,
    ),
    "same header": (
        f"{PEOPLE}\nHomes\ncode,2021,2022\nA,40,41\nB,80,81\n",
        "To read only the table from line 1",
        RIGHT,
    ),
    "other measure": (
        f"{LONG}\ncode,year,deaths\nA,2021,3\n",
        "To read only the table from line 1",
        RIGHT,
    ),
    "title as header": (
        f"Office,Table 4,Final\nRun,12,5\n{LONG}",
        "To read only the table from line 3",
        RIGHT,
    ),
    "row of remarks": (LONG.replace("\n", "\nall,any,..\n", 1), "If line 2", RIGHT),
}


def suggested(refused, start):
    assert refused.code == 2
    assert "The columns were read as" in refused.err
    return shlex.split(re.search(rf"^ *{start}.*?: (--.*)", refused.err, re.MULTILINE)[1])


def rows_of(cured):
    assert not cured.code, cured.err
    return pd.read_csv(io.StringIO(cured.out)).to_numpy().tolist()


def written(text, folder, name="counts.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize("case", CASES)
def test_the_suggested_flags_give_the_right_table(case, command, tmp_path):
    text, start, expected = CASES[case]
    file = written(text, tmp_path)
    assert rows_of(command("read", file, *suggested(command("read", file), start))) == expected


def test_a_header_row_that_was_taken_for_a_title(command, tmp_path):
    text = "Table 1,Kane,Kane,Wahine,Wahine\ncode,2021,2022,2021,2022\nA,1,2,3,4\nB,5,6,7,8\n"
    file = written(text, tmp_path)
    flags = suggested(command("read", file), "If line 1 is part")
    flags += suggested(command("read", file, *flags), "If")
    rows = rows_of(command("read", file, *flags))
    assert [row[-1] for row in rows if row[2] == "male"] == [1, 2, 5, 6]
    assert [row[-1] for row in rows if row[2] == "female"] == [3, 4, 7, 8]


def test_ages_under_the_heading_year_beside_columns_of_years(command, tmp_path):
    file = written("code,year,2021,2022\nA,0-64,1,2\nA,65+,3,4\n", tmp_path)
    flags = suggested(command("read", file), "If it is the age")
    flags += suggested(command("read", file, *flags), "If")
    expected = [["A", 2021, 0, 1], ["A", 2021, 65, 3], ["A", 2022, 0, 2], ["A", 2022, 65, 4]]
    assert rows_of(command("read", file, *flags)) == expected


def test_a_second_table_on_a_sheet(command, tmp_path):
    rows = [
        [*line.split(","), "", ""][:3] for line in f"\n{EARLIER}\nPeople\n{PEOPLE}".splitlines()
    ]
    pd.DataFrame(rows).to_excel(file := tmp_path / "counts.xlsx", header=False, index=False)
    flags = suggested(command("read", file), "To read only the table from line 6")
    assert flags == ["--skip-lines", "counts.xlsx::1-5"]
    cured = command("read", file, *flags)
    assert rows_of(cured) == RIGHT
    assert "left out 5 lines" in cured.err


def test_a_cure_works_in_a_run_and_in_a_study_file(command, tmp_path):
    cells = [["A", "B", "C"], range(2015, 2024), ["male", "female"], range(0, 90, 5)]
    people = pd.MultiIndex.from_product(cells, names=["code", "year", "sex", "age"]).to_frame()
    people["population"] = 500 - 4 * people["age"]
    file = written(
        people.to_csv(index=False) + "\ncode,year,sex,age,deaths\nA,2015,male,0,3\n", tmp_path
    )
    refused = command("run", file, "--boundaries", "none", "--out", tmp_path / "refused")
    assert suggested(refused, "To read only the table from line 1")
    keys = re.search(r"under \[read\]: (.*)", refused.err)[1]
    settings = 'population = "counts.csv"\nboundaries = "none"\nto = 2028\n'
    study = written(f"version = 1\n{settings}[read]\n{keys}\n", tmp_path, "study.toml")
    cured = command("run", study, "--out", tmp_path / "out", "--no-report")
    assert not cured.code, cured.err
    totals = geoproj.load(tmp_path / "out").table("totals")
    # Each of three areas has two sexes, whose 18 groups average 330 people.
    assert totals.loc[totals["year"] == 2023, "population"].sum() == pytest.approx(6 * 18 * 330)


@pytest.mark.parametrize("lines", ["0", "4-2", "three", ""])
def test_lines_must_be_numbers(lines, tmp_path):
    with pytest.raises(geoproj.StudyError, match="skip_lines"):
        geoproj.read_population(written(PEOPLE, tmp_path), skip_lines=lines)


def test_a_header_needs_rows_under_it(tmp_path):
    with pytest.raises(geoproj.InputError, match="--header 9 names no headings"):
        geoproj.read_population(written(PEOPLE, tmp_path), header=9)


def test_lines_mean_nothing_in_a_frame():
    found = geoproj.read_population(pd.read_csv(io.StringIO(LONG)), skip_lines=2)
    assert found.to_numpy().tolist() == RIGHT
    assert "no effect" in found.attrs["notes"][0]


def test_dashes_under_the_headings_are_no_row(tmp_path):
    file = written(LONG.replace("\n", "\n,,-\n", 1), tmp_path)
    assert geoproj.read_population(file).to_numpy().tolist() == RIGHT


def test_an_accent_stored_apart_does_not_split_an_area(tmp_path):
    file = written(LONG.replace("B,2021", "Br\xedn,2021").replace("B,", "Bri\u0301n,"), tmp_path)
    assert set(geoproj.read_population(file)["code"]) == {"A", "Br\xedn"}
