import pandas as pd
import pytest
from libpysal.graph import Graph

from geoproj import InputError, spatial


def test_blocks_equal_libpysals():
    areas = pd.DataFrame({"region": list("xyxzyx")}, index=list("fbdace"))
    theirs = spatial.Weights.from_pysal(Graph.build_block_contiguity(areas["region"]))
    assert spatial.block_weights(areas, "region").neighbours == theirs.neighbours


def test_an_area_with_no_block_is_refused():
    with pytest.raises(InputError, match="no block, or several, for b"):
        spatial.block_weights(pd.DataFrame({"code": ["a", "b"], "region": ["x", None]}), "region")
