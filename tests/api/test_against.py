"""An office's projection is scored on the same areas and years as the methods."""

import json

import pandas as pd
import pytest
from checks import grid

import geoproj
from geoproj import InputError

# Every area has 3,600 people, until a, b and c reach 3,960, 3,240 and 3,600 in 2021.
COUNTS = grid(
    code=list("abc"), year=range(2018, 2023), sex=["male", "female"], age=range(0, 90, 5)
).assign(population=100.0)
COUNTS.loc[COUNTS["year"] > 2020, "population"] *= COUNTS["code"].map({"a": 1.1, "b": 0.9, "c": 1})
# It misses them by +10%, 0 and +5%, and their sum of 10,800 by 576.
OFFICE = pd.DataFrame(
    {"jump_off": 2020, "code": list("abc"), "year": 2021, "population": [4356, 3240, 3780]}
)
PLAIN = OFFICE.drop(columns="jump_off")


def against(office, **options):
    return geoproj.backtest(
        COUNTS, "none", against=office, methods=["constant-share"], interval=0, jobs=1, **options
    )


def errors_of(tested, method="official"):
    return tested.errors.loc[tested.errors["method"] == method, "error"].tolist()


def says(tested, words):
    return any(words in note for note in tested.notes)


def test_the_office_and_its_parent_by_hand():
    tested = against(OFFICE)
    assert errors_of(tested) == pytest.approx([10, 0, 5])
    assert set(tested.errors["year"]) == set(tested.parents["year"]) == {2021}
    assert tested.parent_scores()["bias"].iloc[-1] == pytest.approx(100 * 576 / 10800)
    assert tested.scores().iloc[-1][["cell_error", "coverage", "interval_score"]].isna().all()
    assert says(tested, "flatters")


def test_a_given_parent_is_given_to_the_office_too():
    tested = against(OFFICE, given_parent=True)
    expected = [100 * (each * 10800 / 11376 - 1) for each in (1.1, 1, 1.05)]
    assert errors_of(tested) == pytest.approx(expected)
    assert tested.parents.empty and tested.to_dict()["parents"] == []


def test_an_area_that_it_lacks_is_left_out_for_all():
    tested = against(OFFICE.assign(code=["a", "b", "z"]))
    assert tested.errors["code"].tolist() == ["a", "b", "a", "b"]
    assert tested.parents.empty
    assert says(tested, "1 area: c") and says(tested, "scored: z")


@pytest.mark.parametrize(("given_parent", "error"), [(False, 10), (True, 0)])
def test_a_plain_table_by_sex_and_age_starts_where_it_leaves_the_counts(given_parent, error):
    office = COUNTS[COUNTS["year"] >= 2019].copy()
    office.loc[office["year"] > 2020, "population"] *= 1.1
    tested = against(office, given_parent=given_parent)
    assert set(tested.errors["jump_off"]) == {2020}
    row = tested.scores().iloc[-1]
    assert list(row[["bias", "cell_error"]]) == pytest.approx([error, error], abs=1e-9)


def test_an_area_that_lacks_an_age_has_no_total():
    office = COUNTS[COUNTS["year"] == 2021].iloc[1:]
    assert set(against(office, from_=2020).errors["code"]) == {"b", "c"}


def test_each_jump_off_is_its_own_projection_and_another_base_is_noted():
    base = OFFICE.assign(year=2020, population=3636)
    earlier = OFFICE.assign(jump_off=2019, population=[3960, 3240, 3600])
    tested = against(pd.concat([OFFICE, base, earlier, OFFICE.assign(jump_off=2022, year=2030)]))
    assert errors_of(tested) == pytest.approx([0, 0, 0, 10, 0, 5])
    assert says(tested, "differ from the counts by 0.99%") and says(tested, "skipped")


@pytest.mark.parametrize(
    ("office", "options", "message"),
    [
        (PLAIN, {}, "--from 2020 if 2021 is its first projected year"),
        (PLAIN.assign(year=2040), {}, "no year in common"),
        (OFFICE.assign(year=2040), {}, "no later year in common"),
        (OFFICE.assign(code=list("xyz")), {}, "do not match"),
        (OFFICE.assign(jump_off="soon"), {}, "is no year"),
        (OFFICE, {"from_": 2019}, "only from 2020"),
        (OFFICE.iloc[:2], {"given_parent": True}, "drop --given-parent"),
    ],
)
def test_what_cannot_be_compared_is_refused(office, options, message):
    with pytest.raises(InputError, match=message):
        against(office, **options)


def test_the_command_takes_years_across(command, tmp_path):
    COUNTS.to_csv(tmp_path / "counts.csv", index=False)
    (tmp_path / "office.csv").write_text("code;2020;2021\na;3600;4356\nb;3600;3240\nc;3600;3780\n")
    arguments = ["backtest", tmp_path / "counts.csv", "--boundaries", "none"]
    arguments += ["--methods", "constant-share", "--against", tmp_path / "office.csv"]
    found = json.loads(command(*arguments, "--json", "--out", tmp_path / "out").out)
    assert found["overall"][-1]["bias"] == pytest.approx(5)
    assert len(found["parents"]) == len(pd.read_csv(tmp_path / "out" / "parents.csv")) == 2
    printed = command(*arguments).out
    assert all(words in printed for words in ("bias", "interval_score", "The parents' totals"))
