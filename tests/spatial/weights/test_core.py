import warnings

import numpy as np
import pytest
from libpysal import graph
from spatial_cases import (
    kinds,
)

from geoproj import spatial


@pytest.mark.parametrize(
    "options", [{}, {"islands": "attach"}, {"order": 2}, {"rule": "knn"}, {"rule": "inverse"}]
)
def test_a_graph_keeps_the_order_of_the_frame(with_island, options):
    built = spatial.build_weights(with_island, **options)
    part = with_island[::-2]
    for areas, weights in [
        (with_island, built),
        (with_island, built.unstandardised()),
        (part, built.subset(part["code"])),
    ]:
        rows = weights.codes.get_indexer(areas["code"])
        expected = weights.matrix.toarray()[np.ix_(rows, rows)]
        np.testing.assert_allclose(weights.to_graph().sparse.toarray(), expected)
        with warnings.catch_warnings(action="ignore"):
            np.testing.assert_allclose(weights.to_graph().to_W().full()[0], expected)


def test_binary_weights_are_standardised_with_a_note(town):
    theirs = graph.Graph.build_contiguity(town.set_index("code"))
    assert kinds(spatial.moran("y", town, theirs).notes) == ["weights_standardised"]
    assert "row-standardised" in spatial.fit("y ~ x", town, theirs, "sar").summary()
    assert "row-standardised" in spatial.getis_ord("y", town, theirs).attrs["notes"][0]
    assert not spatial.moran("y", town, theirs.transform("r")).notes
    assert not spatial.Weights.from_pysal(theirs).unstandardised().notes


def test_weights_show_as_a_table_with_their_codes_escaped():
    page = spatial.Weights.from_neighbours({"a": "b", "b": "a", "<i>": ""})._repr_html_()
    assert "<th>Links</th><td>2</td>" in page
    assert "&lt;i&gt;" in page and "<i>" not in page
