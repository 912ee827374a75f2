"""Stored results open as they were written."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from checks import assert_sound, contents, quick

import geoproj


@pytest.fixture(scope="module")
def small():
    world = geoproj.simulate(12, parents=2)
    return [
        quick(
            world.population, world.boundaries, parent_by="parent", to=to, ages=5, scenarios=named
        )
        for to, named in [(2026, {"../Más": {"migration": 3}}), (2027, {})]
    ]


@pytest.mark.parametrize("format", ["csv", "parquet", "xlsx"])
def test_results_come_back(small, tmp_path, format):
    small[0].save(tmp_path / "out", format)
    found = geoproj.load(tmp_path / "out")
    for name in small[0].tables:
        pd.testing.assert_frame_equal(
            found.table(name), small[0].table(name), check_exact=format != "xlsx", rtol=1e-14
        )
    assert found.diagnostics == small[0].diagnostics
    assert found.table("population", ["S000002"])["code"].unique().tolist() == ["S000002"]
    np.testing.assert_allclose(
        found.scenarios["../Más"].components["end"], small[0].scenarios["../Más"].components["end"]
    )
    found.save(tmp_path / "again")
    assert set(contents(tmp_path / "again")) == set(contents(tmp_path / "out"))


def test_the_first_format_still_opens():
    """Simulated results, stored as format 1 wrote them."""
    found = geoproj.load(Path(__file__).parents[2] / "stored" / "format-1")
    assert_sound(found)
    assert found.population["year"].unique().tolist() == [2024, 2025]
