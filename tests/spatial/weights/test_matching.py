import warnings

import numpy as np
import pandas as pd
import pytest
from libpysal import graph
from libpysal import weights as pysal
from spatial_cases import (
    kinds,
)

from geoproj import spatial


def moran_by_position(values, matrix):
    centred = np.asarray(values - values.mean())
    return len(centred) / matrix.sum() * centred @ (matrix @ centred) / (centred @ centred)


BUILDERS = {
    "queen": lambda areas: pysal.Queen.from_dataframe(areas, use_index=False),
    "knn": lambda areas: pysal.KNN.from_dataframe(areas.reset_index(drop=True), k=4),
    "graph": lambda areas: graph.Graph.build_contiguity(areas.reset_index(drop=True)),
}


@pytest.mark.filterwarnings("error:The weights' ids")
@pytest.mark.parametrize("builder", BUILDERS)
@pytest.mark.parametrize(
    "rows", [np.random.default_rng(1).permutation(60), np.r_[1, 0, 2:60], np.r_[0:20, 25:60]]
)
def test_the_geometry_tells_positions_from_labels(town, builder, rows):
    whole = town.drop(columns="code")
    moved = whole.iloc[rows]
    for source in [moved, whole] if len(moved) == len(whole) else [moved]:
        theirs = BUILDERS[builder](source)
        links = theirs.sparse.toarray()
        expected = moran_by_position(source["y"], links / links.sum(axis=1, keepdims=True))
        for given in (theirs, spatial.Weights.from_pysal(theirs)):
            assert spatial.moran("y", moved, given).statistic == pytest.approx(expected)


def test_ambiguous_ids_get_a_warning_without_geometry(town):
    shuffled = town.drop(columns="code").sample(frac=1, random_state=1)
    theirs, table = BUILDERS["queen"](shuffled), pd.DataFrame(shuffled[["x", "y"]])
    with pytest.warns(UserWarning, match="positions or their index labels"):
        assert "ids_ambiguous" in kinds(spatial.fit("y ~ x", table, theirs).notes)
    with warnings.catch_warnings(action="error"):
        spatial.moran("y", table.reset_index(drop=True), theirs)
