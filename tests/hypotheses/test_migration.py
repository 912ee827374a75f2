import numpy as np
import pandas as pd
import pytest
from checks import grid, quick, summed

from geoproj import hypotheses

SEXES = ["male", "female"]


def test_migration_hypotheses_feed_a_study():
    stocks = grid(code=["a", "b"], year=[2020], sex=SEXES, age=range(91)).assign(population=1000.0)
    cells = grid(code=["a", "b"], year=range(2015, 2020), sex=SEXES, age=range(91))
    arriving = hypotheses.immigration(
        cells.assign(immigration=np.where(cells["code"] == "a", 3.0, 1.0)),
        2030,
        {2030: 1000},
        stocks,
    )
    leaving = hypotheses.emigration(
        cells.assign(emigration=np.where(cells["sex"] == "male", 20.0, 10.0)), stocks, 2030
    )
    moving = hypotheses.moves(
        pd.DataFrame(
            {"origin": ["a", "b"], "destination": ["b", "a"], "year": 2019, "flow": [1820, 910]}
        ),
        stocks,
    )
    assert summed(
        arriving.rates.query("year == 2030"), ["code"], "immigration"
    ).tolist() == pytest.approx([750, 250])
    assert leaving.rates.groupby("sex")["rate"].mean().tolist() == pytest.approx([0.01, 0.02])
    stated = {
        "immigration": {"counts": arriving.rates},
        "emigration": {"rates": leaving.rates},
        "moves": {"rates": moving.rates},
    }
    first = quick(stocks, method="multiregional", hypotheses=stated, to=2031).components.query(
        "year == 2020"
    )
    assert first["immigration"].tolist() == pytest.approx([546, 182], rel=0.05)
    assert first["emigration"].tolist() == pytest.approx([2730, 2730], rel=0.05)
    assert first["departures"].tolist() == pytest.approx([1820, 910], rel=0.05)
    assert all(each.plot().axes[0].lines for each in (arriving, leaving, moving))
