import pytest
from checks import grid

import geoproj


def test_balances_by_hand():
    # Everyone stays, but for 10 people aged 55 who move from b to a.
    table = grid(code=["a", "b"], year=[2020, 2021], age=range(61)).assign(population=100.0)
    table.loc[(table["year"] == 2021) & (table["age"] == 55), "population"] += [10, -10]
    assert geoproj.balances(table)["balance"].tolist() == pytest.approx([10, -10], abs=0.05)
