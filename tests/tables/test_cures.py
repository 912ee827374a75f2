"""The flags that a refusal suggests are taken from its message, and give the right table."""

import io
import re
import shlex
import tomllib

import pandas as pd
import pytest

import geoproj
from geoproj import InputError

KEYS = ["code", "year", "sex", "age"]
CELLS = [["Aldona", "Brin", "Corvo"], [2022, 2023], ["female", "male"], [0, 15, 65]]
TABLE = pd.MultiIndex.from_product(CELLS, names=KEYS).to_frame(index=False)
TABLE["population"] = [1000 + 7 * at * at for at in range(len(TABLE))]
MEN_FIRST = TABLE.sort_values("sex", ascending=False)
WOMEN = TABLE[TABLE["sex"] == "female"]


def summed_over(key):
    return TABLE.groupby([k for k in KEYS if k != key], as_index=False)["population"].sum()


def stacked(column, **tables):
    return pd.concat([table.assign(**{column: label}) for label, table in tables.items()])


def reworded(column, heading, labels, table=TABLE):
    return table.assign(**{column: table[column].replace(labels)}).rename(columns={column: heading})


ODD_AREA = TABLE.rename(columns={"code": "Pa'ng ya"})
ODD_SEXES = {"male": "Kane ma", "female": "Wahine"}
ODD_AGES = {0: "0 hadi 14", 15: "15 hadi 64", 65: "65 zaidi"}
ODD_YEARS = {2022: "mwaka2022x9", 2023: "mwaka2023x9"}
ONES = TABLE.assign(population=1)
WRONG_TOTAL = summed_over("sex").assign(sex="Total", population=5)
BOTH_SEXES = summed_over("sex").assign(sex="Total")
DATED = [TABLE.assign(year=TABLE["year"].astype(str) + day) for day in ("-04-01", "-10-01")]
REGIONS = {"Aldona": "North", "Brin": "North", "Corvo": "South"}

# For each kind of refusal: the file, the words that start the cure to follow, and the right table.
CASES = {
    "area": (ODD_AREA, "If", TABLE),
    "area added up": (ODD_AREA, "To add up", summed_over("code")),
    "area selected": (ODD_AREA, "To keep", TABLE.query("code == 'Aldona'").drop(columns="code")),
    "smaller area": (ODD_AREA.assign(region=TABLE["code"].map(REGIONS)), "If", TABLE),
    "sex": (TABLE.rename(columns={"sex": "Kaha"}).replace({"male": "Kane"}), "If", TABLE),
    "sex and labels": (reworded("sex", "Kaha", ODD_SEXES, MEN_FIRST), "If", TABLE),
    "women first": (
        reworded("sex", "Kaha", ODD_SEXES),
        "If 'Kaha' is the sex and 'Wahine' is female",
        TABLE,
    ),
    "area and sex": (
        reworded("sex", "Kaha", ODD_SEXES, MEN_FIRST).rename(columns={"code": "Wahi"}),
        "If",
        TABLE,
    ),
    "age": (reworded("age", "Umri", ODD_AGES), "If", TABLE),
    "year": (reworded("year", "Wakati", ODD_YEARS), "If", TABLE),
    "sex labels": (reworded("sex", "sex", ODD_SEXES, MEN_FIRST), "If", TABLE),
    "age labels": (reworded("age", "age", ODD_AGES), "If", TABLE),
    "year labels": (reworded("year", "year", ODD_YEARS), "If", TABLE),
    "unknown value": (
        TABLE.assign(Kaya=TABLE["population"] // 3).rename(columns={"population": "Watu wote"}),
        "If",
        TABLE,
    ),
    "two values": (TABLE.assign(inhabitants=1), "If it is 'population'", TABLE),
    "alternatives": (stacked("scenario", low=ONES, central=TABLE), "For 'central'", TABLE),
    "wrong total": (pd.concat([TABLE, WRONG_TOTAL]), "To use", TABLE),
    "one sex": (pd.concat([WOMEN, BOTH_SEXES]), "To keep", summed_over("sex")),
    "two dates": (pd.concat([DATED[0], DATED[1].assign(population=1)]), "To keep 1 April", TABLE),
    "duplicates": (stacked("status", final=TABLE, draft=ONES[:2]), "To keep 'final'", TABLE),
    "word for a figure": (
        TABLE.assign(population=[*TABLE["population"][:-2], "withheld", 9575]),
        "If",
        TABLE.drop(index=len(TABLE) - 2),
    ),
    "decimal mark": (
        TABLE.assign(population=[f"{n / 1000:.3f}" for n in TABLE["population"][:-1]] + [9575]),
        "If",
        TABLE,
    ),
}


def suggested(message, start):
    lines = [line.strip() for line in message.splitlines() if ": --" in line]
    line = next(line for line in lines if line.startswith(start))
    return shlex.split(line[line.index(": --") + 2 :])


def assert_same(found, expected):
    keys = [key for key in KEYS if key in expected]
    assert [key for key in KEYS if key in found] == keys
    cells = [table.set_index(keys)["population"].to_dict() for table in (found, expected)]
    assert cells[0] == cells[1]


def written(table, folder, name="counts.csv"):
    table.to_csv(folder / name, index=False)
    return folder / name


@pytest.mark.parametrize("case", CASES)
def test_the_suggested_flags_give_the_right_table(case, command, tmp_path):
    table, start, expected = CASES[case]
    file = written(table, tmp_path)
    refused = command("read", file)
    assert refused.code == 2
    assert all(f"'{column}'" in refused.err for column in table)
    cured = command("read", file, *suggested(refused.err, start))
    assert not cured.code, cured.err
    assert_same(pd.read_csv(io.StringIO(cured.out)), expected)


@pytest.mark.parametrize("case", ["area and sex", "wrong total", "two dates"])
def test_the_same_cure_works_in_a_study_and_in_python(case, tmp_path):
    table, _, expected = CASES[case]
    file = written(table, tmp_path)
    with pytest.raises(InputError) as refusal:
        geoproj.read_population(file)
    keys = re.search(r"under \[read\]: (.*)", str(refusal.value))[1]
    read = tomllib.loads(f"read = {{{keys}}}")["read"]
    keywords = re.search(r"In Python: (.*)", str(refusal.value))[1]
    assert eval(f"dict({keywords})") == read
    assert_same(geoproj.read_population(file, **read), expected)


@pytest.mark.parametrize(
    "mistake", [["--column", "code=Pang ya"], ["--select", "Pa'ng ya=Aldonna"]]
)
def test_a_misspelt_name_is_corrected(mistake, command, tmp_path):
    file = written(ODD_AREA, tmp_path)
    cured = command("read", file, *suggested(command("read", file, *mistake).err, "For"))
    found = pd.read_csv(io.StringIO(cured.out))
    expected = TABLE if mistake[0] == "--column" else CASES["area selected"][2]
    assert_same(found, expected)


def test_an_unknown_level_is_answered_with_those_that_exist(command, tmp_path):
    file = written(TABLE.assign(region=TABLE["code"].map(REGIONS)), tmp_path)
    refused = command("read", file, "--level", "shire")
    cured = command("read", file, *suggested(refused.err, "For 'region'"))
    regions = TABLE.replace(REGIONS).groupby(KEYS, as_index=False).sum()
    assert_same(pd.read_csv(io.StringIO(cured.out)), regions)


def test_a_misspelt_sheet_is_corrected(command, tmp_path):
    TABLE.to_excel(file := tmp_path / "counts.xlsx", sheet_name="Table 1", index=False)
    refused = command("read", file, "--sheet", "Tabel 1")
    cured = command("read", file, *suggested(refused.err, "For"))
    assert_same(pd.read_csv(io.StringIO(cured.out)), TABLE)


def test_the_ends_of_flows_are_suggested(command, tmp_path):
    moves = pd.DataFrame({"here": list("ABC"), "there": list("BCA"), "flow": [1, 2, 3]})
    file = written(stacked("kind", own=moves, rent=moves)[["kind", *moves]], tmp_path)
    with pytest.raises(InputError) as refusal:
        geoproj.read_flows(file)
    cured = command("read", file, *suggested(str(refusal.value), "If"))
    assert not cured.code, cured.err
    assert cured.out.split() == ["origin,destination,flow", "A,B,2", "B,C,4", "C,A,6"]


def test_a_cure_for_another_table_leaves_the_population_alone(command, tmp_path):
    cells = [CELLS[0], range(2015, 2024), CELLS[2], range(0, 90, 5)]
    people = pd.MultiIndex.from_product(cells, names=KEYS).to_frame(index=False)
    people["population"] = 500 - 4 * people["age"] + people.index % 7
    ages = range(15, 50)
    rates = pd.DataFrame({"age": ages, "low": [0.02] * len(ages), "high": [0.04] * len(ages)})
    arguments = ["check", written(people, tmp_path), "--boundaries", "none"]
    arguments += ["--fertility", written(rates, tmp_path, "rates.csv")]
    flags = suggested(command(*arguments).err, "If it is 'high'")
    assert flags == ["--column", "rates.csv::value=high"]
    cured = command(*arguments, *flags)
    assert not cured.code, cured.err
    assert "no effect" not in cured.err


def test_options_for_a_file_that_is_not_read_are_noted(tmp_path):
    found = geoproj.read_population(written(TABLE, tmp_path), files={"count.csv": {"decimal": ","}})
    assert "read.files.count.csv has no effect" in found.attrs["notes"][0]


def test_a_known_further_dimension_is_summed_although_the_table_has_no_area():
    nation = summed_over("code")
    found = geoproj.read_population(stacked("Nationalité", A=nation, B=nation))
    assert_same(found, nation.assign(population=2 * nation["population"]))
    assert "added up" in found.attrs["notes"][0]


def test_years_and_ages_under_unknown_headings_are_not_taken_for_figures():
    odd = TABLE.rename(columns={"year": "Wakati", "age": "Umri", "population": "Watu"})
    assert_same(geoproj.read_population(odd), TABLE)
