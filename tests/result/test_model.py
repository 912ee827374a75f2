"""Results can be pickled."""

import pickle
import shutil

import pandas as pd
import pytest
from checks import quick

import geoproj


@pytest.mark.parametrize("stored_as", [None, "csv", "parquet"])
def test_a_result_is_pickled_whole(simulated, tmp_path, stored_as):
    fresh = quick(
        simulated.population, simulated.boundaries, to=2026, scenarios={"more": {"migration": 3}}
    )
    fresh.save(tmp_path / "out", stored_as)
    original = geoproj.load(tmp_path / "out") if stored_as else fresh
    assert len(original.boundaries) == 25
    pickled = pickle.dumps(original)
    shutil.rmtree(tmp_path / "out")
    found = pickle.loads(pickled)
    for name in fresh.tables:
        pd.testing.assert_frame_equal(found.table(name), fresh.table(name))
    assert found.notes == fresh.notes
    assert found.scenarios["more"].components.equals(fresh.scenarios["more"].components)
    found.save(tmp_path / "again")
    assert geoproj.load(tmp_path / "again").boundaries.area.sum() == pytest.approx(25 * 9e6)


def test_a_backtest_is_pickled(simulated):
    original = geoproj.backtest(simulated.population, simulated.boundaries, from_=2022, interval=0)
    found = pickle.loads(pickle.dumps(original))
    assert found.to_dict() == original.to_dict()
    assert found.plot_errors().axes
