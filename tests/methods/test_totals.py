from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from checks import quick, totals

from geoproj import ModelError
from geoproj.methods import FromTotals


def growing(change=lambda table: table, **options):
    """A method in which every area grows 1% a year."""

    def fit(territory):
        last = territory.totals[territory.jump_off]
        table = {year: last * 1.01 ** (year - territory.jump_off) for year in territory.years}
        return FromTotals(change(pd.DataFrame(table)), **options)

    return SimpleNamespace(name="growing", fit=fit)


def test_the_totals_are_met_in_any_row_order(simulated):
    found = totals(quick(simulated.population, method=growing(lambda table: table[::-1]), to=2028))
    np.testing.assert_allclose(found[2028], found[2024] * 1.01**4)


def test_equal_growth_as_shares_is_the_constant_share(simulated):
    shares, constant = (
        totals(quick(simulated.population, method=method, to=2028))
        for method in (growing(as_shares=True), "constant-share")
    )
    np.testing.assert_allclose(shares, constant)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.to_numpy(), "takes a DataFrame"),
        (lambda table: table.T, "missing or negative"),
        (lambda table: table[1:], "S000001"),
        (lambda table: table.drop(columns=2027), "2027"),
        (lambda table: -table, "negative"),
        (lambda table: pd.concat([table, table[:1]]), "repeat S000001"),
    ],
)
def test_faulty_totals_are_refused(simulated, change, message):
    with pytest.raises(ModelError, match=message):
        quick(simulated.population, method=growing(change), to=2028)
