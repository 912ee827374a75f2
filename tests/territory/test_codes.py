"""One area is recognised under two spellings."""

import pandas as pd
import pytest
from checks import quick
from shared import shared
from slips import table_at


@pytest.fixture(scope="module")
def cantabria():
    return table_at("cantabria/population.csv").astype({"population": float})


@pytest.mark.parametrize("columns", [["code", "name"], ["name"]])
def test_names_in_capitals_in_one_year_give_the_clean_result(cantabria, columns, tmp_path):
    shouted = cantabria["name"].mask(cantabria["year"] == 2015, cantabria["name"].str.upper())
    found = []
    for name, table in {"clean": cantabria, "shouted": cantabria.assign(name=shouted)}.items():
        path = tmp_path / f"{name}.csv"
        table[[*columns, "year", "sex", "age", "population"]].to_csv(path, index=False)
        found.append(quick(path, shared("data/cantabria/boundaries.geojson"), to=2020).indicators)
    pd.testing.assert_frame_equal(*found)
