"""A result in other zones and age groups."""

import numpy as np
import pandas as pd
import pytest

import geoproj


def test_cutting_stored_age_groups_is_noted(result):
    fives = result.aggregate(age_groups=range(0, 90, 5))
    assert fives.notes == result.notes
    assert any(
        "at 3, 16" in n.replace(" and", ",") for n in fives.aggregate(None, [0, 3, 16]).notes
    )
    notes = fives.aggregate(age_groups=[0, 15, 65]).notes
    assert "mean age" in notes[-1] and not any("new age groups" in note for note in notes)


@pytest.mark.parametrize("bounds", [np.array([0, 2.5]), [0, np.nan], "05", 5, np.array([5, 10])])
def test_other_age_groups_are_refused(result, bounds):
    with pytest.raises(geoproj.StudyError, match="lower bounds"):
        result.aggregate(age_groups=bounds)


def test_zones_may_be_a_series(result):
    zones = pd.Series("all of them", result.table("areas")["code"])
    np.testing.assert_allclose(
        result.aggregate(zones).indicators["population"], result.table("totals")["population"]
    )
