"""Years, dates and the dimensions beyond the usual ones."""

import pandas as pd
import pytest
from table_samples import CLEAN, WHOLE, assert_clean

import geoproj
from geoproj import InputError


def test_several_files_take_their_year_from_their_names(tmp_path):
    for year, rows in WHOLE.groupby("year"):
        rows.drop(columns="year").to_csv(tmp_path / f"padron_{year}.csv", index=False)
    assert_clean(sorted(tmp_path.iterdir()))


@pytest.mark.parametrize("with_total", [True, False])
def test_an_extra_dimension_is_never_counted_twice(with_total):
    parts = [
        CLEAN.assign(nationality="Spanish", population=CLEAN["population"] - 100),
        CLEAN.assign(nationality="Foreign", population=100),
    ]
    assert_clean(pd.concat(parts + [CLEAN.assign(nationality="Total")] * with_total))


def test_columns_and_categories_can_be_named():
    odd = pd.concat([CLEAN.assign(scenario="a"), CLEAN.assign(scenario="b", population=1)]).rename(
        columns={"code": "k1"}
    )
    with pytest.raises(InputError, match="--select"):
        geoproj.read_population(odd, columns={"code": "k1"})
    assert_clean(odd, columns={"code": "k1"}, select={"scenario": "a"})


def test_reference_dates_are_never_mixed():
    july = CLEAN.assign(year=CLEAN["year"].astype(str) + "-07-01", population=1)
    found = geoproj.read_population(
        pd.concat([CLEAN.assign(year=CLEAN["year"].astype(str) + "-01-01"), july])
    )
    assert found["population"].sum() == CLEAN["population"].sum()
    assert "1 July" in found.attrs["notes"][0]
