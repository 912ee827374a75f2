"""Areas merge and split."""

import numpy as np
import pandas as pd
import pytest
from checks import assert_sound, quick, summed, totals
from shared import shared

from geoproj import InputError

FIRST, SECOND = "S000001", "S000002"


@pytest.fixture(scope="module")
def plain(simulated):
    return quick(simulated.population, simulated.boundaries, to=2027)


def joined(table, rows):
    """The second area counted within the first, in those rows."""
    table = table.astype({"code": str}).drop(columns="name")
    table.loc[rows & (table["code"] == SECOND), "code"] = FIRST
    return summed(table, ["code", "year", "sex", "age"]).reset_index()


@pytest.mark.parametrize("stated", [True, False])
def test_a_split_is_not_read_as_migration(simulated, plain, stated):
    changes = pd.DataFrame({"year": [2021], "old": [FIRST], "new": [SECOND]}) if stated else None
    found = quick(
        joined(simulated.population, simulated.population["year"] < 2021),
        simulated.boundaries,
        to=2027,
        changes=changes,
    )
    assert any(f"{FIRST} to {SECOND}" in note for note in found.notes)
    np.testing.assert_allclose(totals(found), totals(plain), rtol=0.03)


def test_a_merger_equals_areas_that_were_always_one(simulated):
    table = simulated.population
    merged, always = (
        quick(joined(table, table["year"] >= year), simulated.boundaries, to=2027)
        for year in (2020, 0)
    )
    np.testing.assert_allclose(totals(merged), totals(always), rtol=1e-9)


def test_an_area_from_nowhere_is_projected_and_its_step_left_out(simulated):
    table = simulated.population
    found = quick(
        table[(table["code"] != SECOND) | (table["year"] == 2024)], simulated.boundaries, to=2027
    )
    assert_sound(found)
    assert any("no plain counterpart" in note for note in found.notes)
    assert totals(found).loc[SECOND, 2027] == pytest.approx(
        totals(found).loc[SECOND, 2024], rel=0.06
    )


def test_shares_that_do_not_add_up(simulated):
    changes = pd.DataFrame(
        {"year": 2020, "old": SECOND, "new": [FIRST, "S000003"], "share": [0.5, 0.2]}
    )
    with pytest.raises(InputError, match=r"add up to 0\.7"):
        quick(joined(simulated.population, simulated.population["year"] >= 2020), changes=changes)


def test_malaga_runs_as_downloaded():
    found = quick(shared("data/malaga/population.px"), None)
    assert_sound(found)
    assert totals(found)[2022].agg(["size", "sum"]).tolist() == [103, 1_717_504]
    assert all(
        change in " ".join(found.notes)
        for change in ("29015 to 29902", "29084 to 29903", "29084 to 29904")
    )
    assert (
        abs(found.table("balances").query("code == '29015' and year == 2010")["rate"].item()) < 0.02
    )
