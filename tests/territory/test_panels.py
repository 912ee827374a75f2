"""Tidy tables become labelled arrays."""

import numpy as np
import pandas as pd
import pytest

from geoproj import InputError
from geoproj.tables.record import Tidy
from geoproj.territory.panel_reading import panel_of, whole_panel_of
from geoproj.territory.panels import Axes

AXES = Axes((), pd.Index(["a", "b"]), ("male", "female"), 1)
DEATHS = pd.DataFrame(
    {
        "year": 2020,
        "sex": ["male", "male", "female", "female"],
        "age": [0, 1, 0, 1],
        "deaths": [1.0, 2.0, 3.0, 4.0],
    }
)


def test_one_area_is_a_panel_with_one_code():
    panel = whole_panel_of(Tidy(DEATHS, "deaths.csv"), "deaths", counts=True)
    assert dict(panel.figures.sizes) == {"year": 1, "group": 1, "code": 1, "sex": 2, "age": 2}
    assert panel.whole.tolist() == [[[1, 2], [3, 4]]]
    assert panel.no_finer_than(sexes=1, top=0).whole.tolist() == [[[10]]]
    assert panel.before(2020) is None


def test_a_table_with_no_year_takes_the_one_given():
    panel = whole_panel_of(Tidy(DEATHS, "deaths.csv").without("year"), "deaths", counts=True)
    assert panel.dated(2031).years.tolist() == [2031]


def test_counts_with_no_area_are_shared_as_the_pattern_is():
    panel = panel_of(Tidy(DEATHS, "deaths.csv"), "deaths", AXES, 2020, counts=True)
    pattern = np.ones(AXES.shape) * np.array([1, 3])[:, None, None]
    np.testing.assert_allclose(panel.spread(pattern).sum(axis=(0, 1, 3, 4)), [2.5, 7.5])


def test_a_missing_rate_is_named():
    with pytest.raises(InputError, match=r"rates\.csv: .* year 2020, sex female, age 1"):
        panel_of(Tidy(DEATHS[:3], "rates.csv"), "deaths", AXES, 2020, counts=False)
