"""The register joined to the census."""

import numpy as np
import pandas as pd
import pytest

from geoproj.api.fetched.joining import join
from geoproj.errors import InputError


def table(years, people, codes=("39001", "39002"), ages=(0, 5)):
    keys = ["code", "year", "sex", "age"]
    rows = pd.MultiIndex.from_product([codes, years, ["female", "male"], ages], names=keys)
    rows = rows.to_frame(index=False)
    return rows.assign(population=[float(people(*row)) for row in rows.to_numpy()])


def growing(code, year, sex, age):
    return 1000 + 10 * (year - 2019) + age


def test_a_step_by_area_and_by_age_is_taken_out_exactly():
    def recounted(code, year, sex, age):
        by_area = {"39001": 0.95, "39002": 1.01}[code]
        return growing(code, year, sex, age) * by_area * (0.97 if age else 1)

    joined = join(table(range(2018, 2023), growing), table(range(2021, 2025), recounted))
    expected = table(range(2018, 2025), recounted)
    pd.testing.assert_frame_equal(joined.rows, expected, rtol=1e-6)


def test_the_census_stays_as_counted_and_growth_into_it_is_the_registers():
    random = np.random.default_rng(1)
    register = table(range(2019, 2023), lambda *_: random.integers(95, 105))
    census = table(range(2021, 2024), lambda *_: random.integers(90, 104))
    earlier = register["year"] == 2020
    register.loc[earlier, "population"] = 0.9 * register.query("year == 2021")["population"].values
    rows = join(register, census).rows
    assert rows.query("year >= 2021")["population"].tolist() == census["population"].tolist()
    totals = rows.groupby(["year", "code"])["population"].sum()
    np.testing.assert_allclose(totals[2020] / totals[2021], 0.9)


def test_a_handful_of_people_does_not_rescale_the_past():
    def register(code, year, sex, age):
        return 1000 if code == "39001" or age else 1 if year > 2020 else 30

    def census(code, year, sex, age):
        return 1000 if code == "39001" or age else 3

    rows = join(table([2020, 2021], register), table([2021, 2022], census)).rows
    assert rows.query("code == '39002' and year == 2020 and age == 0")["population"].max() < 32


def test_single_ages_are_grouped_and_a_blank_stays_blank():
    census = table([2021], lambda *row: 200, ages=range(10))
    census.loc[0, "population"] = np.nan
    rows = join(table([2020, 2021], lambda *row: 1000), census).rows
    assert rows.query("year == 2021")["population"].fillna(0).tolist() == [0] + [1000] * 7


@pytest.mark.parametrize(
    ("census", "message"),
    [
        (table([2023], growing), "cannot be measured"),
        (table([2021], lambda *row: 2000), "too far apart"),
    ],
)
def test_tables_that_cannot_be_joined_are_refused(census, message):
    with pytest.raises(InputError, match=message):
        join(table([2020, 2021], growing), census)
