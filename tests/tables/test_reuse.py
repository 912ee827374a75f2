"""A file that is read once gives each column as reading it afresh does."""

from dataclasses import replace

import pandas as pd
import pytest

from geoproj.errors import InputError
from geoproj.notes import Notes
from geoproj.tables import reuse
from geoproj.tables.options import ReadOptions
from geoproj.tables.tidy import Kind, read_tidy

RATES = Kind("rates", ("rate",))
COUNTS = Kind("arrivals", ("immigration",), counts=True)
LONG = "scenario,year,age,leaving,coming\n" + "".join(
    f"{scenario},2030,{age},0.0{age + 1},{size * (age + 1)}\n"
    for scenario, size in [("low", 1), ("high", 10)]
    for age in range(3)
)
# As counts, the unknown age is shared out, and the towns lie in the county.
UNKNOWN_AGE = "age,a,b\n0,10,30\n1,30,10\nunknown,4,8\n"
INDENTED = "area,mx,immigration\nAgder,0.3,7\n  Arendal,0.1,3\n  Grimstad,0.2,4\n"
WIDE = "code,births 2030,births 2031,deaths 2030,deaths 2031\nA,1,2,3,4\nB,5,6,7,8\n"


def column(name, **options):
    return ReadOptions(columns={"value": name}, **options)


@pytest.fixture
def readings(monkeypatch):
    made, read = [], reuse.raw_tables

    def counted(*arguments):
        made.append(arguments)
        return read(*arguments)

    monkeypatch.setattr(reuse, "raw_tables", counted)
    return made


def test_rates_and_counts_of_any_scenario_come_from_one_reading(tmp_path, readings):
    (path := tmp_path / "parameters.csv").write_text(LONG)
    reader = reuse.ColumnReader(Notes())
    rates = reader.read(path, path, RATES, column("leaving", select={"scenario": "low"}))
    counts = reader.read(path, path, COUNTS, column("coming", select={"scenario": "high"}))
    assert rates["rate"].tolist() == [0.01, 0.02, 0.03]
    assert counts["immigration"].tolist() == [10, 20, 30]
    assert len(readings) == 1


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("text", "asked"),
    [
        (UNKNOWN_AGE, [(COUNTS, "a"), (COUNTS, "b"), (replace(COUNTS, what="others"), "a")]),
        (INDENTED, [(RATES, "mx"), (COUNTS, "immigration")]),
        (WIDE, [(COUNTS, "births"), (COUNTS, "deaths")]),
    ],
    ids=["unknown age", "indented", "wide"],
)
def test_an_earlier_reading_changes_nothing(tmp_path, text, asked, step):
    (path := tmp_path / "table.csv").write_text(text)
    reader = reuse.ColumnReader(Notes())
    for kind, name in asked[::step]:
        afresh = read_tidy(path, kind, column(name), Notes())
        pd.testing.assert_frame_equal(reader.read(path, path, kind, column(name)).rows, afresh.rows)


def test_a_figure_that_is_plain_as_a_rate_is_still_doubtful_as_a_count(tmp_path):
    (path := tmp_path / "table.csv").write_text("age,value\n0,1.200\n1,1.300\n")
    reader = reuse.ColumnReader(Notes())
    assert reader.read(path, path, RATES, column("value"))["rate"].tolist() == [1.2, 1.3]
    with pytest.raises(InputError, match="ambiguous"):
        reader.read(path, path, COUNTS, column("value"))
