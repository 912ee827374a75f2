import pandas as pd
import pytest
from checks import grid

from geoproj import mobility

FLOWS = pd.DataFrame(
    {"origin": list("aabc"), "destination": list("bcaa"), "year": 2020, "flow": [30, 10, 10, 10]}
)
PEOPLE = grid(code=list("abc"), year=[2020, 2021]).assign(
    population=[1010, 990, 500, 500, 500, 500]
)


def test_rates_by_hand():
    first = mobility.rates(FLOWS, PEOPLE).iloc[0]
    assert list(
        first[["in_rate", "out_rate", "net_rate", "turnover_rate", "effectiveness"]]
    ) == pytest.approx([20, 40, -20, 60, -100 / 3])
    whole = mobility.intensity(FLOWS, PEOPLE).iloc[0]
    assert list(whole[["crude_intensity", "effectiveness", "aggregate_net_rate"]]) == pytest.approx(
        [3, 100 / 3, 1]
    )
    assert mobility.main_flows(FLOWS, 1).iloc[0].tolist() == ["a", "b", 30, 10, 20, 75]
