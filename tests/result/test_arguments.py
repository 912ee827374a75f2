"""A result's methods take what a notebook holds."""

import numpy as np
import pandas as pd
import pytest


@pytest.mark.parametrize("kind", [np.array, pd.Series, pd.Index])
def test_arrays_and_series_are_taken_as_lists(result, kind, tmp_path):
    expected = result.aggregate(age_groups=[0, 16, 65]).population
    for bounds in ([0, 16, 65], [0.0, 16.0, 65.0]):
        found = result.aggregate(age_groups=kind(bounds))
        pd.testing.assert_frame_equal(found.population, expected)
    found.save(tmp_path / "out", report=np.False_)
    codes = ["S000001", "S000002"]
    assert result.table("areas", kind(codes))["code"].tolist() == codes
    page = result.map(kind(["growth", "mean_age"]), np.int64(2030), breaks=kind([0, 45]))
    assert '"year":2030' in page.get_root().render().replace(" ", "")
    figure = result.plot("growth", kind([2025, 2030]), k=np.int64(3))
    assert {"2025", "2030"} <= {text.get_text() for text in figure.findobj(_is_text)}


def _is_text(artist):
    return hasattr(artist, "get_text")
